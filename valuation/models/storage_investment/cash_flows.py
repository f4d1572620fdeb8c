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
from wattworth.valuation.models.storage_investment.table import Table


class CashFlows:
    """Deciding at date t pays the capital from then on, and earns in the years t + k + 1.

    k runs from `construction_years` for `lifetime_years`. Money is after tax, discounted to today.
    """

    def __init__(
        self,
        request: StorageInvestmentRequest,
        spreads: Spreads,
        table: Table,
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
        incentives, added = np.zeros((2, *self.capital.shape))
        self._learns = spreads.learns
        for date in range(self.dates):
            running = ledger.operating_years(date)
            self.weights[date, running] = worth[running]
            for project in range(count):
                self.capital[date, project] = -ledger.owner.worth(ledger.capital(date, project))
                added[date, project] = -ledger.owner.worth(ledger.added_cells(date, project))
                paid = ledger.production_incentive(date, project)
                incentives[date, project] = ledger.owner.worth(paid)
        fixed = [project.fixed_cost_per_year for project in request.projects]
        self._outlays = self.capital + added
        self.costs: Floats = self._outlays + np.outer(self.weights.sum(axis=1), fixed) - incentives
        """[date, project]: the mean of all that does not depend on market prices."""

        self.mean_revenue = np.zeros((self.dates, request.last_year + 1, count))
        """[date, year, project]: expected revenue, before tax and not discounted."""
        self.by_history = np.zeros((self.dates, *table.historical.shape))
        """[date, historical year, project]: expected revenue, were every year like that one."""
        npvs = np.repeat(-self.costs[:, None, :], len(SCORES), axis=1)
        self.expected: Floats = -self.costs
        """[date, project]: the NPV of building at a date whatever happens."""
        for done, year in enumerate(self.years):
            for dates, tabled in table.cohorts(year):
                revenue, weights = tabled.mean(axis=1), dates * self.weights[:, year]
                self.mean_revenue[dates, year] = PRIOR @ revenue
                self.expected += np.outer(weights, PRIOR @ revenue)
                self.by_history += weights[:, None, None] * np.tensordot(PRIOR, tabled, 1)
                for date in np.flatnonzero(weights).tolist():
                    npvs[date] += weights[date] * given_score(spreads.link(date, year), revenue)
            progress((done + 1) / len(self.years))
        self._curves = [CubicSpline(SCORES, curve) for curve in npvs]

    def npvs(self, date: int, states: Floats) -> Floats:
        """Return [project, path] at `states[factor, path]`."""
        if date == 0 or not self._learns:
            npvs = np.repeat(self.expected[date][:, None], states.shape[1], axis=1)
        else:
            npvs = np.asarray(self._curves[date](np.clip(states[0], -REACH, REACH)).T, dtype=float)
        return npvs - self.extra_costs(date, states) if self.ledger.factors.uncertain else npvs

    def extra_costs(self, date: int, states: Floats) -> Floats:
        """Return by how much each project costs more than its mean, as [project, path]."""
        extra = np.zeros((self.costs.shape[1], states.shape[1]))
        for project, mean in enumerate(self._outlays[date]):
            extra[project] = self.ledger.outlays(date, project, states) - mean
        return extra


def given_score(link: float, revenue: Floats) -> Floats:
    """Return the mean of `revenue[score, project]`, given a score with that correlation."""
    if link == 0:
        return np.asarray(PRIOR @ revenue, dtype=float)
    if link == 1:
        return revenue
    means: Floats = normal_weights(link * SCORES, (1 - link**2) ** 0.5) @ revenue
    return means
