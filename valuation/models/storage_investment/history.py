"""The historical price years, and each project's revenue when their spreads are stretched."""

import hashlib
import time
from collections.abc import Hashable

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.reserves import ReserveProduct
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.ageing import stress_of
from wattworth.valuation.engines.dispatch import Dispatch, Market, Plant, rolling_revenue
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.market import market_of, operate, plant_of
from wattworth.valuation.models.storage_investment.schedules import Outcome

_SECONDS_PER_SEARCH, _SECONDS_PER_JOB = 20.0, 3600.0
"""How long to search for the best schedule under `forbid`: in one year, and in all of a job's."""
_MANY_CYCLES = 1100
"""A year: more than three a day."""
_TIE_BREAK = 1e-7
"""A cycle cost, as a share of the mean price, that ends cycling which earns nothing."""
_MOST_REMEMBERED = 30_000
REMEMBERED: dict[Hashable, float] = {}
"""Revenues that this process has dispatched, which the cases of a sweep mostly share."""


class _PriceYear:
    """One year's prices, split into monthly means and the swings about them."""

    def __init__(self, series: TimeSeries, reserves: list[ReserveProduct]) -> None:
        self.series, self.products = series, [product.name for product in reserves]
        self._market = market_of(series, reserves)
        prices, months = series.per_mwh(), series.months().astype(np.int64)
        _, run = np.unique(months, return_inverse=True)
        self.step_hours = series.step_hours
        self._months = months % 12
        self._means = (np.bincount(run, prices) / np.bincount(run))[run]
        self._swings = prices - self._means
        clock = series.local_times().tobytes()
        self.key = hashlib.sha256(prices.tobytes() + clock).digest(), self.step_hours

    def market(self, stretch: Floats, level: float = 1.0) -> Market:
        """Stretch the spreads by each month's β, and multiply the reserve prices by `level`."""
        reserves = [own._replace(prices=level * own.prices) for own in self._market.reserves]
        return Market(self._means + self._swings * stretch[self._months], self.step_hours, reserves)

    def settle(self, sold: Floats) -> tuple[float, Floats]:
        """Return what net sales by step earn at the monthly means, and from each month's swings."""
        return float(sold @ self._means), np.bincount(self._months, sold * self._swings, 12).astype(
            float
        )


class History:
    """The whole years of a request's price series."""

    def __init__(self, request: StorageInvestmentRequest) -> None:
        self._request = request
        self._years = [
            _PriceYear(year, request.reserves_of(index))
            for index, years in enumerate(request.whole_years)
            for year in years
        ]
        self.products = list(dict.fromkeys(name for year in self._years for name in year.products))
        """The names of all reserves."""
        self._outcomes: dict[Hashable, Outcome] = {}
        self._plants = [plant_of(project.storage) for project in request.projects]
        self._foresight, self._forbid = request.foresight, request.simultaneous == "forbid"
        self._unproven = 0
        self._worn: list[str] = []
        self._window = request.foresight.model_dump_json()
        self._deadline = time.monotonic() + _SECONDS_PER_JOB

    def __len__(self) -> int:
        return len(self._years)

    def revenue(
        self, index: int, stretch: Floats, progress: Progress, remember: bool = True
    ) -> Floats:
        """Dispatch every project on one historical year, stretched by each month's β."""
        year, count = self._years[index], len(self._plants)
        market, revenues = year.market(stretch), np.empty(count)
        if len(REMEMBERED) > _MOST_REMEMBERED:
            REMEMBERED.clear()
        # A search under `forbid` may stop early, so its revenue is no function of the key.
        known = REMEMBERED if remember and not self._forbid else {}
        key = year.key, stretch.tobytes(), self._window
        for project, plant in enumerate(self._plants):
            share = stage(progress, project / count, (project + 1) / count)
            if (revenue := known.get((key, plant))) is None:
                revenue = self._dispatch(year, market, project, share)
            revenues[project] = known[key, plant] = revenue
            share(1.0)
        return revenues

    def outcome(
        self,
        index: int,
        project: int,
        stretch: Floats,
        level: float,
        size: float,
        progress: Progress,
    ) -> Outcome:
        """Dispatch one project, with its capacity times `size` and reserve prices times `level`."""
        key = index, project, stretch.tobytes(), level, size
        if key not in self._outcomes:
            year, plant = self._years[index], self._plants[project]
            plant = plant._replace(energy_mwh=size * plant.energy_mwh)
            run = self._frugal(year, year.market(stretch, level), project, plant, progress)
            self._outcomes[key] = self._outcome(year, project, plant, run)
        return self._outcomes[key]

    def delivered_mwh(self, progress: Progress) -> Floats:
        """Return each project's mean yearly delivery on the history, and warn of heavy wear."""
        delivered = np.zeros(len(self._plants))
        for index, plant in enumerate(self._plants):
            marks = (index + np.linspace(0, 1, len(self) + 1)) / len(delivered)
            given = 0.0
            for at, year in enumerate(self._years):
                share = stage(progress, marks[at], marks[at + 1])
                given += self._delivery(year, index, share) / len(self)
                share(1.0)
            delivered[index] = plant.availability * given
            cycles = delivered[index] / (plant.discharge_efficiency * plant.energy_mwh)
            if cycles > _MANY_CYCLES and not plant.cycle_cost_per_mwh:
                life = max(self._request.lifetime_years, 10)
                self._worn += [
                    f"{words} Set its cycle_cost_per_mwh."
                    for words in wear_warnings(cycles, life, f"projects[{index}]")
                ]
        return delivered

    def warnings(self) -> list[str]:
        """Return what to know about the dispatches so far."""
        if not self._unproven:
            return self._worn
        return [
            *self._worn,
            f"With simultaneous flows forbidden, {self._unproven:,} dispatched years reached a "
            "time or size limit. Their schedules are feasible, but revenue may be understated.",
        ]

    def _outcome(self, year: _PriceYear, project: int, plant: Plant, run: Dispatch) -> Outcome:
        takings = year.market(np.ones(12)).takings(plant, run)
        share, kept = plant.availability, 1 - plant.transmission_loss
        flat, swings = year.settle(share * (takings.given * kept - takings.taken / kept))
        paid = dict(zip(year.products, takings.reserves, strict=True))
        burnt = np.minimum(run.charge_mw, run.discharge_mw).sum() * year.step_hours
        cycles = takings.given.sum() / (plant.discharge_efficiency * plant.energy_mwh)
        calendar = cycling = 0.0
        if (ageing := self._request.projects[project].ageing) and not ageing.warranty:
            levels = np.append(plant.initial_level, run.level_mwh / plant.energy_mwh)
            calendar, cycling = stress_of(levels, year.step_hours, ageing.temperature_c, cycles)
        return Outcome(
            np.array(
                [calendar, *(share * np.array([cycling, takings.given.sum() - burnt, cycles]))]
            ),
            np.array([flat, -takings.wear.sum()]),
            swings,
            np.array([np.sum(paid.get(name, 0.0)) for name in self.products], float),
        )

    def _delivery(self, year: _PriceYear, project: int, progress: Progress) -> float:
        """Return the MWh delivered, less any that are taken in again within the same step."""
        run = self._frugal(year, year.market(np.ones(12)), project, self._plants[project], progress)
        return float(np.maximum(run.discharge_mw - run.charge_mw, 0).sum() * year.step_hours)

    def _frugal(
        self, year: _PriceYear, market: Market, project: int, plant: Plant, progress: Progress
    ) -> Dispatch:
        """Dispatch without any cycling that earns nothing."""
        wear = plant.cycle_cost_per_mwh + _TIE_BREAK * (float(np.abs(market.prices).mean()) or 1.0)
        return self._schedule(
            year, market, project, plant._replace(cycle_cost_per_mwh=wear), progress
        )

    def _dispatch(
        self, year: _PriceYear, market: Market, project: int, progress: Progress
    ) -> float:
        plant = self._plants[project]
        if self._foresight.mode == "rolling" and not self._forbid and market.is_plain(plant):
            window = self._foresight.known_hours, self._foresight.horizon_hours
            open_end = self._foresight.series_end == "open"
            return rolling_revenue(
                market.prices, year.step_hours, plant, *window, open_end=open_end, progress=progress
            )
        return self._schedule(year, market, project, plant, progress).revenue

    def _schedule(
        self, year: _PriceYear, market: Market, project: int, plant: Plant, progress: Progress
    ) -> Dispatch:
        limit = min(_SECONDS_PER_SEARCH, max(0.0, self._deadline - time.monotonic()))
        rules = self._foresight, self._request.simultaneous
        run = operate(
            market, year.series, plant, *rules, limit, progress, ("projects", project, "storage")
        )
        self._unproven += run.status != "optimal"
        return run
