"""The money that following a policy brings in each year, on average."""

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.finance import PURPOSES
from wattworth.valuation.models.staged_investment.book import Outlook
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows


class Ledger:
    """Sums over scenarios, both plain and weighted by each scenario's NPV.

    A move counts with the cash expected at its date or, with `hindsight`, with what it turns out
    to bring.
    """

    def __init__(self, flows: CashFlows, hindsight: bool = False) -> None:
        self._flows, self._hindsight = flows, hindsight
        self._totals: dict[int, Floats] = {}
        self._moments = np.zeros(3)

    def add(self, moves: NDArray[np.int32], history: Floats, npv: Floats) -> None:
        """Take in `moves[date, path]` of a chunk of scenarios."""
        weights = np.array([np.ones_like(npv), npv])
        self._moments += np.array([len(npv), npv.sum(), npv @ npv])
        for date, made in enumerate(moves):
            if len(paths := np.flatnonzero(made >= 0)):
                book, outlook = self._flows.book(date), self._outlook(date)
                own = np.ascontiguousarray(weights[:, paths])
                totals = book.totals(outlook, history, paths, made[paths].astype(np.int64), own)
                self._totals[date] = self._totals.get(date, 0) + totals

    def _outlook(self, date: int) -> Outlook:
        return self._flows.outlook(self._flows.process.steps if self._hindsight else date)

    def expected(self, value: float) -> Floats:
        """Return the mean cash [purpose, year], given the mean NPV.

        That `value` is known far better than these scenarios tell it, so NPV serves as a control
        variate: every amount moves by its covariance with NPV, until the discounted years add up.
        Where the scenarios are too alike for that, the savings take up the difference.
        """
        flows, paths = self._flows, self._moments[0]
        cash = np.zeros((2, len(PURPOSES), len(flows.discounts)))
        for date, totals in self._totals.items():
            cash += flows.book(date).cash(self._outlook(date), totals / paths)
        (plain, weighted), (mean, square) = cash, self._moments[1:] / paths
        variance, slopes = square - mean**2, weighted - mean * plain
        short = value - flows.owner.worth(plain)
        response = flows.owner.worth(slopes)
        if response > 1e-9 * square and short**2 < 36 * variance / paths:
            return np.asarray(plain + short / response * slopes)
        savings = np.outer(flows.owner.after_tax("savings"), np.abs(plain[0]))
        if (worth := flows.owner.worth(savings)) > 0:
            plain += short / worth * savings
        return np.asarray(plain)
