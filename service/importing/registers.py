"""A meter's running totals: telling them from use, and turning them into it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing.faults import quoted, unreadable
from wattworth.service.importing.grid import HISTORY_STEP, MENDING, Grid, usual_step

_NAMED = re.compile(
    r"(?i)[ck]umul|z(ä|ae)hlerst|meterstand|register|meter ?read|\bindex"
    r"|lifetime|mätarst|\b[12]\.8\.\d"
)
_MAX_INTERVALS = 3_000_000


def is_plain(values: Floats, header: str) -> bool:
    """Say whether values, in order of time, can only be running totals."""
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if len(rises) < max(2, len(changes) / 20) or values.min() < 0:
        return False
    if falls > len(rises) / 200 + (2 if len(rises) >= 20 else len(rises) >= 6):
        return False
    level = np.median(values) / np.median(rises)
    if level >= 1000 or (not falls and _NAMED.search(header)):
        return True
    # A made-up ramp rises evenly from nothing, and a real load falls now and then.
    uneven = np.ptp(rises) > 1e-6 * rises.max()
    return bool(len(rises) >= 48 and (uneven or values[0] >= 100 * rises[0]))


def rarely_falls(values: Floats) -> bool:
    """Say whether values could be running totals."""
    changes = np.diff(values[~np.isnan(values)])
    return bool((changes < 0).sum() <= max(2, len(changes) / 100))


def is_doubtful(values: Floats) -> bool:
    """Say whether values that are not plainly totals still look like them, perhaps of a day."""
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), changes < 0
    restarts = (values[1:][falls] <= values[:-1][falls] / 4).all()
    return bool(rises >= max(4, len(changes) / 20, 6 * falls.sum()) and restarts)


@dataclass
class Registers:
    """Readings of one or more registers at the same moments."""

    moments: Integers
    where: Callable[[int], str]
    gaps: str
    warnings: list[str]

    def __post_init__(self) -> None:
        self._step = usual_step(self.moments)

    def intervals(self, columns: dict[str, Floats]) -> tuple[Integers, list[Floats]]:
        """Return the starts of the intervals that all registers cover, and each one's use."""
        read = {
            name: Grid(self.moments, values, self.where, self.gaps in MENDING, self.warnings)
            for name, values in columns.items()
            if not np.isnan(values).all()
        }
        first = max((int(grid.instants[0]) for grid in read.values()), default=0)
        last = min((int(grid.instants[-1]) for grid in read.values()), default=0)
        edges = np.unique(self.moments[(self.moments >= first) & (self.moments <= last)])
        if self._step < HISTORY_STEP:
            if (last - first) / self._step > _MAX_INTERVALS:
                raise unreadable(f"The readings span over {_MAX_INTERVALS:,} intervals")
            even = not (np.diff(edges) % self._step).any()
            edges = np.arange(first if even else first + -first % self._step, last + 1, self._step)
        if len(edges) < 3:
            raise unreadable("Running totals need readings at three or more different times")
        if outside := int(((self.moments < first) | (self.moments > last)).sum()):
            self.warnings.append(f"Rows at the ends that lack a reading were dropped: {outside:,}.")
        nothing = np.zeros(len(edges) - 1)
        uses = [self._use(name, read[name], edges) if name in read else nothing for name in columns]
        return edges[:-1], uses

    def _use(self, name: str, grid: Grid, edges: Integers) -> Floats:
        rises, spans = np.diff(grid.values), np.diff(grid.instants)
        rises = self._mended(name, grid, rises, np.maximum(spans / self._step, 1))
        missed = np.flatnonzero((spans > self._step) & (rises > 0))
        if len(missed) and self._step < HISTORY_STEP:
            gap = f"{grid.name(int(missed[0]) + 1)} follows a gap in the readings of {quoted(name)}"
            gap += f"; gaps in all: {len(missed):,}"
            if self.gaps == "refuse":
                raise unreadable(f"{gap}. To spread their use evenly, set `gaps=interpolate`")
            if spans[missed].sum() > 0.5 * spans.sum() + len(missed) * self._step:
                raise unreadable(f"{gap}. That is more than half, and too many to fill")
            self.warnings.append(f"{gap}. Their use was spread evenly, keeping the total.")
        totals = np.interp(edges, grid.instants, np.append(0, rises.cumsum()))
        return np.asarray(np.diff(totals).round(9))

    def _mended(self, name: str, grid: Grid, rises: Floats, steps: Floats) -> Floats:
        """Name every place where the count breaks, and estimate the use there."""
        rates, before, after = rises / steps, grid.values[:-1], grid.values[1:]
        usual = np.append(rates[rates > 0], [] if (rates > 0).any() else [0.0])
        high = np.quantile(usual, 0.95, method="lower")
        broken = (rises < 0) | (rates > max(1000 * np.median(usual), 50 * high))
        if not broken.any():
            return rises

        def told(at: int) -> str:
            change = f"{quoted(name)} go from {before[at]:.12g} to {after[at]:.12g}"
            return f"{grid.name(at + 1)} has {change}"

        if broken.sum() > max(2, len(rises) / 10) or broken.all():
            cause = f"{told(int(broken.argmax()))}, and so do many. They are no running totals"
            raise InvalidInput.option("cumulative", f"{cause}; set `cumulative=false`")
        wrapped = 10 ** np.ceil(np.log10(np.maximum(before, 1))) + rises
        rolled = (rises < 0) & (before > 900) & (after >= 0) & (wrapped <= 5 * high * steps)
        for at in np.flatnonzero(rolled)[:5].tolist():
            self.warnings.append(
                f"{told(at)}: the meter rolled over, and the count was carried on."
            )
        rises, broken = np.where(rolled, wrapped, rises), broken & ~rolled
        if not broken.any():
            return rises
        cause = f"{told(int(broken.argmax()))}, as when a meter is replaced or reset"
        cause += f"; such rows in all: {broken.sum():,}"
        if self.gaps == "refuse":
            raise InvalidInput.option(
                "gaps", f"{cause}. The use there is unknown; set `gaps` to `interpolate` or `zero`"
            )
        sound = np.flatnonzero(~broken)
        estimate = steps * np.interp(np.arange(len(rises)), sound, (rises / steps)[sound])
        how = "zero" if self.gaps == "zero" else "like that of its neighbours"
        self.warnings.append(f"{cause}. The use there was taken to be {how}.")
        return np.where(broken, 0 if self.gaps == "zero" else estimate, rises)
