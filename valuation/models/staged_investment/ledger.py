"""The money that following a policy brings in each year, on average."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.regression import Outcomes
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows


class Ledger:
    """Sums over scenarios, both plain and weighted by each scenario's NPV."""

    def __init__(self, flows: CashFlows) -> None:
        self._flows = flows
        self.clear()

    def clear(self) -> None:
        """Forget every scenario."""
        self._money = np.zeros((2, len(self._flows.streams), self._flows.process.steps + 1))
        self._moments = np.zeros(3)

    def add(self, outcomes: Outcomes, npv: Floats) -> None:
        """Take in a chunk of scenarios."""
        weights = np.array([np.ones_like(npv), npv])
        self._moments += np.array([len(npv), npv.sum(), npv @ npv])
        for date, moves in enumerate(outcomes.moves):
            made = moves >= 0
            states = outcomes.states[date][:, made]
            self._money += self._flows.by_year(date, moves[made], states, weights[:, made])

    def expected(self, value: float) -> Floats:
        """Return the mean money [stream, year], given the mean NPV.

        That `value` is known far better than these scenarios tell it, so NPV serves as a control
        variate: every amount moves by its covariance with NPV, until the discounted years add up.
        """
        paths = self._moments[0]
        (plain, weighted), (mean, square) = self._money / paths, self._moments[1:] / paths
        variance, slopes = square - mean**2, weighted - mean * plain
        short = value - plain.sum(axis=0) @ self._flows.discounts
        response = slopes.sum(axis=0) @ self._flows.discounts
        if response > 1e-9 * square and short**2 < 36 * variance / paths:
            plain += short / response * slopes
        return np.asarray(plain)
