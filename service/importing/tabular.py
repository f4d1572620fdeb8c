"""The general reader, which takes a table of any publisher to its readings."""

import re
from dataclasses import replace

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.schemas.series.zones import offset_name, standard_offset, utc_offsets
from wattworth.service.importing import columns, instants, numbers
from wattworth.service.importing.grid import HISTORY_STEP, usual_step
from wattworth.service.importing.layout import Layout, find_layout, lengthened
from wattworth.service.importing.profiles import GENERAL, Profile, recognise
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.table import Table
from wattworth.service.importing.wall import DAY, WallTimes, wall_times

_LONGITUDE = re.compile(r"(?im)^long(?:itude)? \((DD|deg [EW])\):?\|(-?\d{1,3}(?:\.\d+)?)")


def read(table: Table, options: UploadOptions, warnings: list[str]) -> Readings:
    """Read the one series that a table and the options single out."""
    profile = GENERAL if options.format else recognise(table)
    if profile.headers and not any(table.names):
        table = replace(table, headers=[[name] for name in profile.headers])
    table = lengthened(table)
    layout = find_layout(table, profile, options.time_column)
    column = columns.value_column(table, profile, options.column, layout.columns)
    table = columns.one_location(table, profile, options.node, layout.columns, column)
    values = _values(table, profile, options, layout, column)
    times = wall_times(table, layout, profile, options)
    unit = columns.stated_unit(table, profile, column)
    unit = unit or (None if options.unit else profile.fallback_unit)
    found = Readings(times.wall, values, table.where, profile.name, unit, None, table.label(column))
    if usual_step(times.wall) >= HISTORY_STEP:
        return found._replace(zone="UTC")

    stated = instants.header_zone(" ".join(table.names[at] for at in _time_headers(layout)))
    zone = _clock_zone(table, times, stated or profile.zone, options, warnings)
    flags = table.find(profile.repeated_hour) if profile.repeated_hour else []
    repeated = np.isin(table.cells(flags[0]), ("Y", "y", "True")) if flags else None
    placer = instants.Placer(times, zone or "UTC", ~np.isnan(values), repeated, table.where)
    starts, skipped = placer.starts(warnings)
    for at in np.flatnonzero(skipped & ~np.isnan(values))[:1].tolist():
        if options.gaps == "refuse":
            raise instants.skipped_time(table.where(at), zone or "UTC", int(starts[at]))
        warnings.append(
            f"{table.where(at)} has a time that the clocks skip; such rows were dropped."
        )
    calendar = profile.zone if stated in (None, "UTC") and profile.zone else zone
    if not np.isnan(times.offsets).any() and not (profile.zone or options.timezone):
        calendar = instants.zone_like(starts, times.offsets, warnings)
    kept = np.flatnonzero(~skipped)
    return found._replace(
        instants=starts[kept],
        values=values[kept],
        where=lambda index: table.where(int(kept[index])),
        zone=calendar,
        typical=times.typical,
    )


def _time_headers(layout: Layout) -> set[int]:
    return {layout.finest} | ({layout.stamp} if layout.stamp is not None else set())


def _values(
    table: Table, profile: Profile, options: UploadOptions, layout: Layout, column: int
) -> Floats:
    """Read the values, with the decimal mark that they, their neighbours or their source show."""
    cells = table.cells(column)
    beside = (c for at, own in enumerate(table.samples) if at not in layout.columns for c in own)
    mark = options.decimal or numbers.evident_mark(cells) or numbers.evident_mark(beside)
    if not (mark := mark or profile.decimal) and table.point_is_decimal:
        mark = None if any("," in cell for cell in cells) else "point"
    return numbers.parse_numbers(cells, mark, table.where)


def _clock_zone(
    table: Table, times: WallTimes, stated: str | None, options: UploadOptions, warnings: list[str]
) -> str | None:
    """Return the zone of the times that give no offset. The file's own word comes first."""
    zone = stated or options.timezone
    if not np.isnan(times.offsets).any():
        return zone
    if stated and options.timezone:
        noons = np.unique(times.days) * DAY + DAY // 2
        if (utc_offsets(stated, noons) != utc_offsets(options.timezone, noons)).any():
            warnings.append(
                f"This file's times are in {stated}, so `timezone` only says where days begin."
            )
    if zone is None and times.typical and (found := _LONGITUDE.search(table.title)):
        longitude = float(found[2]) * (-1 if found[1].upper().endswith("W") else 1)
        zone = offset_name(3600 * round(((longitude + 180) % 360 - 180) / 15))
        warnings.append(
            f"The file is in local standard time but names no zone. Its longitude suggests {zone}, "
            "which was used; if the site keeps another time, set `timezone`."
        )
    if zone is None:
        raise InvalidInput.option(
            "timezone",
            "The times have no UTC offset; set `timezone` to the zone of their clock, such as UTC, "
            "Europe/Berlin or America/Chicago, or to a fixed offset such as +01:00",
        )
    # A typical year knows no daylight saving.
    return offset_name(standard_offset(zone, int(times.wall[0]))) if times.typical else zone
