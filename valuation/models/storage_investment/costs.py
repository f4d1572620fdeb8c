"""The price factors that projects' costs follow, and the owner's state with them."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.factors import correlation_matrix
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.processes import GaussianProcess, log_prices
from wattworth.valuation.models.storage_investment.spreads import PRIOR, SCORES


class CostFactors:
    """The logarithms of the uncertain factors are the last rows of the owner's state."""

    def __init__(self, request: StorageInvestmentRequest) -> None:
        factors, years = request.factors, range(request.last_year + 2)
        self.uncertain = request.uncertain_factors
        self._names = [project.cost_factor for project in request.projects]
        trends = {name: [own.log_growth(year) for year in years] for name, own in factors.items()}
        self._means = np.exp([trends.get(name, [0.0] * len(years)) for name in self._names])
        kept = [list(factors).index(name) for name in self.uncertain]
        self._process = log_prices(
            np.diff(np.reshape([trends[name] for name in self.uncertain], (-1, len(years)))).T,
            [factors[name].volatility for name in self.uncertain],
            [factors[name].reversion_rate for name in self.uncertain],
            correlation_matrix(factors, request.correlations)[np.ix_(kept, kept)],
        )

    def joined(self, spreads: GaussianProcess) -> GaussianProcess:
        """Return the owner's whole state. Costs move independently of spreads."""
        if not self.uncertain:
            return spreads
        own, steps, first = self._process, spreads.steps, spreads.factors
        covariance = np.pad(own.covariance[:steps], ((0, 0), (first, 0), (first, 0)))
        covariance[:, :first, :first] = spreads.covariance
        return GaussianProcess(
            np.append(spreads.start, own.start),
            np.hstack([spreads.shift, own.shift[:steps]]),
            np.hstack([spreads.decay, own.decay[:steps]]),
            covariance,
            logarithmic=True,
        )

    def level(self, project: int, date: int, year: int, states: Floats | None = None) -> Floats:
        """Return the mean multiple of today's cost in a year, given any states of a date."""
        if states is None or self._names[project] not in self.uncertain:
            return self._means[project, year : year + 1]
        row, (level, power) = self._row(project), self._process.forecast(date)
        return np.asarray(level[year - date, row] * np.exp(power[year - date, row] * states[row]))

    def outcomes(self, project: int, date: int, states: Floats | None) -> tuple[Floats, Floats]:
        """Return a date's multiples and their chances: in `states`, or else as seen from today."""
        levels = self.level(project, date, date, states)
        if states is not None or self._names[project] not in self.uncertain:
            return levels, np.full(len(levels), 1 / len(levels))
        row = self._row(project)
        scatter = np.exp(self._process.moments[1][date, row, row] ** 0.5 * SCORES)
        return levels * scatter / (PRIOR @ scatter), PRIOR

    def _row(self, project: int) -> int:
        return self.uncertain.index(self._names[project]) - len(self.uncertain)
