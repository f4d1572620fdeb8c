"""The historical price years, and each project's revenue when their spreads are stretched."""

import hashlib
import time
from collections.abc import Hashable

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.dispatch import (
    Dispatch,
    Plant,
    perfect_dispatch,
    rolling_dispatch,
    rolling_revenue,
)
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.market import plant_of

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

    def __init__(self, series: TimeSeries) -> None:
        prices, months = series.per_mwh(), series.months().astype(np.int64)
        _, run = np.unique(months, return_inverse=True)
        self.step_hours = series.step_hours
        self._months = months % 12
        self._means = (np.bincount(run, prices) / np.bincount(run))[run]
        self._swings = prices - self._means
        self.key = hashlib.sha256(prices.tobytes() + months.tobytes()).digest(), self.step_hours

    def stretched(self, stretch: Floats) -> Floats:
        prices: Floats = self._means + self._swings * stretch[self._months]
        return prices


class History:
    """The whole years of a request's price series."""

    def __init__(self, request: StorageInvestmentRequest) -> None:
        self._request = request
        self._years = [_PriceYear(year) for years in request.whole_years for year in years]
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
        prices, revenues = year.stretched(stretch), np.empty(count)
        if len(REMEMBERED) > _MOST_REMEMBERED:
            REMEMBERED.clear()
        # A search under `forbid` may stop early, so its revenue is no function of the key.
        known = REMEMBERED if remember and not self._forbid else {}
        market = year.key, stretch.tobytes(), self._window
        for project, plant in enumerate(self._plants):
            share = stage(progress, project / count, (project + 1) / count)
            if (revenue := known.get((market, plant))) is None:
                revenue = self._dispatch(prices, year.step_hours, plant, share)
            revenues[project] = known[market, plant] = revenue
            share(1.0)
        return revenues

    def delivered_mwh(self, progress: Progress) -> Floats:
        """Return each project's mean yearly delivery on the history, and warn of heavy wear."""
        delivered = np.zeros(len(self._plants))
        for index, plant in enumerate(self._plants):
            marks = (index + np.linspace(0, 1, len(self) + 1)) / len(delivered)
            given = 0.0
            for at, year in enumerate(self._years):
                share = stage(progress, marks[at], marks[at + 1])
                given += self._delivery(year, plant, share) / len(self)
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

    def _delivery(self, year: _PriceYear, plant: Plant, progress: Progress) -> float:
        """Return the MWh delivered, less any that are taken in again within the same step."""
        prices = year.stretched(np.ones(12))
        wear = plant.cycle_cost_per_mwh + _TIE_BREAK * (float(np.abs(prices).mean()) or 1.0)
        frugal = plant._replace(cycle_cost_per_mwh=wear)
        run = self._schedule(prices, year.step_hours, frugal, progress)
        return float(np.maximum(run.discharge_mw - run.charge_mw, 0).sum() * year.step_hours)

    def _dispatch(self, prices: Floats, step: float, plant: Plant, progress: Progress) -> float:
        if self._foresight.mode == "rolling" and not self._forbid:
            window = self._foresight.known_hours, self._foresight.horizon_hours
            open_end = self._foresight.series_end == "open"
            return rolling_revenue(
                prices, step, plant, *window, open_end=open_end, progress=progress
            )
        return self._schedule(prices, step, plant, progress).revenue

    def _schedule(self, prices: Floats, step: float, plant: Plant, progress: Progress) -> Dispatch:
        foresight, forbid = self._foresight, self._forbid
        limit = min(_SECONDS_PER_SEARCH, max(0.0, self._deadline - time.monotonic()))
        if foresight.mode == "rolling":
            run = rolling_dispatch(
                prices,
                step,
                plant,
                foresight.known_hours,
                foresight.horizon_hours,
                forbid,
                open_end=foresight.series_end == "open",
                time_limit=limit,
                progress=progress,
            )
        else:
            run = perfect_dispatch(prices, step, plant, forbid, time_limit=limit, progress=progress)
        self._unproven += run.status != "optimal"
        return run
