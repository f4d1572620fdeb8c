"""One date's entries, valued on the prices known by some year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.exponential import exp
from wattworth.valuation.engines.finance import PURPOSES
from wattworth.valuation.engines.processes import GaussianProcess
from wattworth.valuation.models.staged_investment.entries import Lump, Running


class Outlook:
    """Each year's expected prices, as a level times a term: exp(power × x[year, factor]), or 1.

    Up to the year known, each price is a term of its own. Under GBM every later year has the power
    1, and so they all share that year's term. The last factor is the fixed one.
    """

    def __init__(self, process: GaussianProcess, known: int) -> None:
        self.known, shape = known, (process.factors + 1, process.steps + 1)
        self.levels, powers = np.ones(shape), np.ones(shape)
        self.levels[:-1, known:], powers[:-1, known:] = (a.T for a in process.forecast(known))
        factors, years = np.indices(shape)
        years, powers = np.minimum(years, known), np.round(powers, 14)
        years[-1], powers[-1] = known, 0.0
        is_new = np.ones(shape, bool)
        is_new[:, 1:] = (np.diff(years) != 0) | (np.diff(powers) != 0)
        self.terms: Integers = (np.cumsum(is_new) - 1).reshape(shape)
        self.years, self.powers = years[is_new], powers[is_new]
        self.factors = factors[is_new] % process.factors  # The fixed term's power is 0.
        self._spreads: dict[int, Floats] = {}

    def spread(self, factor: int) -> Floats:
        """Return a factor's levels [year, term], each under its own term."""
        if factor not in self._spreads:
            is_own = self.terms[factor, :, None] == np.arange(len(self.years))
            self._spreads[factor] = self.levels[factor, :, None] * is_own
        return self._spreads[factor]


class _Weights(NamedTuple):
    """The terms that a book needs, and each move's weight on them."""

    terms: Integers
    weights: Floats
    varying: list[tuple[Lump, int, float]]
    """Each entry that varies, the place of its term, and its weight."""


class Book:
    """The cash of one date's moves, discounted to today: `entries`, and all of another book's."""

    def __init__(
        self,
        date: int,
        moves: int,
        entries: Sequence[Running | Lump],
        discounts: Floats,
        shared: "Book | None" = None,
    ) -> None:
        self._date, self._moves, self._discounts = date, moves, discounts
        self._own, self._shared = entries, shared
        self._entries: list[Running | Lump] = [*entries, *(shared._entries if shared else ())]
        self._weights: dict[int, _Weights] = {}

    def only(self, purposes: Sequence[str], years: slice) -> "Book":
        """Keep the undiscounted cash of some purposes in some years."""
        kept, counted = np.isin(PURPOSES, purposes), np.zeros(len(self._discounts))
        counted[years] = 1
        entries = [
            entry._replace(purposes=entry.purposes * kept)
            if isinstance(entry, Running)
            else entry._replace(cash=entry.cash * kept[:, None])
            for entry in self._entries
        ]
        return Book(self._date, self._moves, entries, counted)

    def expected(self, outlook: Outlook, states: Floats, rows: Integers | slice) -> Floats:
        """Return payoffs [move, path] at the date's own `states[factor, path]`."""
        terms = self._weigh(outlook).terms
        return self._payoffs(outlook, states[outlook.factors[terms]], states, rows)

    def in_hindsight(self, outlook: Outlook, history: Floats) -> Floats:
        """Return payoffs [move, path], knowing `history[year, factor, path]`."""
        terms = self._weigh(outlook).terms
        logs = history[outlook.years[terms], outlook.factors[terms]]
        return self._payoffs(outlook, logs, history[self._date], slice(None))

    def _payoffs(
        self, outlook: Outlook, logs: Floats, now: Floats, rows: Integers | slice
    ) -> Floats:
        terms, weights, varying = self._weigh(outlook)
        prices = _prices(outlook.powers[terms], logs)
        payoffs = weights[rows] @ prices
        for entry, term, weight in varying:
            assert entry.vary
            payoffs += (entry.vary(now) * (weight * prices[term]))[entry.amounts[rows].astype(int)]
        return payoffs

    def npv(self, outlook: Outlook, history: Floats, paths: Integers, moves: Integers) -> Floats:
        """Return the payoff of one move on each of some paths."""
        _, weights, varying = self._weigh(outlook)
        prices, amounts = self._on_paths(outlook, history, paths, moves)
        npv: Floats = np.einsum("pt,tp->p", weights[moves], prices)
        return npv + np.array([weight for *_, weight in varying]) @ amounts if varying else npv

    def totals(
        self, outlook: Outlook, history: Floats, paths: Integers, moves: Integers, weights: Floats
    ) -> Floats:
        """Add up the same for `cash`, as [weighting, move, term]; `weights` is by path."""
        prices, amounts = self._on_paths(outlook, history, paths, moves)
        return _add_up(np.vstack([prices, amounts]), moves, weights, self._moves)

    def cash(self, outlook: Outlook, totals: Floats) -> Floats:
        """Turn `totals` into undiscounted cash [weighting, purpose, year]."""
        terms, _, varying = self._weigh(outlook)
        places = np.minimum(np.searchsorted(terms, outlook.terms), len(terms) - 1)
        cash = np.zeros((len(totals), len(PURPOSES), len(self._discounts)))
        for entry in self._entries:
            levels, place = outlook.levels[entry.factor], places[entry.factor]
            if isinstance(entry, Running):
                money = np.einsum("wmy,my->wy", totals[:, :, place], entry.money) * levels
                cash += entry.purposes[:, None] * money[:, None]
            elif entry.vary is None:
                money = totals[:, :, place[entry.priced]] @ entry.amounts * levels[entry.priced]
                cash += entry.cash * money[:, None, None]
        for column, (entry, *_) in enumerate(varying, len(terms)):
            money = totals[:, :, column].sum(axis=1) * outlook.levels[entry.factor, entry.priced]
            cash += entry.cash * money[:, None, None]
        return cash

    def _on_paths(
        self, outlook: Outlook, history: Floats, paths: Integers, moves: Integers
    ) -> tuple[Floats, Floats]:
        """Return the terms [term, path], and each varying amount times its term [entry, path]."""
        terms, _, varying = self._weigh(outlook)
        logs = _gather(history, outlook.years[terms], outlook.factors[terms], paths)
        prices, amounts = _prices(outlook.powers[terms], logs), np.empty((len(varying), len(paths)))
        for out, (entry, term, _) in zip(amounts, varying, strict=True):
            assert entry.vary
            every = entry.vary(history[self._date][:, paths])
            out[:] = every[entry.amounts[moves].astype(int), np.arange(len(paths))] * prices[term]
        return prices, amounts

    def _weigh(self, outlook: Outlook) -> _Weights:
        if outlook.known in self._weights:
            return self._weights[outlook.known]
        weights = np.zeros((self._moves, len(outlook.years)))
        used, varying = np.zeros(len(outlook.years), bool), []
        if self._shared:
            kept, weights[:, kept], known = self._shared._weigh(outlook)
            used[kept], varying = True, [(entry, kept[at], weight) for entry, at, weight in known]
        for entry in self._own:
            levels, terms = outlook.levels[entry.factor], outlook.terms[entry.factor]
            if isinstance(entry, Running):
                worth = entry.money @ (self._discounts[:, None] * outlook.spread(entry.factor))
                weights += entry.purposes.sum() * worth
                used[terms[entry.money.any(axis=0)]] = True
                continue
            weight = levels[entry.priced] * (entry.cash.sum(axis=0) @ self._discounts)
            used[term := terms[entry.priced]] = True
            if entry.vary:
                varying.append((entry, term, weight))
            else:
                weights[:, term] += weight * entry.amounts
        kept = np.flatnonzero(used)
        placed = [(entry, int(np.searchsorted(kept, term)), w) for entry, term, w in varying]
        self._weights[outlook.known] = _Weights(kept, weights[:, kept], placed)
        return self._weights[outlook.known]


def _prices(powers: Floats, logs: Floats) -> Floats:
    if (powers != 1).any():
        logs *= powers[:, None]
    return exp(logs)


@kernel
def _gather(history: Floats, years: Integers, factors: Integers, paths: Integers) -> Floats:
    logs = np.empty((len(years), len(paths)))
    for term in range(len(years)):
        source, out = history[years[term], factors[term]], logs[term]
        for index in range(len(paths)):
            out[index] = source[np.uint64(paths[index])]
    return logs


@kernel
def _add_up(values: Floats, moves: Integers, weights: Floats, count: int) -> Floats:
    totals = np.zeros((len(weights), count, len(values)))
    for weighting in range(len(weights)):
        for path in range(len(moves)):
            out, weight = totals[weighting, moves[path]], weights[weighting, path]
            for term in range(len(values)):
                out[term] += weight * values[term, path]
    return totals
