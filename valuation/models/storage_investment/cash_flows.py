"""Each project's expected NPV at each date, from what is known then."""

import numpy as np
from scipy.interpolate import CubicSpline

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.storage_investment.ledger import Ledger
from wattworth.valuation.models.storage_investment.spreads import (
    PRIOR,
    REACH,
    SCORES,
    Spreads,
    normal_weights,
)
from wattworth.valuation.models.storage_investment.table import RevenueTable


class CashFlows:
    """Deciding at date t pays the capital from then on, and earns in the years t + k + 1.

    k runs from `construction_years` for `lifetime_years`. Money is after tax, discounted to today.
    """

    def __init__(
        self,
        request: StorageInvestmentRequest,
        spreads: Spreads,
        table: RevenueTable,
        ledger: Ledger,
        progress: Progress,
    ) -> None:
        self.ledger, self.dates = ledger, request.decision_years + 1
        self.years = range(request.construction_years + 1, request.last_year + 1)
        """The years in which some plant could run."""
        self.discount: Floats = ledger.discounts[: self.dates]
        self.weights = np.zeros((self.dates, request.last_year + 1))
        """[date, year]: what a year's revenue is worth to a plant decided at a date."""
        worth = ledger.kept * ledger.timing * np.roll(ledger.discounts, 1)
        count = len(request.projects)
        self.capital = np.zeros((self.dates, count))
        """[date, project]: the investment, less what rebates, tax and a loan give back."""
        incentives = np.zeros_like(self.capital)
        for date in range(self.dates):
            running = ledger.operating_years(date)
            self.weights[date, running] = worth[running]
            for project in range(count):
                self.capital[date, project] = -ledger.owner.worth(ledger.capital(date, project))
                paid = ledger.production_incentive(date, project)
                incentives[date, project] = ledger.owner.worth(paid)
        fixed = [project.fixed_cost_per_year for project in request.projects]
        self.costs: Floats = self.capital + np.outer(self.weights.sum(axis=1), fixed) - incentives
        """[date, project]: all that does not depend on prices."""

        self.mean_revenue = np.zeros((request.last_year + 1, count))
        """[year, project]: expected revenue, before tax and not discounted."""
        self.by_history = np.zeros((self.dates, *table.historical.shape))
        """[date, historical year, project]: expected revenue, were every year like that one."""
        npvs = np.repeat(-self.costs[:, None, :], len(SCORES), axis=1)
        self.expected: Floats = -self.costs
        """[date, project]: the NPV of building at a date whatever happens."""
        for done, year in enumerate(self.years):
            tabled = table.revenue(year)
            revenue = tabled.mean(axis=1)
            self.mean_revenue[year] = PRIOR @ revenue
            self.expected += np.outer(self.weights[:, year], self.mean_revenue[year])
            self.by_history += self.weights[:, year, None, None] * np.tensordot(PRIOR, tabled, 1)
            for date in np.flatnonzero(self.weights[:, year]).tolist():
                known = given_score(spreads.link(date, year), revenue)
                npvs[date] += self.weights[date, year] * known
            progress((done + 1) / len(self.years))
        self._curves = [CubicSpline(SCORES, curve) for curve in npvs]

    def npvs(self, date: int, states: Floats) -> Floats:
        """Return [project, path] at `states[factor, path]`."""
        if date == 0 or len(states) == 0:
            return np.repeat(self.expected[date][:, None], states.shape[1], axis=1)
        return np.asarray(self._curves[date](np.clip(states[0], -REACH, REACH)).T, dtype=float)


def given_score(link: float, revenue: Floats) -> Floats:
    """Return the mean of `revenue[score, project]`, given a score with that correlation."""
    if link == 0:
        return np.asarray(PRIOR @ revenue, dtype=float)
    if link == 1:
        return revenue
    means: Floats = normal_weights(link * SCORES, (1 - link**2) ** 0.5) @ revenue
    return means
