"""ENTSO-E's market documents (IEC 62325): prices, loads and generation, as points in periods."""

import re
from datetime import datetime
from math import gcd
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.series.timeseries import FIRST_YEAR, LAST_YEAR, STEPS_MINUTES
from wattworth.schemas.series.units import Unit
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import numbers
from wattworth.service.importing.faults import choose, quoted, unreadable
from wattworth.service.importing.markup import elements, fields
from wattworth.service.importing.readings import Readings

_IDENTITY = re.compile(
    r"(?i)domain|businessType|psrType|direction|currency|_unit|category|resource"
    r"|agreement\.type|product|auction\.type"
)
_SEQUENCE, _RESOLUTION = "classificationSequence_AttributeInstanceComponent.position", "resolution"
_STEP = re.compile(r"PT(\d{1,2})([MH])")
_QUANTITIES: dict[str, Unit] = {"MAW": "mw", "MWH": "mwh", "KWH": "kwh", "KWT": "kw"}
_PRICES: dict[str, Unit] = {"MWH": "per_mwh", "KWH": "per_kwh"}
_MAX_LABELS = 40


class _Period(NamedTuple):
    start: int
    end: int
    step: int
    """In seconds, as are the two Unix times."""
    points: list[dict[str, str]]
    labels: dict[str, str]
    """What tells its series from others."""
    repeats: bool = False
    """Whether a point that is left out repeats the one before: curve type A03."""


def recognise(text: str) -> bool:
    """Say whether XML is a market document."""
    return "_MarketDocument" in text[:5000]


def read(
    texts: list[str], options: UploadOptions, max_values: int, warnings: list[str]
) -> Readings:
    """Read one series out of documents that continue one another. `node` picks among several."""
    periods = _chosen([period for text in texts for period in _periods(text)], options.node)
    step = gcd(*(period.step for period in periods))
    if (count := sum(period.end - period.start for period in periods) // step) > max_values:
        raise unreadable(f"The periods hold {count:,} values; the limit is {max_values:,}")
    column = _column(periods, options.column)
    is_price = "price" in column.lower()
    measure = "price_measure_unit" if is_price else "quantity_measure_unit"
    labels = periods[0].labels.items()
    stated = next((v for name, v in labels if re.match(measure, name.lower())), "")
    unit = (_PRICES if is_price else _QUANTITIES).get(stated.upper())
    parts = []
    for period in periods:
        split = period.step // step
        share = split if (options.unit or unit) in ("wh", "kwh", "mwh") else 1
        parts.append(np.repeat(_values(period, column), split) / share)
    if any(period.step > step for period in periods):
        warnings.append(f"Longer intervals were split evenly into {step // 60}-minute ones.")
    instants = np.concatenate([np.arange(period.start, period.end, step) for period in periods])

    def where(index: int) -> str:
        return f"The point for {_named(int(instants[index]))}"

    return Readings(instants, np.concatenate(parts), where, "entsoe-xml", unit, "UTC", column)


def _named(instant: int) -> str:
    return f"{np.datetime64(instant // 60, 'm')}Z"


def _periods(text: str) -> list[_Period]:
    periods: list[_Period] = []
    pending: list[_Period] = []
    points: list[dict[str, str]] = []
    reason = ""
    for name, element in elements(text):
        if name == "Point":
            points.append(fields(element))
        elif name.endswith("Period") and points:
            pending.append(_period(element, points))
            points = []
        elif name == "TimeSeries":
            own = {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in element.iter()}
            if (curve := own.get("curveType", "A01")) not in ("A01", "A02", "A03"):
                raise unreadable(f"The curve type is {quoted(curve)}; A01 to A03 can be read")
            labels = {k: v for k, v in own.items() if v and (k == _SEQUENCE or _IDENTITY.search(k))}
            if unit_id := element.findtext("{*}MktPSRType/{*}PowerSystemResources/{*}mRID"):
                labels["resource"] = unit_id.strip()
            labels = dict(list(labels.items())[:_MAX_LABELS])
            periods += [
                p._replace(labels=p.labels | labels, repeats=curve == "A03") for p in pending
            ]
            pending = []
        elif name == "Reason":
            reason = f": {fields(element).get('text', '')[:200]!r}"
        else:
            continue
        element.clear()
    if not periods:
        raise unreadable(f"The market document has no TimeSeries with points{reason}")
    return periods


def _period(element: Element, points: list[dict[str, str]]) -> _Period:
    start, end = (
        _instant(element.findtext(f"{{*}}timeInterval/{{*}}{name}", "").strip())
        for name in ("start", "end")
    )
    resolution = element.findtext("{*}resolution", "").strip()
    found = _STEP.fullmatch(resolution)
    minutes = int(found[1]) * (60 if found[2] == "H" else 1) if found else 0
    if minutes not in STEPS_MINUTES:
        raise unreadable(f"A resolution is {quoted(resolution)}; it must be 5 to 60 minutes")
    if end <= start or (end - start) % (60 * minutes):
        raise unreadable(f"The period from {_named(start)} is no whole number of {resolution}")
    labels = {_RESOLUTION: f"PT{minutes}M"}
    # Imbalance prices say in each point whether they are for a surplus or a shortfall.
    labels |= {name: text for name, text in points[0].items() if name.endswith(".category")}
    return _Period(start, end, 60 * minutes, points, labels)


def _instant(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if not (moment.tzinfo and FIRST_YEAR <= moment.year <= LAST_YEAR):
        raise unreadable(f"A period has {quoted(text)} where a time like 2024-01-31T23:00Z belongs")
    return int(moment.timestamp())


def _chosen(periods: list[_Period], node: str | None) -> list[_Period]:
    """Keep one series. A change of resolution or of auction in time does not make a second."""
    keys = list(dict.fromkeys(key for period in periods for key in period.labels))
    if len(keys) > _MAX_LABELS:
        raise unreadable(f"The series have more than {_MAX_LABELS} attributes")
    keys = [key for key in keys if len({period.labels.get(key) for period in periods}) > 1]

    def name(period: _Period) -> str:
        return ",".join(period.labels.get(key, "-") for key in keys) or period.labels[_RESOLUTION]

    kept = periods
    if node is not None:
        wanted = {label.strip() for label in node.upper().split(",")}
        kept = [period for period in periods if name(period).upper() == node.upper()] or [
            period for period in periods if wanted <= set(map(str.upper, period.labels.values()))
        ]
        if not kept:
            raise choose("node", f"There is no series {quoted(node)}", map(name, periods))
    kept = sorted(kept, key=lambda period: period.start)
    lasting = [key for key in keys if key not in (_SEQUENCE, _RESOLUTION)]
    longest = kept[0]
    for period in kept:
        differs = any(period.labels.get(key) != longest.labels.get(key) for key in lasting)
        if differs or (period.start < longest.end and period.labels != longest.labels):
            kinds = ", ".join("sequence" if key == _SEQUENCE else key[:40] for key in keys)
            cause = f"The document holds several series, which differ in {kinds}"
            raise choose("node", cause, map(name, kept))
        longest = period if period.end > longest.end else longest
    return kept


def _column(periods: list[_Period], wanted: str | None) -> str:
    every = dict.fromkeys(name for period in periods for point in period.points for name in point)
    names = [name for name in every if re.search(r"(?i)amount$|quantity$", name)]
    if not names:
        raise unreadable("The points have no price and no quantity")
    found = [name for name in names if name.lower().startswith((wanted or "").lower())]
    if len(found) != 1:
        raise choose("column", "The points hold these numbers", names)
    return found[0]


def _values(period: _Period, column: str) -> Floats:
    """Return a value for each step of a period, with NaN where there is none."""
    count, points = (period.end - period.start) // period.step, period.points

    def where(index: int) -> str:
        return f"Point {index + 1} of the period from {_named(period.start)}"

    written = [point.get("position", "") for point in points]
    places = np.array([int(t) - 1 if t.isdecimal() and len(t) < 10 else -1 for t in written])
    for index in np.flatnonzero((places < 0) | (places >= count))[:1].tolist():
        raise unreadable(f"{where(index)} must have a position from 1 to {count:,}")
    if len(np.unique(places)) < len(places):
        raise unreadable(f"The period from {_named(period.start)} has a position twice")
    values = np.full(count, np.nan)
    values[places] = numbers.parse_numbers([p.get(column, "") for p in points], "point", where)
    if not period.repeats:
        return values
    source = np.zeros(count, np.int64)
    source[places] = places
    return values[np.maximum.accumulate(source)]
