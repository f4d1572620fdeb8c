"""Scenarios followed to the end, each with its own price years and growth."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from wattworth.arrays import Floats, Integers
from wattworth.schemas.storage_investment import TableError
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.regression import STAY
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows
from wattworth.valuation.models.storage_investment.history import History
from wattworth.valuation.models.storage_investment.spreads import SCORES, Spreads, nearest_scores
from wattworth.valuation.models.storage_investment.table import Table, look_up, table_error
from wattworth.valuation.models.storage_investment.timing import Timing


@dataclass(frozen=True)
class Realised:
    """What the scenarios earn, and what full dispatch adds to the table's figures."""

    npvs: Floats
    """[path], under the policy."""
    by_history: Floats
    """[historical year]: the policy's mean discounted revenue, were every year like that one."""
    error: TableError
    value_gaps: Floats
    """[path]: full dispatch less table, under the policy. Zeros unless simulated."""
    npv_now_gaps: Floats
    """[path, project]: the same for building today."""
    expected_gaps: Floats
    """[date, project]: the same for building at any fixed date, as a mean."""
    mean_revenue: Floats
    """[year]: what the table gives the policy, before tax and not discounted."""


@dataclass(frozen=True)
class Scenarios:
    """Draws and values the scenarios of one request."""

    history: History
    spreads: Spreads
    table: Table
    flows: CashFlows
    seed: int
    checked: int
    """The scenario years to dispatch in full, as a check on the table."""

    def draw_states(self, paths: int) -> Floats:
        """Draw the owner's states, [date, factor, path]. With the seed they fix the scenarios."""
        random = np.random.default_rng([self.seed, 3])
        states = np.zeros((self.flows.dates, int(self.spreads.learns), paths))
        for date in range(1, self.flows.dates if self.spreads.learns else 0):
            states[date, 0] = self.spreads.next_scores(date - 1, states[date - 1, 0], random)
        return states

    def present_values(self, states: Floats, progress: Progress) -> Floats:
        """Return the revenue [date, project, path] that each scenario brings, in today's money."""
        flows = self.flows
        values = np.zeros((*flows.costs.shape, states.shape[2]))
        for step, (year, scores, drawn) in enumerate(self._draw(states)):
            revenue = look_up(self.table.revenue(year), scores, drawn).T.copy()
            for date in np.flatnonzero(flows.weights[:, year]):
                values[date] += flows.weights[date, year] * revenue
            progress((step + 1) / len(flows.years))
        return values

    def follow(self, timing: Timing, simulate: bool, progress: Progress) -> Realised:
        """Earn each year from the table, or with `simulate` by dispatching every project."""
        flows, paths = self.flows, np.arange(len(timing.dates))
        builds, projects = timing.projects != STAY, np.maximum(timing.projects, 0)
        npvs = np.where(builds, -flows.costs[timing.dates, projects], 0.0)
        for date in range(flows.dates if flows.ledger.factors.uncertain else 0):
            extra = flows.extra_costs(date, timing.states[date])[projects, paths]
            npvs -= extra * (builds & (timing.dates == date))
        by_history, mean_revenue = np.zeros(len(self.history)), np.zeros(flows.years.stop)
        value_gaps, expected_gaps = np.zeros(len(paths)), np.zeros_like(flows.costs)
        npv_now_gaps = np.zeros((len(paths), flows.costs.shape[1]))
        compared: list[tuple[Floats, Floats]] = []

        marks = np.linspace(0, 1 if simulate else 0.2, len(flows.years) + 1)
        for step, (year, scores, drawn) in enumerate(self._draw(timing.states)):
            weights = builds * flows.weights[timing.dates, year]
            for dates, revenue in self.table.cohorts(year):
                own = np.flatnonzero(weights * dates[timing.dates])
                earned = look_up(revenue, scores[own], drawn[own], projects[own])
                npvs[own] += weights[own] * earned
                mean_revenue[year] += earned.sum() / len(paths)
                mass = np.zeros((len(SCORES), revenue.shape[2]))
                places = nearest_scores(scores[own]), projects[own]
                np.add.at(mass, places, weights[own] / len(paths))
                by_history += np.einsum("sp,shp->h", mass, revenue)
            if simulate:
                share = stage(progress, marks[step], marks[step + 1])
                tabled, full = self._both_ways(year, scores, drawn, share, remember=False)
                gaps = full - tabled
                value_gaps += weights * gaps[paths, projects]
                npv_now_gaps += flows.weights[0, year] * gaps
                expected_gaps += np.outer(flows.weights[:, year], gaps.mean(axis=0))
                compared.append((tabled, full))
            progress(marks[step + 1])

        compared = compared if simulate else self._spot_check(stage(progress, 0.2, 1))
        tabled, full = (np.concatenate(part) for part in zip(*compared, strict=True))
        error = table_error(tabled, full, self.table.historical.mean(axis=0))
        return Realised(
            npvs + value_gaps,
            by_history,
            error,
            value_gaps,
            npv_now_gaps,
            expected_gaps,
            mean_revenue,
        )

    def _draw(self, states: Floats) -> Iterator[tuple[int, Floats, Integers]]:
        """Yield each operating year, its scores and its historical years, carrying `states` on."""
        random = np.random.default_rng([self.seed, 1])
        scores = np.zeros(states.shape[2])
        for year in range(1, self.flows.years.stop):
            if self.spreads.learns and year < len(states):
                scores = states[year, 0]
            else:
                scores = self.spreads.next_scores(year - 1, scores, random)
            if year in self.flows.years:
                yield year, scores, random.integers(len(self.history), size=len(scores))

    def _spot_check(self, progress: Progress) -> list[tuple[Floats, Floats]]:
        """Dispatch a Latin hypercube of scenario years, each as likely as it counts in an NPV."""
        random = np.random.default_rng([self.seed, 2])
        strata = (np.arange(self.checked) + 0.5) / self.checked
        importance = np.cumsum((self.flows.weights / self.flows.discount[:, None]).sum(axis=0))
        years = np.searchsorted(importance, strata * importance[-1]).tolist()
        scores = random.permutation(ndtri(strata))[:, None]
        drawn = random.permutation((strata * len(self.history)).astype(np.int64))[:, None]
        marks = np.linspace(0, 1, self.checked + 1)
        return [
            self._both_ways(year, scores[i], drawn[i], stage(progress, marks[i], marks[i + 1]))
            for i, year in enumerate(years)
        ]

    def _both_ways(
        self, year: int, scores: Floats, drawn: Integers, progress: Progress, remember: bool = True
    ) -> tuple[Floats, Floats]:
        """Return revenue [path, project] from the table and from full dispatch."""
        tabled = look_up(self.table.revenue(year), scores, drawn)
        full, count = np.empty_like(tabled), len(scores)
        for path, stretch in enumerate(self.spreads.stretch(year, scores)):
            share = stage(progress, path / count, (path + 1) / count)
            full[path] = self.table.dispatched(year, int(drawn[path]), stretch, share, remember)
        return tabled, full
