"""What each move pays, given the prices known by some year."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.factors import correlation_matrix
from wattworth.schemas.staged_investment import START
from wattworth.schemas.staged_investment.terms import Staging
from wattworth.valuation.engines.processes import GaussianProcess, log_prices
from wattworth.valuation.models.money import owner_of
from wattworth.valuation.models.staged_investment.book import Book, Outlook
from wattworth.valuation.models.staged_investment.entries import Clerk, Lots, lots_of
from wattworth.valuation.models.staged_investment.holdings import Holdings, Move
from wattworth.valuation.models.staged_investment.investment import Investment

_Sorted = tuple[Integers, Integers, list[Lots]]
"""What some moves leave owned [move, year], without and with them, and what they buy."""


def price_process(terms: Staging) -> GaussianProcess:
    """Build the factors' logarithms, year by year to the horizon."""
    factors = terms.factors.values()
    trend = [[f.log_growth(year) for f in factors] for year in range(terms.horizon_years + 1)]
    return log_prices(
        np.diff(trend, axis=0),
        [factor.volatility for factor in factors],
        [factor.reversion_rate for factor in factors],
        correlation_matrix(terms.factors, terms.correlations),
    )


class CashFlows:
    """The payoffs of an investment's moves, discounted to today.

    A date's moves are those of its stage in `holdings`: the graph's transitions, in their order,
    unless equipment may lapse.
    """

    def __init__(self, investment: Investment, process: GaussianProcess | None = None) -> None:
        terms = investment.terms
        self.investment, self.graph, self.holdings = (
            investment,
            investment.graph,
            Holdings(investment),
        )
        self.process, self.owner = process or price_process(terms), owner_of(terms, terms.finance)
        self.dates = terms.decision_years + 1
        """The dates on which to buy. Renewals may be decided later."""
        self.discounts = self.owner.discounts(terms.horizon_years)
        self._clerk = Clerk(investment, self.owner, self.process)
        self._books: dict[int, Book] = {}
        self._outlooks: dict[int, Outlook] = {}
        self._sorted: dict[int, _Sorted] = {}
        self._capital: dict[int, Book] = {}

    def earning(self, investment: Investment) -> "CashFlows":
        """Return the flows of an investment that differs only in its earnings, sharing the rest."""
        other = copy(self)
        other.investment, other._books = investment, {}
        other._clerk = Clerk(investment, self.owner, self.process)
        for name in ("today", "scale", "numeraire"):
            vars(other).pop(name, None)
        return other

    @cached_property
    def today(self) -> Floats:
        """Return the expected NPV of making each of today's moves, and no other after it."""
        return self.expected(0, self.process.start[:, None])[:, 0]

    @cached_property
    def first_moves(self) -> dict[int, list[int]]:
        """Return today's moves from owning nothing, by the node that they lead to."""
        found: dict[int, list[int]] = {}
        for at, move in enumerate(self.holdings.stages[0].moves):
            if move.source.node == START:
                found.setdefault(move.target.node, []).append(at)
        return found

    @cached_property
    def scale(self) -> float:
        """Return the most money, in and out together, that a first purchase involves."""
        cash = self.cash_today([moves[0] for moves in self.first_moves.values()])
        return float((np.abs(cash).sum(axis=1) @ self.discounts).max())

    def cash_today(self, moves: Sequence[int]) -> Floats:
        """Return the expected cash [move, purpose, year] of making each of some moves today."""
        book, outlook, start = self.book(0), self.outlook(0), self.process.start[None, :, None]
        paths, weights = np.zeros(len(moves), np.int64), np.eye(len(moves))
        return book.cash(outlook, book.totals(outlook, start, paths, np.array(moves), weights))

    def expected(self, date: int, states: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """Return payoffs [move, path] expected at `date`, from its `states[factor, path]`."""
        if not self.holdings.stages[date].moves:
            return np.zeros((0, states.shape[1]))
        return self.book(date).expected(self.outlook(date), states, rows)

    def in_hindsight(self, date: int, history: Floats) -> Floats:
        """Return payoffs [move, path] at `date`, knowing `history[year, factor, path]`.

        Years beyond the history count at their expected prices.
        """
        return self.book(date).in_hindsight(self.outlook(len(history) - 1), history)

    def npv(self, moves: NDArray[np.int32], history: Floats) -> Floats:
        """Add up `in_hindsight` for `moves[date, path]`, in which −1 is no move."""
        total, outlook = np.zeros(moves.shape[1]), self.outlook(len(history) - 1)
        for date, made in enumerate(moves):
            if len(paths := np.flatnonzero(made >= 0)):
                total[paths] += self.book(date).npv(outlook, history, paths, made[paths])
        return total

    def planned(self, date: int) -> dict[int, float]:
        """Return by node the NPV of deciding today on one purchase at `date`, at mean prices."""
        moves = list(self.holdings.moves_from(self.holdings.start, date))
        means, covariances = self.process.moments
        states = (means[date] + covariances[date].diagonal() / 2)[:, None]
        before, after, bought = self._sort(moves)
        book = self._write(date, before, after, self._bought(date, len(before), bought))
        npvs, found = book.expected(self.outlook(date), states, slice(None))[:, 0], {}
        for at in npvs.argsort().tolist():
            found[moves[at].target.node] = float(npvs[at])
        return found

    @cached_property
    def numeraire(self) -> Floats:
        """Return each factor's share in what first purchases gain, midway through the decisions."""
        date, step = self.dates // 2, 1e-3
        nudges = step * np.eye(self.process.factors, self.process.factors + 1)
        states = self.process.moments[0][date][:, None] + nudges
        first = np.flatnonzero(self.holdings.stages[date].sources == START)
        payoffs = self.expected(date, states, first)
        slopes = (payoffs[:, :-1] - payoffs[:, -1:]) / step
        gains = np.maximum(slopes, 0).sum(axis=0)
        total = gains.sum() + np.maximum(payoffs[:, -1] - slopes.sum(axis=1), 0).sum()
        shares: Floats = np.round(gains / total, 2) if total > 0 else gains
        return shares

    def outlook(self, known: int) -> Outlook:
        """Return the prices as they are expected in a year."""
        if known not in self._outlooks:
            self._outlooks[known] = Outlook(self.process, known)
        return self._outlooks[known]

    def book(self, date: int) -> Book:
        """Return the cash of a date's moves."""
        if date not in self._books:
            before, after, bought = self.moves(date)
            if date not in self._capital:
                self._capital[date] = self._bought(date, len(before), bought)
            self._books[date] = self._write(date, before, after, self._capital[date])
        return self._books[date]

    def moves(self, date: int) -> _Sorted:
        """Return what a date's moves leave owned and buy."""
        alike = date if self.holdings.lapsing else 0
        if alike not in self._sorted:
            self._sorted[alike] = self._sort(self.holdings.stages[date].moves)
        return self._sorted[alike]

    def _sort(self, moves: Sequence[Move]) -> _Sorted:
        before = np.array([self.holdings.owned(move.source) for move in moves])
        after = np.array([self.holdings.owned(move.target) for move in moves])
        return before, after, lots_of(self.investment, self.holdings, moves)

    def _bought(self, date: int, moves: int, bought: Sequence[Lots]) -> Book:
        entries = [entry for lots in bought for entry in self._clerk.capital(date, lots)]
        return Book(date, moves, entries, self.discounts)

    def _write(self, date: int, before: Integers, after: Integers, capital: Book) -> Book:
        earned = list(self._clerk.earnings(date, before, after))
        return Book(date, len(before), earned, self.discounts, capital)
