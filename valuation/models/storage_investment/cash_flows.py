"""Each project's expected NPV at each date, from what is known then."""

import numpy as np
from scipy.interpolate import CubicSpline

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.storage_investment.spreads import (
    PRIOR,
    REACH,
    SCORES,
    Spreads,
    normal_weights,
)
from wattworth.valuation.models.storage_investment.table import RevenueTable


class CashFlows:
    """Deciding at date t costs `cost` then, and earns year t + k + 1 discounted by exp(−r·k).

    k runs from `construction_years` for `lifetime_years`. All money here is today's.
    """

    def __init__(
        self,
        request: StorageInvestmentRequest,
        spreads: Spreads,
        table: RevenueTable,
        progress: Progress,
    ) -> None:
        self.dates = request.decision_years + 1
        self.years = range(request.construction_years + 1, request.last_year + 1)
        """The years in which some plant could run."""
        discount = np.exp(-request.discount_rate * np.arange(request.last_year + 1))
        self.discount: Floats = discount[: self.dates]
        self.weights = np.zeros((self.dates, request.last_year + 1))
        """[date, year]: what money earned in a year is worth to a plant decided at a date."""
        for date in range(self.dates):
            first = date + request.construction_years
            last = first + request.lifetime_years
            self.weights[date, first + 1 : last + 1] = discount[first:last]
        self.costs: Floats = np.outer(self.discount, [p.cost for p in request.projects]) + np.outer(
            self.weights.sum(axis=1), [p.fixed_cost_per_year for p in request.projects]
        )
        """[date, project]: investment and fixed operating costs."""

        npvs = np.repeat(-self.costs[:, None, :], len(SCORES), axis=1)
        self.expected: Floats = -self.costs
        """[date, project]: the NPV of building at a date whatever happens."""
        for done, year in enumerate(self.years):
            revenue = table.revenue(year).mean(axis=1)
            self.expected += np.outer(self.weights[:, year], PRIOR @ revenue)
            for date in np.flatnonzero(self.weights[:, year]).tolist():
                npvs[date] += self.weights[date, year] * _given(spreads.link(date, year), revenue)
            progress((done + 1) / len(self.years))
        self._curves = [CubicSpline(SCORES, curve) for curve in npvs]

    def npvs(self, date: int, states: Floats) -> Floats:
        """Return [project, path] at `states[factor, path]`."""
        if date == 0 or len(states) == 0:
            return np.repeat(self.expected[date][:, None], states.shape[1], axis=1)
        return np.asarray(self._curves[date](np.clip(states[0], -REACH, REACH)).T, dtype=float)


def _given(link: float, revenue: Floats) -> Floats:
    """Return the mean of `revenue[score, project]`, given a score with that correlation."""
    if link == 0:
        return np.asarray(PRIOR @ revenue, dtype=float)
    if link == 1:
        return revenue
    means: Floats = normal_weights(link * SCORES, (1 - link**2) ** 0.5) @ revenue
    return means
