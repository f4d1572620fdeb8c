"""When each row of a table is. It is worked out once, for any number of columns."""

import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.schemas.series.zones import offset_name, standard_offset, utc_offsets
from wattworth.service.importing import bare, instants, spreading
from wattworth.service.importing.grid import HISTORY_STEP, usual_step
from wattworth.service.importing.layout import ENDING, Layout
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.statements import zone_above
from wattworth.service.importing.table import Table
from wattworth.service.importing.wall import DAY, WallTimes, wall_times

_LONGITUDE = re.compile(r"(?im)^long(?:itude)? \((DD|deg [EW])\):?\|(-?\d{1,3}(?:\.\d+)?)")


class Placed(NamedTuple):
    """The instants of a table's rows."""

    starts: Integers
    kept: Integers
    """The rows whose times exist."""
    calendar: str | None
    """The zone in which days begin."""
    typical: bool = False
    clock: str | None = None
    """The zone of the file's clock, if it gives no offsets."""
    skips_spring: bool = False
    """Whether that clock is seen to go forward."""
    ends: Integers | None = None
    """Where the rows are blocks of hours."""


class Timeline:
    """A table's times. With no layout, they are those of `start` and `step_minutes`."""

    def __init__(
        self, table: Table, layout: Layout | None, profile: Profile, options: UploadOptions
    ) -> None:
        self._table, self._layout, self._profile, self._options = table, layout, profile, options
        self._notes: list[str] = []
        self._times = wall_times(table, layout, profile, options, self._notes) if layout else None
        self._last: tuple[object, Placed, list[str]] | None = None

    @cached_property
    def order(self) -> Integers:
        """Return the rows in order of time; those of the hour that comes twice, as they stand."""
        rows = np.arange(len(self._table.rows))
        if self._times is None:
            return rows
        steps = np.diff(wall := self._times.wall)
        if min((steps < 0).sum(), (steps > 0).sum()) > 1 + len(steps) / 5000:
            return wall.argsort(kind="stable")
        return rows if np.sign(steps).sum() >= 0 else rows[::-1]

    @cached_property
    def is_history(self) -> bool:
        """Say whether the rows are days or longer."""
        return self._times is not None and usual_step(self._times.wall) >= HISTORY_STEP

    def placed(self, valued: NDArray[np.bool_], moments: bool, warnings: list[str]) -> Placed:
        """Place the rows, as the starts of intervals or as the `moments` of a meter's readings."""
        key = valued.tobytes(), moments
        if self._last is None or self._last[0] != key:
            notes = list(self._notes)
            self._last = key, self._place(valued, moments, notes), notes
        warnings += self._last[2]
        return self._last[1]

    def _place(self, valued: NDArray[np.bool_], moments: bool, warnings: list[str]) -> Placed:
        table, layout, profile, options = self._table, self._layout, self._profile, self._options
        every = np.arange(len(valued))
        if layout is None or self._times is None:
            starts, named = bare.starts(len(valued), options)
            return Placed(starts, every, named)
        times = replace(self._times, offsets=self._times.offsets.copy())
        if self.is_history:
            return Placed(times.wall, every, "UTC")
        if moments:
            times.interval = "start"
            if times.counted or layout.columns & {*table.find(ENDING)} - {layout.finest}:
                warnings.append(
                    "Each reading was taken to be from the start of its row's interval."
                )
        headers = {layout.finest} | ({layout.stamp} if layout.stamp is not None else set())
        stated = instants.header_zone(" ".join(table.names[at] for at in headers))
        stated = stated or (None if profile.zone else zone_above(table, table.names[layout.finest]))
        zone = _clock_zone(table, times, stated or profile.zone, options, warnings)
        flags = table.find(profile.repeated_hour) if profile.repeated_hour else []
        repeated = np.isin(table.cells(flags[0]), ("Y", "y", "True")) if flags else None
        placer = instants.Placer(times, zone or "UTC", valued, repeated, table.where)
        starts, skipped = placer.starts(warnings)
        for at in np.flatnonzero(skipped & valued)[:1].tolist():
            if options.gaps not in ("interpolate", "like_days"):
                raise instants.skipped_time(table.where(at), zone or "UTC", int(starts[at]))
            warnings.append(
                f"{table.where(at)} has a time that the clocks skip; such rows were dropped."
            )
        calendar = profile.zone if stated in (None, "UTC") and profile.zone else zone
        local = np.isnan(self._times.offsets).any()
        if not np.isnan(times.offsets).any() and not (profile.zone or options.timezone):
            calendar = instants.zone_like(starts, times.offsets, warnings)
        ends = None
        if usual_step(times.wall) > 3600 and not moments:
            lengths = spreading.block_lengths(table, layout, times.seconds)
            ends = None if lengths is None else placer.after(lengths)
        kept = np.flatnonzero(~skipped)
        forward = bool((np.diff((times.wall - starts)[kept][starts[kept].argsort()]) > 0).any())
        return Placed(starts, kept, calendar, times.typical, zone if local else None, forward, ends)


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
