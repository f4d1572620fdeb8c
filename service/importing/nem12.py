"""NEM12, in which Australian meters' intervals come: a record for each stream, day and quality."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from math import gcd
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.timeseries import FIRST_YEAR, LAST_YEAR, STEPS_MINUTES
from wattworth.schemas.series.units import Unit
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import numbers
from wattworth.service.importing.faults import choose, listed, quoted, unreadable
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.table import cell_at

_MARKET_OFFSET = 10 * 3600
_EPOCH = date(1970, 1, 1).toordinal()
_WATT_HOURS = {"wh": 1.0, "kwh": 1e3, "mwh": 1e6}
_UNITS: dict[str, Unit] = {"wh": "wh", "kwh": "kwh", "mwh": "mwh", "w": "w", "kw": "kw", "mw": "mw"}
_DIRECTIONS = {"IMPORT": "E", "DELIVERED": "E", "EXPORT": "B", "RECEIVED": "B"}
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_MAX_STREAMS = 1000


class _Stream(NamedTuple):
    nmi: str
    suffix: str


@dataclass
class _Day:
    """A 300 record, with its 400 records. Numbers are read only for the streams wanted."""

    row: int
    serial: str
    unit: str
    minutes: int
    cells: list[str]
    events: list[tuple[int, list[str]]] = field(default_factory=list)


def recognise(rows: list[list[str]]) -> bool:
    """Say whether rows are meter data records. Some portals leave out the header record."""
    head = [row for row in rows[:30] if "".join(row).strip()]
    if any(cell_at(r, 0) == "100" and cell_at(r, 1).upper() in ("NEM12", "NEM13") for r in head):
        return True
    return [cell_at(row, 0) for row in head[:2]] == ["200", "300"] and len(head[1]) > 26


def read(
    rows: list[list[str]], options: UploadOptions, max_values: int, warnings: list[str]
) -> Readings:
    """Read the streams that the options pick, as one series in market time."""
    streams = _streams(rows, warnings)
    signs = _signs(list(streams), options, warnings)
    records = [day for stream in signs for day in streams[stream]]
    step, units = gcd(*(day.minutes for day in records)), {day.unit for day in records}
    if len(units) > 1 and not units <= set(_WATT_HOURS):
        raise unreadable(f"The streams have different units: {listed(sorted(units))}")
    unit = "kwh" if len(units) > 1 else units.pop()
    if len(records) * 1440 // step > 4 * max_values:
        raise unreadable(f"The streams are over the limit of {max_values:,} values")
    if any(day.minutes > step for day in records):
        warnings.append(f"Longer intervals were split evenly into {step}-minute ones.")
    flags: Counter[str] = Counter()
    parts = {each: _days(streams[each], step, unit, flags, warnings) for each in signs}
    if made_up := flags["E"] + flags["S"] + flags["F"]:
        warnings.append(f"{made_up:,} intervals are marked as estimated or substituted, not read.")
    if flags["N"]:
        warnings.append(f"{flags['N']:,} intervals are marked as null data, and have no value.")
    places = {_day_number(day): day.row for day in reversed(records)}
    days, count = sorted(places), 1440 // step
    values = _summed(parts, signs, days, options.gaps == "zero", warnings)
    instants = np.array(days)[:, None] * 86_400 + np.arange(count) * step * 60 - _MARKET_OFFSET

    def where(index: int) -> str:
        return f"Row {places[days[index // count]]}, interval {index % count + 1},"

    name = " ".join(f"{'+' if sign > 0 else '-'} {each.suffix}" for each, sign in signs.items())
    stated, name = _UNITS.get(unit, "other") if unit else None, name.removeprefix("+ ")
    return Readings(instants.ravel(), values.ravel(), where, "nem12", stated, "+10:00", name)


def _streams(rows: list[list[str]], warnings: list[str]) -> dict[_Stream, list[_Day]]:
    streams: dict[_Stream, list[_Day]] = {}
    heading: list[str] = []
    day, kind = None, ""
    for number, row in enumerate(rows, 1):
        if not "".join(row).strip():
            continue
        if (kind := cell_at(row, 0).removesuffix(".0")) == "200":
            heading, day = [cell_at(row, at) for at in range(9)], None
            if numbers.parse_count(heading[8]) not in STEPS_MINUTES or not heading[4]:
                raise unreadable(f"Row {number} must give a stream and a step of 5 to 60 minutes")
        elif kind == "300" and heading:
            minutes = numbers.parse_count(heading[8]) or 0
            day = _Day(number, heading[6], heading[7].lower(), minutes, row)
            streams.setdefault(_Stream(heading[1].upper(), heading[4].upper()), []).append(day)
        elif kind == "400" and day:
            day.events.append((number, row))
        elif kind == "250":
            raise unreadable("This is NEM13, which has no intervals; ask for NEM12")
        elif kind not in ("100", "500", "900") and (heading or kind.isdigit()):
            raise unreadable(f"Row {number} starts with {quoted(kind)}, out of place in NEM12")
    if not 0 < len(streams) <= _MAX_STREAMS:
        raise unreadable(f"A NEM12 file needs 1 to {_MAX_STREAMS:,} streams with 300 records")
    if kind != "900":
        warnings.append("The file lacks its closing 900 record, and may have been cut short.")
    return streams


def _signs(
    streams: list[_Stream], options: UploadOptions, warnings: list[str]
) -> dict[_Stream, int]:
    """Return the streams to add, with 1, and those to subtract, with -1."""
    meters = list(dict.fromkeys(stream.nmi for stream in streams))
    picked = _labels(options.node)
    sites = [label for label in picked if label in meters]
    if not sites and len(meters) > 1:
        cause = "The file holds several connection points (NMIs)"
        raise choose("node", cause, (",".join([nmi, *picked]) for nmi in meters))
    streams = [stream for stream in streams if stream.nmi in (sites or meters)]
    suffixes = [stream.suffix for stream in streams]
    signs: dict[_Stream, int] = {}
    for option, labels in (
        ("node", [label for label in picked if label not in sites]),
        *((name, _labels(getattr(options, name))) for name in ("column", "add", "subtract")),
    ):
        if option == "subtract" and not signs:
            signs = _the_only(streams, labels)
        for label in labels:
            start = _DIRECTIONS.get(label, label)
            if not (found := [s for s in streams if start in (s.suffix, s.suffix[0])]):
                raise choose(option, f"There is no stream {quoted(label)}", suffixes)
            if option == "subtract" and any(signs.get(stream) == 1 for stream in found):
                raise InvalidInput.option(option, f"{quoted(label)} is also added")
            signs |= dict.fromkeys(found, -1 if option == "subtract" else 1)
    taken = {stream.suffix[0] for stream in signs}
    if left := [s.suffix for s in streams if s not in signs and s.suffix[0] in taken]:
        warnings.append(
            f"The meter also has {listed(left)} in the same direction, such as a controlled load, "
            "which was left out. For the whole, name every stream in `add`."
        )
    if any(stream.suffix[0] == "B" and sign > 0 for stream, sign in signs.items()):
        warnings.append("A B stream is of energy sent to the grid, not of load.")
    return signs


def _labels(option: str | None) -> list[str]:
    return [label.strip().upper() for label in (option or "").split(",") if label.strip()]


def _the_only(streams: list[_Stream], subtracted: list[str]) -> dict[_Stream, int]:
    """Return the one stream of active energy, or say which there are."""
    active = [stream for stream in streams if stream.suffix[0] in "EBN"] or streams
    active = [stream for stream in active if stream.suffix not in subtracted] or active
    if len(active) == 1:
        return {active[0]: 1}
    cause = "The file holds several streams (E is taken from the grid, B is sent to it)"
    if len(imports := list(dict.fromkeys(s.suffix for s in active if s.suffix[0] == "E"))) > 1:
        cause += f". For the whole load, set `add` to {quoted(','.join(imports))}"
    raise choose("node", cause, (stream.suffix for stream in streams))


def _day_number(day: _Day) -> int:
    try:
        found = date.fromisoformat(cell_at(day.cells, 1).removesuffix(".0"))
    except ValueError:
        found = date.min
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        cell = quoted(cell_at(day.cells, 1))
        raise unreadable(f"Row {day.row} has {cell} where a date such as 20240131 belongs")
    return found.toordinal() - _EPOCH


def _values(day: _Day, flags: Counter[str]) -> Floats:
    """Read a day's values, with NaN for null data, and count its flags of quality."""
    count = 1440 // day.minutes
    cells = [cell.strip() for cell in day.cells[2 : 2 + count]]
    if not _QUALITY.fullmatch(method := cell_at(day.cells, 2 + count)):
        raise unreadable(f"Row {day.row} must have {count} values, and then a flag of quality")
    mark: numbers.Decimal = "comma" if "," in "".join(cells) else "point"
    values = numbers.parse_numbers(cells, mark, lambda _: f"Row {day.row}")
    quality = np.full(count, method[0].upper())
    for number, event in day.events:
        first, last = (numbers.parse_count(cell_at(event, at)) or 0 for at in (1, 2))
        if not (1 <= first <= last <= count and _QUALITY.fullmatch(cell_at(event, 3))):
            raise unreadable(f"Row {number} must give intervals from 1 to {count}, and a quality")
        quality[first - 1 : last] = cell_at(event, 3)[0].upper()
    flags.update(quality.tolist())
    return np.where(quality == "N", np.nan, values)


def _days(
    records: list[_Day], step: int, unit: str, flags: Counter[str], warnings: list[str]
) -> dict[int, Floats]:
    """Return one stream's values by day. A day that is sent again replaces the older one."""
    latest: dict[tuple[int, str], _Day] = {}
    for day in sorted(records, key=lambda day: cell_at(day.cells, 5 + 1440 // day.minutes)):
        latest[_day_number(day), day.serial] = day
    if again := len(records) - len(latest):
        warnings.append(f"{again:,} days come more than once; the latest update was taken.")
    days: dict[int, Floats] = {}
    for (number, _), day in latest.items():
        parts = day.minutes // step
        values = np.repeat(_values(day, flags), parts) / (parts if unit.endswith("h") else 1)
        values *= 1 if day.unit == unit else _WATT_HOURS[day.unit] / _WATT_HOURS[unit]
        if (other := days.get(number)) is not None:  # The meter was replaced on this day.
            if (both := (other > 0) & (values > 0) & (other != values)).sum() > 1:
                raise unreadable(f"Row {day.row} clashes with another meter's record of its day")
            values = np.where(both, other + values, np.fmax(other, values))
        days[number] = values
    return days


def _summed(
    parts: dict[_Stream, dict[int, Floats]],
    signs: dict[_Stream, int],
    days: list[int],
    zero: bool,
    warnings: list[str],
) -> Floats:
    """Add streams up. A hole in one is a hole in the sum, unless it had not begun or had ended."""
    count = len(next(iter(next(iter(parts.values())).values())))
    total, calendar = np.zeros((len(days), count)), np.array(days)
    has_load = np.zeros(total.shape, bool)
    for stream, own in parts.items():
        values = np.full(total.shape, np.nan)
        values[np.searchsorted(calendar, list(own))] = list(own.values())
        has_load |= ~np.isnan(values) & (signs[stream] > 0)
        if (outside := (calendar < min(own)) | (calendar > max(own))).any():
            values[outside] = 0
            warnings.append(
                f"{quoted(stream.suffix)} begins later or ends earlier than the other streams, "
                f"and counts as zero on {outside.sum():,} days."
            )
        if zero and len(parts) > 1 and (holes := np.isnan(values)).any():
            values[holes] = 0
            warnings.append(f"{quoted(stream.suffix)} lacks {holes.sum():,} values, taken as zero.")
        total += signs[stream] * values
    return np.where(has_load, total, np.nan)
