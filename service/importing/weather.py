"""Weather files in the layouts of NSRDB (and SAM), TMY3, EnergyPlus, PVGIS and SolarAnywhere."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.series.timeseries import STEPS_MINUTES, TimeSeries
from wattworth.schemas.series.weather import Station, Weather
from wattworth.schemas.series.zones import offset_name, standard_offset
from wattworth.service.importing import json_tables, numbers, sun
from wattworth.service.importing.faults import unreadable
from wattworth.service.importing.table import cell_at
from wattworth.service.importing.wall import TYPICAL_YEAR

Rows = list[list[str]]

_QUANTITIES = {
    "GHI": (r"ghi( \(.*)?|g\(h\)|.*\(ghi\) w/m2", -50, 2000),
    "DNI": (r"dni( \(.*)?|gb\(n\)|.*\(dni\) w/m2", -50, 2000),
    "DHI": (r"dhi( \(.*)?|gd\(h\)|.*\((dhi|dif)\) w/m2", -50, 2000),
    "temperature": (r"temperature|tdry|dry-bulb \(c\)|t2m|ambient ?temperature \(deg c\)", -90, 70),
    "wind speed": (r"wind speed|wspd( \(.*)?|ws10m|wind ?speed \(m/s\)", 0, 120),
}
"""Each one's header, and the range outside which a value can only stand for none."""
_PLACE = {"latitude": (-90, 90), "longitude": (-180, 180), "time zone": (-12, 14)}
_EPW_HEADERS = {1: "month", 2: "day", 3: "hour", 6: "tdry", 13: "ghi", 14: "dni", 15: "dhi"}
_EPW_HEADERS |= {21: "wspd", 32: "albedo"}
_OFFSET = "irradiance time offset"
_CLOCK = ["month", "day", "hour"]
_US_STAMP = re.compile(r"(\d\d?)/(\d\d?)/\d{2,4} (\d\d?):(\d\d)(?::00)?")
_PVGIS_STAMP = re.compile(r"\d{4}(\d\d)(\d\d):(\d\d)(\d\d)")


class Layout(NamedTuple):
    """A weather file's parts, under the names that NSRDB gives them."""

    name: str
    facts: dict[str, str]
    headers: list[str]
    rows: Rows
    first_row: int
    first_hour: int = 1
    """The number of a day's first hour."""


def recognise(rows: Rows) -> Layout | None:
    """Split a weather file into its parts, or return None for any other table."""
    if len(rows) < 10:
        return None
    first, second, third = ([cell.strip().lower() for cell in row] for row in rows[:3])
    names = [*_PLACE, "elevation"]
    if {"latitude", "longitude"} <= set(first) and "month" in third:
        return Layout("nsrdb", dict(zip(first, second, strict=False)), third, rows[3:], 4, 0)
    if first[:1] == ["location"] and rows[7][:1] == ["DATA PERIODS"]:
        headers = [_EPW_HEADERS.get(at, "") for at in range(33)]
        facts = dict(zip(names, first[6:], strict=False))
        if offset := _stated(rows[5:7]).get(_OFFSET):
            # PVGIS names the local zone but counts hours in UTC, and the offset from their ends.
            facts |= {"local time zone": facts.get("time zone", ""), "time zone": "0"}
            facts[_OFFSET] = offset
        return Layout("epw", facts, headers, rows[8:], 9)
    facts = dict(zip(["time zone", *names[:2], "elevation"], first[3:], strict=False))
    if second[:2] == ["date (mm/dd/yyyy)", "time (hh:mm)"]:
        clock = _hours_ending([f"{cell_at(row, 0)} {cell_at(row, 1)}" for row in rows[2:]])
        return Layout("tmy3", facts, [*_CLOCK, *second[2:]], _joined(clock, rows[2:], 2), 3)
    if second[:1] == ["observationtime(lst)"]:
        clock = _hours_ending([cell_at(row, 0) for row in rows[2:]])
        return Layout("solaranywhere", facts, _CLOCK + second[1:], _joined(clock, rows[2:], 1), 3)
    for at, row in enumerate(rows[:40]):
        is_header = cell_at(row, 0).lower() == "time(utc)" and "G(h)" in map(str.strip, row)
        if is_header and "latitude" in (facts := _stated(rows[:at])):
            return _pvgis(facts, row, rows[at + 1 :], at + 2)
    return None


def in_json(document: Any) -> Layout | None:
    """Return the parts of PVGIS's typical year as JSON, or None for any other document."""
    match document:
        case {"inputs": {"location": dict(place)}, "outputs": {"tmy_hourly": list(hours)}} if hours:
            facts = {k.replace("_", " "): v for k, v in json_tables.flat(place).items()}
            records = [json_tables.flat(hour) if isinstance(hour, dict) else {} for hour in hours]
            names = ["time(UTC)", "G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"]
            return _pvgis(facts, names, [[r.get(name, "") for name in names] for r in records], 1)
    return None


def _stated(rows: Rows) -> dict[str, str]:
    """Read lines such as `Elevation (m): 410`."""
    pattern = rf"(latitude|longitude|elevation|{_OFFSET})[^:]{{0,30}}:[ ,]*(-?[\d.]+(?:,\d+)?)"
    return dict(found for row in rows for found in re.findall(pattern, ",".join(row).lower()))


def _pvgis(facts: dict[str, str], headers: list[str], rows: Rows, first_row: int) -> Layout:
    stamps = [_PVGIS_STAMP.fullmatch(cell_at(row, 0)) for row in rows]
    end = max((at + 1 for at, stamp in enumerate(stamps) if stamp), default=0)  # A legend follows.
    clock = [list(stamp.groups()) if stamp else [""] * 4 for stamp in stamps[:end]]
    names = [*_CLOCK, "minute", *(header.strip().lower() for header in headers[1:])]
    rows = _joined(clock, rows[:end], 1)
    return Layout("pvgis-tmy", facts | {"time zone": "0"}, names, rows, first_row, 0)


def _hours_ending(stamps: list[str]) -> Rows:
    """Return each row's month, day and hour from 1 to 24, however it writes midnight."""
    clock: Rows = []
    from_midnight = False
    for stamp in stamps:
        if not (found := _US_STAMP.fullmatch(stamp)):
            clock.append([""] * 3)
            continue
        minutes = 60 * int(found[3]) + int(found[4])
        from_midnight |= not clock and not minutes  # Then the times are starts.
        hour = minutes // 60 + 1 if from_midnight else -(-minutes // 60)
        clock.append([found[1], found[2], str(hour)] if hour else [*clock[-1][:2], "24"])
    return clock


def _joined(clock: Rows, rows: Rows, skipped: int) -> Rows:
    return [time + row[skipped:] for time, row in zip(clock, rows, strict=True)]


def read(layout: Layout, timezone: str | None, warnings: list[str]) -> Weather:
    """Read one whole year, in order, as a typical year in local standard time."""
    latitude, longitude, clock = (_fact(layout, name, *limits) for name, limits in _PLACE.items())
    local = _local_zone(layout, clock, longitude, timezone, warnings)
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

    sun_minutes = step / 2
    if "minute" in layout.headers:  # Such values are of the moment, not means over the interval.
        sun_minutes = _column(layout, "minute", "minute", 0, 59)[0]
    if _OFFSET in layout.facts:
        offset = round(60 * _fact(layout, _OFFSET, -1, 1))
        sun_minutes = 60 + offset if layout.name == "epw" else offset or sun_minutes
    minutes = np.arange(values.shape[1]) * step + sun_minutes - 60 * clock
    fit = sun.fit(minutes, latitude, longitude, values[:3])
    _report(fit, clock, warnings)
    shift, astray = divmod(round(60 * (local - clock)), step)
    if fit.minutes:
        steps, sun_minutes = divmod(sun_minutes + astray + fit.minutes, step)
        shift, astray = shift + int(steps), 0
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


def _local_zone(
    layout: Layout, clock: float, longitude: float, timezone: str | None, warnings: list[str]
) -> float:
    """Return the site's standard time, in hours ahead of UTC."""
    if timezone and (layout.name == "pvgis-tmy" or _OFFSET in layout.facts):
        new_year = int(datetime(TYPICAL_YEAR, 1, 1, tzinfo=UTC).timestamp())
        return standard_offset(timezone, new_year) / 3600
    if layout.name != "pvgis-tmy":
        return _fact(layout, "local time zone", -12, 14, clock)
    hours = round(longitude / 15)
    warnings.append(
        f"The file is in UTC and names no local zone. Its longitude suggests "
        f"{offset_name(3600 * hours)}, which was used; if the site keeps another, set `timezone`."
    )
    return hours


def _report(fit: sun.Fit, clock: float, warnings: list[str]) -> None:
    """Accept a shift that a stamp's meaning, summer time or hours in UTC explain."""
    if fit.minutes:
        how = f"{abs(fit.minutes)} minutes {'later' if fit.minutes > 0 else 'earlier'}"
        cause = f"The irradiance fits the sun {how} than the file's times say"
        if min(abs(fit.minutes), abs((fit.minutes - 60 * clock + 720) % 1440 - 720)) > 100:
            raise unreadable(f"{cause}; correct the longitude or the time zone in its header")
        warnings.append(f"{cause}, and was moved there. Check the file's time zone.")
    if fit.doubtful:
        warnings.append(
            "The irradiance does not fit the sun at the file's place and times, so PV output may "
            "be wrong. Check its latitude, longitude and time zone."
        )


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
    hours = _column(layout, "hour", "hour", 0, 24) - layout.first_hour
    clock = np.datetime64(str(TYPICAL_YEAR), "h") + np.arange(count) // (count // 8760)
    month, day = clock.astype("datetime64[M]"), clock.astype("datetime64[D]")
    due = [month.astype(int) % 12 + 1, (day - month).astype(int) + 1, (clock - day).astype(int)]
    wrong = (np.array([months, days, hours])[:, kept] != due).any(axis=0)
    for index in np.flatnonzero(kept)[wrong][:1].tolist():
        raise unreadable(f"Row {layout.first_row + index} is out of its place in the year")
    return int(step)
