"""Revenue with reserves, or at a capacity that changes, from a few dispatched years.

What a schedule earns is linear in each month's β and in the level of reserve prices. So each plant
is dispatched in a few typical markets, and in any other it runs the best of those schedules. That
is done at a few sizes, with a spline between them.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import OperatingYear, StorageInvestmentRequest
from wattworth.schemas.storage_investment.work import Detail
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.storage_investment.cells import Life, life_of
from wattworth.valuation.models.storage_investment.history import History
from wattworth.valuation.models.storage_investment.schedules import (
    CYCLES,
    DELIVERED,
    MONEY,
    STRESS,
    Outcome,
    Schedules,
)
from wattworth.valuation.models.storage_investment.spreads import Spreads

_SMALLEST, _SIZE_RATIO = 0.05, 1.3
"""The least size that is dispatched, and the most by which two neighbours differ."""


class MerchantTable:
    """Every project's revenue on every historical year, by year, score and date of decision."""

    def __init__(
        self,
        request: StorageInvestmentRequest,
        history: History,
        spreads: Spreads,
        progress: Progress,
    ) -> None:
        self._request, self._history, self._spreads = request, history, spreads
        self._dates = np.arange(request.decision_years + 1)
        self._years = range(request.construction_years + 1, request.last_year + 1)
        count = len(request.projects)
        self._markets = [self._typical_markets(request.detail(index)) for index in range(count)]
        self._plants = [
            self._study(project, stage(progress, project / count, (project + 1) / count))
            for project in range(count)
        ]
        self.historical: Floats = np.transpose([plant.historical for plant in self._plants])
        """Revenue of new cells on the history as it stands, [historical year, project]."""
        self._lives = [
            [self._life(project, plant, date) for date in range(len(self._dates))]
            for project, plant in enumerate(self._plants)
        ]

    def cohorts(self, year: int) -> Iterator[tuple[NDArray[np.bool_], Floats]]:
        """Yield the dates whose plants earn alike in a year, and [score, history, project]."""
        by_size = [plant.revenue(year) for plant in self._plants]
        for date in self._running(year):
            own = zip(self._plants, self._sizes(date, year), by_size, strict=True)
            yield (
                self._dates == date,
                np.stack([p.at(size, each) for p, size, each in own], axis=-1),
            )

    def revenue(self, year: int) -> Floats:
        """Return the revenue of the oldest plants that could run in a year."""
        return next(self.cohorts(year))[1]

    def dispatched(
        self, year: int, index: int, stretch: Floats, progress: Progress, remember: bool
    ) -> Floats:
        """Return the same, for one historical year and β, by dispatching in full."""
        level, sizes = self._request.reserve_level(year), self._sizes(self._running(year)[0], year)
        revenues, marks = np.zeros(len(sizes)), np.linspace(0, 1, len(sizes) + 1)
        for project, size in enumerate(sizes):
            share, run = stage(progress, marks[project], marks[project + 1]), max(size, _SMALLEST)
            outcome = self._history.outcome(index, project, stretch, level, run, share)
            revenues[project] = size / run * outcome.revenue(stretch, level)
        return revenues

    def delivered_mwh(self) -> Floats:
        """Return the mean delivery as [date, year, project]."""
        delivered = np.zeros((len(self._dates), self._years.stop, len(self._plants)))
        for year in self._years:
            for date in self._running(year):
                own = zip(self._plants, self._sizes(date, year), strict=True)
                delivered[date, year] = [plant.mean(year, size)[DELIVERED] for plant, size in own]
        return delivered

    def operation(self, date: int, project: int) -> list[OperatingYear]:
        """Describe each year of a project that is decided at a date."""
        plant, names = self._request.projects[project], ["energy", "wear", *self._history.products]
        rows, added = [], plant.augmentations
        for age, (middle, end) in enumerate(zip(*self._lives[project][date], strict=True)):
            year = self._years.start + date + age
            mean = self._plants[project].mean(year, middle)
            rows.append(
                OperatingYear(
                    year=year,
                    added_mwh=sum(cells.energy_mwh for cells in added if cells.after_years == age),
                    capacity_mwh=middle * plant.storage.energy_mwh,
                    end_capacity_mwh=end * plant.storage.energy_mwh,
                    cycles=mean[CYCLES],
                    revenue=mean[MONEY].sum(),
                    revenue_by_product=dict(zip(names, mean[MONEY].tolist(), strict=True)),
                )
            )
        return rows

    def _running(self, year: int) -> range:
        last = year - self._years.start
        first = max(0, last - self._request.lifetime_years + 1)
        return range(first, min(last + 1, len(self._dates)))

    def _sizes(self, date: int, year: int) -> list[float]:
        return [lives[date].middle[year - self._years.start - date] for lives in self._lives]

    def _life(self, project: int, plant: Schedules, date: int, times: float = 1.0) -> Life:
        def stress(age: int, size: float) -> Floats:
            sums = plant.mean(self._years.start + date + age, max(size, plant.sizes[0]))[STRESS]
            return times * np.maximum(sums, 0)

        return life_of(self._request.projects[project], self._request.lifetime_years, stress)

    def _study(self, project: int, progress: Progress) -> Schedules:
        """Dispatch new cells, see from that which sizes the plant could reach, and add those."""
        schedules = partial(Schedules, self._request, self._spreads)
        changes = self._request.projects[project].changes_size
        found = {1.0: self._dispatch(project, 1.0, stage(progress, 0, 0.3 if changes else 1))}
        new = schedules(found)
        ends = [(date, times) for date in (0, len(self._dates) - 1) for times in (0.6, 1.3)]
        reached = np.array([self._life(project, new, *end).middle for end in ends])
        sizes: list[float] = []
        bends = reached.min() < 0.9 and reached.max() <= 1  # A curve takes three sizes in all.
        if reached.min() < 1:
            sizes += _steps(np.clip(reached.min(), _SMALLEST, 0.95), 2 if bends else 1)
        if reached.max() > 1:
            sizes += _steps(max(reached.max(), 1.05), 1)
        for done, size in enumerate(sizes):
            share = stage(
                progress, 0.3 + 0.7 * done / len(sizes), 0.3 + 0.7 * (done + 1) / len(sizes)
            )
            found[size] = self._dispatch(project, size, share)
        return schedules(found)

    def _dispatch(self, project: int, size: float, progress: Progress) -> Outcome:
        """Return the outcomes, stacked as [market, historical year, …]."""
        markets = self._markets[project]
        shape = len(markets), len(self._history)
        marks, runs = np.linspace(0, 1, math.prod(shape) + 1), []
        for done, (market, index) in enumerate(np.ndindex(shape)):
            share = stage(progress, marks[done], marks[done + 1])
            runs.append(self._history.outcome(index, project, *markets[market], size, share))
            share(1.0)
        parts = (np.array(part) for part in zip(*runs, strict=True))
        return Outcome(*(part.reshape(*shape, *part.shape[1:]) for part in parts))

    def _typical_markets(self, detail: Detail) -> list[tuple[Floats, float]]:
        """Start from the history, and keep adding the market that best stands for those to come."""
        request, spreads = self._request, self._spreads
        scores = np.linspace(-3, 3, 13) if spreads.volatility else np.zeros(1)
        markets, chances = [(np.ones(12), 1.0)], [0.0]
        for year in self._years:
            markets += [(own, request.reserve_level(year)) for own in spreads.stretch(year, scores)]
            # Late years count for less, but never for nothing.
            discount = math.exp(-min(request.continuous_rate * (year - self._years.start), 3))
            chances += list(discount * len(self._running(year)) ** 0.5 * np.exp(-(scores**2) / 2))
        stretches, levels = (np.log(np.array(part) + 0.05) for part in zip(*markets, strict=True))
        # A schedule depends most on how spreads compare with reserve prices.
        places = np.hstack([stretches - levels[:, None], stretches / 3]) / 12**0.5
        apart, weights = cdist(places, places, "sqeuclidean"), np.array(chances) / sum(chances)
        chosen, nearest = [0], apart[0]
        while len(chosen) < detail.most and nearest @ weights > detail.close_enough:
            chosen.append(int((np.minimum(apart, nearest) @ weights).argmin()))
            nearest = np.minimum(nearest, apart[chosen[-1]])
        return [markets[index] for index in chosen]


def _steps(end: float, least: int) -> list[float]:
    """Return sizes from 1, which is left out, to `end`."""
    count = max(least, math.ceil(abs(math.log(end, _SIZE_RATIO))))
    return [float(size) for size in np.geomspace(1, end, min(count, 6) + 1)[1:]]
