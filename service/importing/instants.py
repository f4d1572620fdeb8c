"""From wall-clock times to the instants at which intervals start."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.zones import offset_name, utc_offsets
from wattworth.service.importing.grid import usual_step
from wattworth.service.importing.layout import IN_UTC
from wattworth.service.importing.stamps import parse_offset
from wattworth.service.importing.wall import DAY, WallTimes

_HEADER_ZONES = {
    r"CES?T|MES?Z": "Europe/Berlin",
    r"EES?T": "Europe/Helsinki",
    r"WET": "Europe/Lisbon",
    r"EPT|EST/EDT": "America/New_York",
    r"CPT|CST/CDT": "America/Chicago",
    r"PPT|PST/PDT": "America/Los_Angeles",
}
_CHANGING_ZONES = (
    *_HEADER_ZONES.values(),
    *("America/Denver", "America/Halifax", "America/Anchorage", "America/Santiago"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
_MAX_STRAYS = 24


def header_zone(header: str) -> str | None:
    """Return the zone that a time column's header names."""
    found = re.search(r"(?:UTC|GMT) ?[+-]\d\d?(:\d\d)?", header)
    offset = parse_offset(found[0].replace(" ", "")) if found else None
    if offset is not None and abs(offset) <= 14 * 3600 and offset % 900 == 0:
        return offset_name(offset)
    for names, zone in _HEADER_ZONES.items():
        if re.search(rf"(?<![a-z])({names})(?![a-z])", header, re.IGNORECASE):
            return zone
    return "UTC" if re.search(IN_UTC, header, re.IGNORECASE) else None


def zone_like(instants: Integers, offsets: Floats, warnings: list[str]) -> str:
    """Name a zone whose clocks show what the file's offsets say."""
    first = offset_name(int(offsets[instants.argmin()]))
    if (offsets == offsets[0]).all():
        return first
    for zone in _CHANGING_ZONES:
        if (utc_offsets(zone, instants) == offsets).all():
            return zone
    warnings.append(f"The UTC offsets vary; days are taken to begin at {first}. Set `timezone`.")
    return first


class Placer:
    """Places one file's times in a zone. Rows with no value may be left at any instant."""

    def __init__(
        self,
        times: WallTimes,
        zone: str,
        valued: NDArray[np.bool_],
        repeated: NDArray[np.bool_] | None,
        where: Callable[[int], str],
    ) -> None:
        self._times, self._zone, self._valued = times, zone, valued
        self._repeated, self._where = repeated, where
        wall = times.wall
        self._backwards = bool(np.sign(np.diff(wall)).sum() < 0)
        self._step = usual_step(wall)

    def starts(self, warnings: list[str]) -> tuple[Integers, NDArray[np.bool_]]:
        """Return each interval's start, and which rows have a time that the clocks skip."""
        times, step = self._times, self._step
        self._mend_stray_offsets(warnings)
        if times.counted:
            self._count_elapsed_time()
        wall = times.wall
        if times.interval == "within":
            return self._placed(wall - wall % step)
        if times.interval is None and step <= 3600 and wall.min() % DAY == step:
            if wall.max() % DAY == 0:
                times.interval = "end"
                warnings.append(
                    "The times run from one step after midnight to midnight, so they were read as "
                    "the ends of intervals. If they are starts, set `interval=start`."
                )
            else:
                warnings.append(
                    "The times begin one step after midnight, as the ends of intervals would. They "
                    "were read as starts; if they are ends, set `interval=end`."
                )
        if times.interval == "end" or (times.interval == "end_if_under_an_hour" and step < 3600):
            # At a clock change some files give the true end, and others the start plus a step.
            ends, skipped = self._placed(wall)
            readings = (ends - step, skipped), self._placed(wall - step)
            return min(readings, key=self._irregularities)
        starts, skipped = self._placed(wall)
        self._mend_change_of_clock(starts)
        return starts, skipped

    def after(self, lengths: Integers) -> Integers:
        """Return the instants at which the clock shows each row's time plus a length."""
        return self._placed(self._times.wall + lengths)[0]

    def _mend_change_of_clock(self, starts: Integers) -> None:
        """The moment when clocks go back may be given as the time that they go back from."""
        before, own, after = starts[:-2], starts[1:-1], starts[2:]
        due = (before + after) // 2
        late = np.flatnonzero((np.abs(after - before) == 2 * self._step) & (own - due == 3600))
        if len(late):
            old, new = (utc_offsets(self._zone, due[late] - shift) for shift in (self._step, 0))
            own[late[old - new == 3600]] -= 3600

    def _irregularities(self, reading: tuple[Integers, NDArray[np.bool_]]) -> int:
        instants, skipped = (each[self._valued] for each in reading)
        return int(skipped.sum() + (np.diff(np.sort(instants)) != self._step).sum())

    def _placed(self, wall: Integers) -> tuple[Integers, NDArray[np.bool_]]:
        stated = ~np.isnan(self._times.offsets)
        instants, skipped = wall - np.nan_to_num(self._times.offsets).astype(np.int64), ~stated
        if stated.all():
            return instants, skipped
        before, after = (utc_offsets(self._zone, wall + shift) for shift in (-DAY, DAY))
        early, late = (utc_offsets(self._zone, wall - each) == each for each in (before, after))
        twice = np.flatnonzero(early & late & (before != after))
        early[self._second_passes(twice, wall)] = False
        placed = wall - np.where(early, before, after)
        return np.where(stated, instants, placed), skipped & ~early & ~late

    def _second_passes(self, twice: Integers, wall: Integers) -> Integers:
        """Of rows in the hour that comes twice, return those in its second pass."""
        if self._repeated is not None:
            return twice[self._repeated[twice]]
        ordered = twice[::-1] if self._backwards else twice
        firsts = np.unique(wall[ordered], return_index=True)[1]
        return np.delete(ordered, firsts)

    def _count_elapsed_time(self) -> None:
        """Periods that run 1 to 23 or 1 to 25 without a break keep midnight's offset all day."""
        times = self._times
        days = np.unique(times.days)
        morning, night = (utc_offsets(self._zone, (days + shift) * DAY) for shift in (-1, 2))
        for day in days[morning != night].tolist():
            midnights = np.array([day, day + 1]) * DAY
            offset, later = utc_offsets(self._zone, midnights - utc_offsets(self._zone, midnights))
            rows = np.flatnonzero((times.days == day) & self._valued)
            seconds = np.sort(times.seconds[rows])
            unbroken = len(set(np.diff(seconds).tolist())) == 1
            if offset != later and unbroken and seconds[-1] < DAY + offset - later:
                times.offsets[rows] = offset

    def _mend_stray_offsets(self, warnings: list[str]) -> None:
        """Where the clock runs regularly, a few offsets unlike those on both sides are wrong."""
        offsets = self._times.offsets
        if np.isnan(offsets).any():
            return
        changes = np.flatnonzero(np.diff(offsets)) + 1
        regular = np.diff(self._times.wall) == (-self._step if self._backwards else self._step)
        mended: list[int] = []
        runs = pairwise([0, *changes.tolist(), len(offsets)])
        for begin, end in sorted(runs, key=lambda run: run[1] - run[0]):
            around = {offsets[at] for at in (begin - 1, end) if 0 <= at < len(offsets)}
            few = end - begin <= min(_MAX_STRAYS, len(offsets) / 4)
            stray = few and len(around) == 1 and offsets[begin] not in around
            if stray and regular[max(begin - 1, 0) : end].all():
                offsets[begin:end] = around.pop()
                mended += range(begin, end)
        if mended:
            warnings.append(
                f"{self._where(min(mended))} has a UTC offset unlike its neighbours', though the "
                f"clock runs regularly. The clock was followed, in {len(mended):,} rows in all."
            )


def skipped_time(where: str, zone: str, instant: int) -> InvalidInput:
    """Blame a value at a time that the clocks skip."""
    standard = offset_name(int(utc_offsets(zone, np.array([instant - 2 * DAY]))[0]))
    return InvalidInput.option(
        "timezone",
        f"{where} has a value at a time that the clocks skip in {zone}. If the file ignores "
        f"daylight saving, set `timezone` to a fixed offset such as {standard}",
    )
