"""Putting readings in order on an even grid, and refusing or mending what does not fit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.timeseries import STEPS_MINUTES
from wattworth.service.importing.faults import unreadable

HISTORY_STEP = 20 * 3600
"""From this usual spacing up, readings are dated history and may be irregular."""
MENDING = "interpolate", "like_days"
"""The values of `gaps` that mend conflicts too."""
_MEND = "`gaps=interpolate`"
_MIN_RUN = 22


def usual_step(instants: Integers) -> int:
    """Return the commonest spacing in seconds; the shortest on a tie."""
    lengths, counts = np.unique(np.diff(np.unique(instants)), return_counts=True)
    if not len(lengths):
        raise unreadable("The file must hold values for two or more different times")
    return int(lengths[counts.argmax()])


@dataclass
class Grid:
    """Readings on their way to being a series. NaN is a row with no value."""

    instants: Integers
    values: Floats
    where: Callable[[int], str]
    mend: bool
    """Whether gaps and conflicts are mended rather than refused."""
    warnings: list[str]
    zero: bool = False
    """Whether gaps, and empty rows at either end, are zeros."""
    leave_gaps: bool = False
    """Whether gaps that may be mended stay NaN, for the caller to fill."""

    def __post_init__(self) -> None:
        self._rows = np.arange(len(self.values))
        if self.zero:
            self._zero_blanks()
        blank = np.isnan(self.values)
        self._blank_rows, self._blank_instants = self._rows[blank], self.instants[blank]
        self._keep(~blank)
        steps = np.diff(self.instants)
        if (steps < 0).any():
            how = "newest first" if (steps <= 0).all() else "out of order"
            self.warnings.append(f"The rows were {how}, and have been sorted.")
            self._keep(self.instants.argsort(kind="stable"))
        self._merge_duplicates()
        if len(self.values) < 2:
            raise unreadable("The column must hold values for two or more different times")

    def _zero_blanks(self) -> None:
        blank = np.isnan(self.values)
        known = np.unique(self.instants[~blank])
        # An hourly column beside a quarter-hourly one is empty three times in four, but has no gap.
        if len(known) > _MIN_RUN and len(steps := np.unique(np.diff(known))) == 1:
            blank &= (steps[0] > 3600) | ((self.instants - known[0]) % steps[0] == 0)
        blank &= ~np.isin(self.instants, known)
        if blank.any():
            self.values = np.where(blank, 0, self.values)
            first, count = self.where(int(blank.argmax())), blank.sum()
            self.warnings.append(f"{first} has no value; such rows are zeros, {count:,} in all.")

    @property
    def start(self) -> datetime:
        """Return the first reading's time."""
        return datetime.fromtimestamp(int(self.instants[0]), UTC)

    def _keep(self, chosen: NDArray[np.bool_] | Integers) -> None:
        self.instants, self.values = self.instants[chosen], self.values[chosen]
        self._rows = self._rows[chosen]

    def name(self, index: int) -> str:
        """Name the row of a reading, counted in order of time."""
        return self.where(int(self._rows[index]))

    def _merge_duplicates(self) -> None:
        again = np.flatnonzero(np.diff(self.instants) == 0) + 1
        if not len(again):
            return
        clashes = again[self.values[again] != self.values[again - 1]]
        if len(clashes):
            at = int(clashes[0])
            clash = f"{self.name(at)} is a duplicate of {self.name(at - 1).lower()}'s time"
            clash += f", with {self.values[at]:g} against {self.values[at - 1]:g}"
            if len(clashes) > max(12, len(self.values) / 10):
                raise unreadable(
                    f"{clash}. So are many more: the file may hold several series, "
                    "of which `node` picks one"
                )
            if not self.mend:
                raise unreadable(f"{clash}. Check `timezone`, or set {_MEND} to take their mean")
            self.warnings.append(f"{clash}. Such rows, {len(clashes):,} in all, were averaged.")
        else:
            first = self.name(int(again[0]))
            self.warnings.append(f"{first} is a duplicate; {len(again):,} in all were dropped.")
        _, firsts, counts = np.unique(self.instants, return_index=True, return_counts=True)
        means = np.add.reduceat(self.values, firsts) / counts
        self._keep(firsts)
        self.values = means if len(clashes) else self.values

    def as_history(self) -> Floats:
        """Return the values and their times, as two rows."""
        if len(self._blank_rows):
            first, count = self.where(int(self._blank_rows[0])), len(self._blank_rows)
            self.warnings.append(f"{first} has no value; such rows were dropped, {count:,} in all.")
        return np.array([self.values, self.instants], np.float64)

    def as_series(self, per_interval: bool, max_values: int) -> tuple[int, Floats]:
        """Return the step in seconds, and a value for every step from the first instant."""
        for outside, which in (
            (self._blank_instants < self.instants[0], "before the first value"),
            (self._blank_instants > self.instants[-1], "after the last value, not yet published,"),
        ):
            if outside.any():
                self.warnings.append(f"{outside.sum():,} empty intervals {which} were dropped.")
        step, parts = self._resolution()
        places, astray = np.divmod(self.instants - self.instants[0], step)
        for at in np.flatnonzero(astray | self.instants % 60)[:1].tolist():
            raise unreadable(f"{self.name(at)} is off the file's {step // 60}-minute steps")
        count = int(places[-1] + parts[-1])
        if missing := count - int(parts.sum()):
            self._report_gap(np.flatnonzero(np.diff(places) > parts[:-1]), step, parts, missing)
        if count > max_values:
            raise unreadable(f"The series has {count:,} values; the limit is {max_values:,}")
        values = np.repeat(self.values / parts if per_interval else self.values, parts)
        within = np.arange(len(values)) - np.repeat(parts.cumsum() - parts, parts)
        known = np.repeat(places, parts) + within
        if self.zero:
            return step, np.bincount(known, values, count).astype(np.float64)
        if self.leave_gaps:
            spaced = np.full(count, np.nan)
            spaced[known] = values
            return step, spaced
        return step, np.interp(np.arange(count), known, values) if missing else values

    def _resolution(self) -> tuple[int, Integers]:
        """Return the step, and how many steps each reading spans: markets change resolution."""
        steps, usual = np.diff(self.instants), usual_step(self.instants)
        if usual / 60 not in STEPS_MINUTES:
            raise unreadable(
                f"The usual step is {usual / 60:g} minutes, or the rows have gaps. A step must be "
                "5 to 60 minutes and divide an hour, or be a day or more"
            )
        edges = np.concatenate([[0], np.flatnonzero(np.diff(steps)) + 1, [len(steps)]])
        runs = np.diff(edges)
        steady = (np.repeat(runs, runs) >= _MIN_RUN) & np.isin(steps / 60, STEPS_MINUTES)
        # Rows that are there but empty show that the longer spacing is gaps.
        before = np.searchsorted(self.instants, self._blank_instants) - 1
        steady[before[(before >= 0) & (before < len(steps))]] = False
        step = int(np.gcd.reduce(steps[steady], initial=usual))
        if step / 60 not in STEPS_MINUTES:
            raise unreadable("The file mixes steps that do not divide one another")
        parts = np.where(steady, steps // step, 1)
        if (parts > 1).any():
            self.warnings.append(
                f"{self.name(int((parts > 1).argmax()))} begins a stretch of longer intervals, "
                f"which were split evenly into {step // 60}-minute ones."
            )
        return step, np.append(parts, parts[-1])

    def _report_gap(self, before: Integers, step: int, parts: Integers, missing: int) -> None:
        at = int(before[0])
        instant = int(self.instants[at] + step * parts[at])
        gap = f"a gap from {datetime.fromtimestamp(instant, UTC):%Y-%m-%d %H:%M} UTC"
        blank = self._blank_rows[self._blank_instants == instant]
        first = f"{self.name(at + 1)} follows {gap}"
        if len(blank):
            first = f"{self.where(int(blank[0]))} has no value, which leaves {gap}"
        first += f"; intervals missing in all: {missing:,}"
        if self.zero:
            self.warnings.append(f"{first}. They were filled with zeros.")
            return
        if not self.mend:
            hint = ""
            if set(np.diff(self.instants)[before].tolist()) == {step + 3600} and not len(blank):
                hint = " If the clocks changed there, check `timezone`."
            raise unreadable(
                f"{first}.{hint} To fill them, set {_MEND}, `gaps=zero` or, for a load, "
                "`gaps=like_days`"
            )
        if missing > parts.sum():
            raise unreadable(
                f"{first}. That is more than half, and too many to fill, unless with `gaps=zero`"
            )
        how = "" if self.leave_gaps else " They were filled along straight lines."
        self.warnings.append(f"{first}.{how}")
