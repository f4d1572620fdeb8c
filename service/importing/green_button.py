"""Green Button XML (NAESB ESPI), in which utilities give customers their meter readings."""

from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from wattworth.schemas.series.units import Unit
from wattworth.schemas.series.zones import offset_name
from wattworth.service.importing.faults import choose, unreadable
from wattworth.service.importing.markup import elements, fields
from wattworth.service.importing.readings import Readings

_UNITS: dict[str, Unit] = {"72": "wh", "38": "w"}
_DIRECTIONS = {"1": "delivered", "4": "net", "19": "received"}
_ZONES = {
    -4: "Halifax",
    -5: "New_York",
    -6: "Chicago",
    -7: "Denver",
    -8: "Los_Angeles",
    -9: "Anchorage",
}


class _Entry(NamedTuple):
    own: str
    related: list[str]


class _Feed:
    """The parts of a feed that matter, gathered in one pass that keeps no tree."""

    def __init__(self, text: str) -> None:
        self.clock: dict[str, str] = {}
        self.types: dict[str, dict[str, str]] = {}
        self.meters: list[_Entry] = []
        self.readings: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        self._pending: list[tuple[str, str]] = []
        for name, element in elements(text):
            self._take(name, element)
        if self._pending:
            self.readings[""] += self._pending

    def _take(self, name: str, element: Element) -> None:
        if name == "IntervalReading":
            start = element.findtext("{*}timePeriod/{*}start", "")
            self._pending.append((start, element.findtext("{*}value", "").strip() or "nan"))
            element.clear()
        elif name == "LocalTimeParameters":
            self.clock = fields(element)
        elif name == "entry":
            links = [(link.get("rel"), link.get("href", "")) for link in element.findall("{*}link")]
            own = dict(links).get("self") or dict(links).get("up", "")
            if (found := element.find(".//{*}ReadingType")) is not None:
                self.types[own] = fields(found)
            if element.find(".//{*}MeterReading") is not None:
                related = [href for relation, href in links if relation == "related"]
                self.meters.append(_Entry(own, related))
            if self._pending:
                self.readings[own.partition("/IntervalBlock")[0]] += self._pending
            self._pending = []
            element.clear()

    def type_of(self, meter: str) -> dict[str, str]:
        """Return the description of one meter's readings."""
        related = [href for entry in self.meters if entry.own == meter for href in entry.related]
        linked = [self.types[href] for href in related if href in self.types]
        if len(found := linked or list(self.types.values())) > 1:
            raise unreadable("The file does not say which ReadingType its readings have")
        return found[0] if found else {}


def read(text: str, node: str | None, warnings: list[str]) -> Readings:
    """Read one meter's intervals. `node` picks it, by number or by direction."""
    feed = _Feed(text)
    if not feed.readings:
        raise unreadable(
            "This XML is not ENTSO-E's, and has no Green Button IntervalReading; download CSV"
        )
    meter = _choose_meter(feed, node)
    kind = feed.type_of(meter)
    if kind.get("flowDirection", "1") != "1":
        warnings.append("These readings are of energy sent to the grid, or net of it; not of load.")
    try:
        instants, values = np.array(feed.readings[meter], np.float64).T
        values = values * 10.0 ** int(kind.get("powerOfTenMultiplier") or 0)
        offset, saving = (int(feed.clock.get(name) or 0) for name in ("tzOffset", "dstOffset"))
    except (ValueError, OverflowError):
        raise unreadable("An IntervalReading's start or value is not a number") from None
    if not ((instants > 0) & (instants < 7e9)).all() or abs(offset) > 14 * 3600:
        raise unreadable("An IntervalReading's start, or the tzOffset, is out of range")
    zone = offset_name(offset) if feed.clock else None
    if saving and offset / 3600 in _ZONES:
        zone = f"America/{_ZONES[offset // 3600]}"
    unit = _UNITS.get(kind["uom"], "other") if "uom" in kind else None
    where = lambda index: f"IntervalReading {index + 1}"  # noqa: E731
    return Readings(instants.astype(np.int64), values, where, "green-button", unit, zone)


def _choose_meter(feed: _Feed, node: str | None) -> str:
    meters = list(feed.readings)
    directions = [_DIRECTIONS.get(feed.type_of(meter).get("flowDirection", "")) for meter in meters]
    numbers = [str(number) for number in range(1, len(meters) + 1)]
    names = [
        direction if direction and directions.count(direction) == 1 else number
        for direction, number in zip(directions, numbers, strict=True)
    ]
    if node is None and len(meters) == 1:
        return meters[0]
    for spellings in (names, numbers):
        if node in spellings:
            return meters[spellings.index(node)]
    raise choose("node", "The file holds these sets of readings", names)
