"""Weather files in the layouts of NSRDB (and SAM), TMY3 and EnergyPlus."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.series.timeseries import STEPS_MINUTES, TimeSeries
from wattworth.schemas.series.weather import Station, Weather
from wattworth.schemas.series.zones import offset_name
from wattworth.service.importing import numbers
from wattworth.service.importing.faults import unreadable
from wattworth.service.importing.wall import TYPICAL_YEAR

Rows = list[list[str]]

_QUANTITIES = {
    "GHI": (r"ghi( \(.*)?", -50, 2000),
    "DNI": (r"dni( \(.*)?", -50, 2000),
    "DHI": (r"dhi( \(.*)?", -50, 2000),
    "temperature": (r"temperature|tdry|dry-bulb \(c\)", -90, 70),
    "wind speed": (r"wind speed|wspd( \(.*)?", 0, 120),
}
"""Each one's header, and the range outside which a value can only stand for none."""
_PLACE = {"latitude": (-90, 90), "longitude": (-180, 180), "time zone": (-12, 14)}
_EPW_HEADERS = {1: "month", 2: "day", 3: "hour", 6: "tdry", 13: "ghi", 14: "dni", 15: "dhi"}
_EPW_HEADERS |= {21: "wspd", 32: "albedo"}


class Layout(NamedTuple):
    """A weather file's parts, under the names that NSRDB gives them."""

    name: str
    facts: dict[str, str]
    headers: list[str]
    rows: Rows
    first_row: int


def recognise(rows: Rows) -> Layout | None:
    """Split a weather file into its parts, or return None for any other table."""
    if len(rows) < 10:
        return None
    first, second, third = ([cell.strip().lower() for cell in row] for row in rows[:3])
    names = [*_PLACE, "elevation"]
    if {"latitude", "longitude"} <= set(first) and "month" in third:
        return Layout("nsrdb", dict(zip(first, second, strict=False)), third, rows[3:], 4)
    if first[:1] == ["location"] and rows[7][:1] == ["DATA PERIODS"]:
        headers = [_EPW_HEADERS.get(at, "") for at in range(33)]
        return Layout("epw", dict(zip(names, first[6:], strict=False)), headers, rows[8:], 9)
    if second[:2] == ["date (mm/dd/yyyy)", "time (hh:mm)"]:
        facts = dict(zip(["time zone", *names[:2], "elevation"], first[3:], strict=False))
        split = [re.split("[/:]", "/".join(row[:2])[:20])[:5] + row[2:] for row in rows[2:]]
        return Layout("tmy3", facts, ["month", "day", "", "hour", "", *second[2:]], split, 3)
    return None


def read(layout: Layout, warnings: list[str]) -> Weather:
    """Read one whole year, in order, as a typical year in local standard time."""
    latitude, longitude, clock = (_fact(layout, name, *limits) for name, limits in _PLACE.items())
    local = _fact(layout, "local time zone", -12, 14, clock)
    while layout.rows and not "".join(layout.rows[-1]).strip():
        layout.rows.pop()
    months, days = (_column(layout, name, name, 1, 31) for name in ("month", "day"))
    kept = (months != 2) | (days != 29)
    if not kept.all():
        warnings.append("29 February was dropped; in a leap year, the 28th stands for it.")
    step = _step(layout, kept, months, days)

    rows = [_column(layout, name, *rest) for name, rest in _QUANTITIES.items()]
    albedo = r"(surface )?albedo|alb \(.*"
    has_albedo = any(re.fullmatch(albedo, header) for header in layout.headers)
    rows.append(_column(layout, "albedo", albedo, -1e5, 1e5) if has_albedo else 0 * months)
    values = np.array(rows)[:, kept]
    values[:3] = np.maximum(values[:3], 0)
    values[5, (values[5] < 0) | (values[5] >= 1)] = 0

    shift, astray = divmod(round(60 * (local - clock)), step)
    sun_minutes = step / 2
    if "minute" in layout.headers:  # Such values are of the moment, not means over the interval.
        sun_minutes = _column(layout, "minute", "minute", 0, 59)[0]
    station = Station(
        latitude=latitude,
        longitude=longitude,
        elevation_m=_fact(layout, "elevation", -500, 9000, 0.0),
        sun_minutes=sun_minutes + astray,
    )
    values = np.roll(values, shift, axis=1)
    start = datetime(TYPICAL_YEAR, 1, 1, tzinfo=UTC) - timedelta(minutes=round(60 * local))
    calendar = TimeSeries(start, step, "other", values[0], offset_name(round(3600 * local)), True)
    return Weather(station, calendar, values)


def _fact(layout: Layout, name: str, low: float, high: float, usual: float | None = None) -> float:
    if usual is not None and numbers.is_missing(layout.facts.get(name, "")):
        return usual
    try:
        value = float(layout.facts.get(name, "").replace(",", "."))
    except ValueError:
        value = np.nan
    if not low <= value <= high:
        raise unreadable(f"The weather file's {name} must be a number from {low} to {high}")
    return value


def _column(layout: Layout, name: str, header: str, low: float, high: float) -> Floats:
    at = next((i for i, each in enumerate(layout.headers) if re.fullmatch(header, each)), None)
    if at is None:
        raise unreadable(f"The weather file has no column of {name}")

    def where(index: int) -> str:
        return f"Row {layout.first_row + index}"

    cells = [row[at].strip() if at < len(row) else "" for row in layout.rows]
    values = numbers.parse_numbers(cells, numbers.evident_mark(cells) or "point", where)
    for index in np.flatnonzero(~((values >= low) & (values <= high)))[:1].tolist():
        raise unreadable(f"{where(index)} has no {name} between {low:g} and {high:g}")
    return values


def _step(layout: Layout, kept: NDArray[np.bool_], months: Floats, days: Floats) -> int:
    """Return the minutes in a step, having checked that the rows run through the year."""
    count = int(kept.sum())
    if not count or count % 8760 or (step := 525_600 / count) not in STEPS_MINUTES:
        raise unreadable(f"A weather file must cover one whole year; this has {count:,} rows")
    hours = _column(layout, "hour", "hour", 0, 24) - (layout.name != "nsrdb")
    clock = np.datetime64(str(TYPICAL_YEAR), "h") + np.arange(count) // (count // 8760)
    month, day = clock.astype("datetime64[M]"), clock.astype("datetime64[D]")
    due = [month.astype(int) % 12 + 1, (day - month).astype(int) + 1, (clock - day).astype(int)]
    wrong = (np.array([months, days, hours])[:, kept] != due).any(axis=0)
    for index in np.flatnonzero(kept)[wrong][:1].tolist():
        raise unreadable(f"Row {layout.first_row + index} is out of its place in the year")
    return int(step)
