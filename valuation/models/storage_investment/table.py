"""Yearly revenue by year and score, interpolated between full dispatches.

With flat weights, revenue depends on year and score only through one β, so one table in β serves.
With monthly weights it depends on twelve, but all twelve follow from the year and the score. The
table in β, averaged over the months, is then a first guess, and a second table by year and score
holds what that misses. Knots never depend on the horizon: a longer option sees the same revenues.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import TableError
from wattworth.valuation.engines.interpolation import Parabolas, tabulate_adaptively
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.storage_investment.history import History
from wattworth.valuation.models.storage_investment.merchant import MerchantTable
from wattworth.valuation.models.storage_investment.spreads import REACH, SCORES, Spreads

_CELL = math.log(3) / 2  # On the axis log(1 + 2β), which puts a knot at β = 1.
_TOLERANCE = 0.008  # Of revenue, for a cell's coarse parabola; the table does better.
_SPLITS, _SEASONAL_SPLITS = 3, 2
_ANCHOR_YEARS = np.array([0, 6, 15, 32, 56, 80, 110, 140, 170.0])
_SCORE_SCALE = 1.5  # The axis asinh(score / this) crowds the knots where the chances are.


def _axis(stretch: Floats) -> Floats:
    return np.log1p(2 * stretch)


class RevenueTable:
    """Every project's revenue on every historical year, for any future year and score."""

    def __init__(self, history: History, spreads: Spreads, progress: Progress) -> None:
        self._history, self._spreads, self._progress = history, spreads, progress
        self._done = 0.0
        count = 2 * int(np.searchsorted(_ANCHOR_YEARS[::2], spreads.last_year)) + 1
        self._anchors = _ANCHOR_YEARS[:count]
        self.historical = self._dispatch(np.ones(12))
        """Revenue on the history as it stands, [historical year, project]."""

        share = 0.3 if spreads.seasonal else 1.0
        self._flat = self._tabulate_flat(stage(self._advance, 0, share))
        self._seasonal: list[Parabolas] = []
        if spreads.seasonal:
            marks = np.linspace(share, 1, count + 1)
            self._seasonal = [
                self._tabulate_rest(int(year), stage(self._advance, marks[i], marks[i + 1]))
                for i, year in enumerate(self._anchors)
            ]

    def revenue(self, year: int) -> Floats:
        """Return a year's revenue as [each of `SCORES`, historical year, project]."""
        revenue = self._first_guess(year, SCORES)
        if self._seasonal:
            count, axis = len(self._seasonal), np.arcsinh(SCORES / _SCORE_SCALE)
            (weights,) = Parabolas(self._anchors, np.eye(count))(np.array([float(year)]))
            for anchor in np.flatnonzero(weights):
                revenue += weights[anchor] * self._seasonal[anchor](axis)
        return revenue

    def cohorts(self, year: int) -> Iterator[tuple[NDArray[np.bool_], Floats]]:
        """Yield the dates whose plants earn alike in a year, which is all, and that revenue."""
        yield np.ones(self._spreads.dates, bool), self.revenue(year)

    def dispatched(
        self, year: int, index: int, stretch: Floats, progress: Progress, remember: bool
    ) -> Floats:
        """Return the revenue of one historical year and β, by dispatching in full."""
        return self._history.revenue(index, stretch, progress, remember)

    def _advance(self, share: float) -> None:
        self._done = share
        self._progress(share)

    def _dispatch(self, stretch: Floats) -> Floats:
        years = range(len(self._history))
        return np.array([self._history.revenue(year, stretch, self._beat) for year in years])

    def _beat(self, _: float) -> None:
        self._progress(self._done)

    def _close_enough(self, errors: Floats, revenues: Floats) -> bool:
        # Where a plant earns less than it would have in the past, that revenue sets the scale.
        floor = np.abs(self.historical).mean(axis=0)
        scale = np.maximum(np.abs(revenues).mean(axis=1).max(axis=0), floor)
        return bool((np.abs(errors.mean(axis=1)) <= _TOLERANCE * scale).all())

    def _tabulate_flat(self, progress: Progress) -> Parabolas:
        # The seasonal table's last anchor may lie past the horizon, and needs a first guess too.
        last = int(self._anchors[-1]) if self._spreads.seasonal else self._spreads.last_year
        ends = [self._spreads.stretch(year, SCORES[[0, -1]]) for year in range(last + 1)]
        reached = _axis(np.array(ends)) / _CELL
        cells = range(math.floor(reached.min()), math.floor(reached.max()) + 2)
        return tabulate_adaptively(
            lambda place: self._dispatch(np.full(12, math.expm1(place) / 2)),
            [cell * _CELL for cell in cells],
            self._close_enough,
            _SPLITS,
            progress,
        )

    def _first_guess(self, year: int, scores: Floats) -> Floats:
        months = _axis(self._spreads.stretch(year, scores)).T[: 12 if self._spreads.seasonal else 1]
        return sum((self._flat(month) for month in months), np.zeros(1)) / len(months)

    def _tabulate_rest(self, year: int, progress: Progress) -> Parabolas:
        def rest(place: float) -> Floats:
            score = np.array([_SCORE_SCALE * math.sinh(place)])
            full = self._dispatch(self._spreads.stretch(year, score)[0])
            missed: Floats = full - self._first_guess(year, score)[0]
            return missed

        edge = math.asinh(REACH / _SCORE_SCALE)
        if year == 0 or self._spreads.volatility == 0:
            return Parabolas(np.array([-edge, 0, edge]), np.array([rest(0.0)] * 3))
        typical = self._first_guess(year, np.array([0.0, 2.0]))
        return tabulate_adaptively(
            rest,
            [-edge, 0.0, edge],
            lambda errors, _: self._close_enough(errors, typical),
            _SEASONAL_SPLITS,
            progress,
        )


Table = RevenueTable | MerchantTable


def look_up(
    revenue: Floats,
    scores: Floats,
    years: NDArray[np.intp],
    projects: NDArray[np.intp] | None = None,
) -> Floats:
    """Read one year's `revenue` at each path's score and historical year.

    The answer is [path, project], or [path] if each path's project is given.
    """
    place = (np.clip(scores, -REACH, REACH) + REACH) / (SCORES[1] - SCORES[0])
    below = np.minimum(place.astype(int), len(SCORES) - 2)
    index = (years,) if projects is None else (years, projects)
    share = (place - below)[:, None] if projects is None else place - below
    values: Floats = (1 - share) * revenue[below, *index] + share * revenue[below + 1, *index]
    return values


def table_error(tabled: Floats, full: Floats, historical: Floats) -> TableError:
    """Compare [sample, project] revenues. `historical` [project] scales a plant that lies idle."""
    scale = np.maximum(np.abs(full).mean(axis=0), 0.01 * np.abs(historical))
    scale = np.where(scale > 0, scale, np.abs(tabled).mean(axis=0))
    errors = np.divide(tabled - full, scale, out=np.zeros_like(full), where=scale > 0)
    return TableError(
        samples=len(errors),
        mean=max(errors.mean(axis=0).tolist(), key=abs),
        root_mean_square=float(np.sqrt((errors**2).mean(axis=0)).max()),
        largest=float(np.abs(errors).max()),
    )
