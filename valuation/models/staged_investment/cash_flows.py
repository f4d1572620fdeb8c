"""What each transition pays, given the prices known by some year."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.factors import FIXED, correlation_matrix
from wattworth.schemas.staged_investment import START, StagedInvestmentRequest
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.processes import GaussianProcess, log_prices
from wattworth.valuation.models.staged_investment import streams


class _Terms(NamedTuple):
    """Streams as weights @ [exp(power * x[year, factor]) for each term, and then 1]."""

    years: Integers
    factors: Integers
    powers: Floats
    weights: Floats


def price_process(request: StagedInvestmentRequest) -> GaussianProcess:
    """Build the factors' logarithms, year by year to the horizon."""
    factors = request.factors.values()
    trend = [[f.log_growth(year) for f in factors] for year in range(request.horizon_years + 1)]
    return log_prices(
        np.diff(trend, axis=0),
        [factor.volatility for factor in factors],
        [factor.reversion_rate for factor in factors],
        correlation_matrix(request.factors, request.correlations),
    )


class CashFlows:
    """The payoffs of a request's transitions, discounted to today."""

    def __init__(self, request: StagedInvestmentRequest) -> None:
        self.graph = request.graph()
        self.process = price_process(request)
        self.dates = request.decision_years + 1
        self.discounts = np.exp(-request.discount_rate * np.arange(request.horizon_years + 1))
        self._request = request
        self._terms: dict[tuple[int, int], _Terms] = {}
        self._forecasts: dict[int, list[tuple[Floats, Floats]]] = {}
        self._patterns: dict[int, Floats] = {}

        self.streams, self._amounts = streams.amounts(request, self.graph)
        factors = [*request.factors, FIXED]
        self._follows = np.array([factors.index(stream.factor) for stream in self.streams])

        self.today: Floats = self.expected(0, self.process.start[:, None])[:, 0]
        """The expected NPV of making each transition now."""
        first = self.graph.leaving(START)
        worth = self._terms_for(0, 0).weights.sum(axis=1)
        self.scale = float((np.abs(self._amounts[first]) @ worth).max())
        """The most money, in and out together, that a first purchase involves."""

    def expected(self, date: int, states: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """Return payoffs [transition, path] expected at `date`, from its `states[factor, path]`."""
        terms = self._terms_for(date, date)
        prices = _prices(terms, states[terms.factors])
        amounts = self._amounts[rows]
        if len(prices) <= amounts.shape[1]:
            return (amounts @ terms.weights) @ prices
        return amounts @ (terms.weights @ prices)

    def in_hindsight(self, date: int, history: Floats) -> Floats:
        """Return payoffs [transition, path] at `date`, knowing `history[year, factor, path]`.

        Years beyond the history count at their expected prices.
        """
        terms = self._terms_for(date, len(history) - 1)
        return self._amounts @ (terms.weights @ _prices(terms, history[terms.years, terms.factors]))

    def npv(self, moves: NDArray[np.int32], history: Floats) -> Floats:
        """Add up `in_hindsight` for `moves[date, path]`, in which −1 is no move."""
        total = np.zeros(moves.shape[1])
        for date, made in enumerate(moves):
            if len(paths := np.flatnonzero(made >= 0)):
                terms = self._terms_for(date, len(history) - 1)
                logs = _gather(history, terms.years, terms.factors, paths)
                worth = terms.weights @ _prices(terms, logs)
                total[paths] += np.einsum("ps,sp->p", self._amounts[made[paths]], worth)
        return total

    def numeraire(self) -> Floats:
        """Return each factor's share in what first purchases gain, midway through the decisions."""
        date, step = self.dates // 2, 1e-3
        nudges = step * np.eye(self.process.factors, self.process.factors + 1)
        states = self.process.moments[0][date][:, None] + nudges
        payoffs = self.expected(date, states, np.array(self.graph.leaving(START)))
        slopes = (payoffs[:, :-1] - payoffs[:, -1:]) / step
        gains = np.maximum(slopes, 0).sum(axis=0)
        total = gains.sum() + np.maximum(payoffs[:, -1] - slopes.sum(axis=1), 0).sum()
        shares: Floats = np.round(gains / total, 2) if total > 0 else gains
        return shares

    def by_year(
        self, date: int, moves: NDArray[np.int32], states: Floats, weights: Floats
    ) -> Floats:
        """Total the undiscounted money expected from moves at `date`, as [weighting, stream, year].

        Each path has a move, `states[factor, path]` and `weights[weighting, path]`.
        """
        pattern = self._pattern(date)
        money = np.zeros((len(weights), *pattern.shape))
        steady = np.zeros(1), np.ones((pattern.shape[1] - date, 1))
        for factor, (powers, ahead) in enumerate([*self._forecast(date), steady]):
            own = self._follows == factor
            logs = states[factor] if factor < len(states) else np.zeros(len(moves))
            amounts = weights[:, None] * self._amounts[:, own][moves].T
            money[:, own, date:] = amounts @ np.exp(np.outer(logs, powers)) @ ahead.T
        return money * pattern

    def _pattern(self, date: int) -> Floats:
        """Return the units [stream, year] of a transition made at `date`."""
        if date not in self._patterns:
            rows = [streams.units(self._request, stream, date) for stream in self.streams]
            self._patterns[date] = np.array(rows)
        return self._patterns[date]

    def _forecast(self, known: int) -> list[tuple[Floats, Floats]]:
        """For each factor, return powers, and weights [year from `known`, power] on them."""
        if known in self._forecasts:
            return self._forecasts[known]
        levels, powers = self.process.forecast(known)
        merged = self._forecasts[known] = []
        for level, power in zip(levels.T, powers.T, strict=True):
            # Under GBM every later year has the power 1, and so they all merge into one term.
            distinct, term = np.unique(np.round(power, 14), return_inverse=True)
            merged.append((distinct, level[:, None] * (term[:, None] == np.arange(len(distinct)))))
        return merged

    def _terms_for(self, date: int, known: int) -> _Terms:
        """Write the streams from `date` in the prices up to year `known`."""
        if (date, known) in self._terms:
            return self._terms[date, known]
        pattern = self._pattern(date) * self.discounts
        years, factors, exponents, weights = [], [], [], []
        for factor, (distinct, ahead) in enumerate(self._forecast(known)):
            units = pattern * (self._follows == factor)[:, None]
            weights += [units[:, date:known], units[:, known:] @ ahead]
            years += [*range(date, known), *[known] * len(distinct)]
            exponents += [*[1.0] * (known - date), *distinct]
            factors += [factor] * (known - date + len(distinct))
        fixed = pattern.sum(axis=1) * (self._follows == self.process.factors)
        varying = np.hstack(weights)
        used = varying.any(axis=0)
        self._terms[date, known] = _Terms(
            np.array(years)[used],
            np.array(factors)[used],
            np.array(exponents)[used],
            np.column_stack([varying[:, used], fixed]),
        )
        return self._terms[date, known]


@kernel
def _gather(history: Floats, years: Integers, factors: Integers, paths: Integers) -> Floats:
    logs = np.empty((len(years), len(paths)))
    for term in range(len(years)):
        source, out = history[years[term], factors[term]], logs[term]
        for index in range(len(paths)):
            out[index] = source[np.uint64(paths[index])]
    return logs


def _prices(terms: _Terms, logs: Floats) -> Floats:
    prices = np.empty((len(logs) + 1, logs.shape[1]))
    if (terms.powers != 1).any():
        logs *= terms.powers[:, None]
    np.exp(logs, out=prices[:-1])
    prices[-1] = 1.0
    return prices
