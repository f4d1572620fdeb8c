"""The cash that a date's moves bring, as entries that each follow one price.

Nearly all of it is an amount at today's prices times a price index. Only a rebate that is no plain
share of the price, and a refund that its limit may cut, depend on the date's prices in other ways.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.factors import FIXED
from wattworth.valuation.engines.finance import Owner, Rebates, Relief, settled
from wattworth.valuation.engines.processes import GaussianProcess
from wattworth.valuation.models.money import incentives_in, rebates_of, relief_of
from wattworth.valuation.models.staged_investment.holdings import (
    KEPT,
    NO_PURCHASE,
    Holdings,
    Move,
)
from wattworth.valuation.models.staged_investment.investment import Investment

_SHY = 1 - 1e-9  # Keeps rounding error from turning a full refund into a gain.


class Running(NamedTuple):
    """Money that follows each year's own price."""

    factor: int
    purposes: Floats
    """[purpose]: the cash from a unit."""
    money: Floats
    """[move, year]."""


class Lump(NamedTuple):
    """Money that one year's price sets, whenever it flows."""

    factor: int
    priced: int
    cash: Floats
    """[purpose, year]: the cash from a unit."""
    amounts: Floats
    """[move]; or, for an entry that varies, [move] of rows in what `vary` returns."""
    vary: Callable[[Floats], Floats] | None = None
    """Maps the date's `states[factor, path]` to amounts [row, path]. The last row is zero."""


class Lots(NamedTuple):
    """One part's purchases or renewals that end in the same year. Alike ones are listed once."""

    name: str
    is_renewal: bool
    due: int
    rows: Integers
    """[move]: its lot, or −1."""
    sizes: Floats
    """[6, lot, 1]: list price, price paid, renewal price, kW, kWh, and kWh a year."""


def lots_of(investment: Investment, holdings: Holdings, moves: Sequence[Move]) -> list[Lots]:
    """Sort what some moves buy."""
    groups: dict[tuple[str, bool, int], dict[int, tuple[float, ...]]] = defaultdict(dict)
    for at, move in enumerate(moves):
        source, target = move.source.node, move.target.node
        before, after = investment.levels[source], investment.levels[target]
        for name in move.renewed:
            cost = investment.parts[name].level_costs[before[name]]
            groups[name, True, holdings.due(move.target, name)][at] = cost, cost, cost, 0, 0, 0
        if move.transition == NO_PURCHASE:
            continue
        purchases = investment.graph.transitions[move.transition].purchases
        paid = 1 - investment.terms.bundle_discount if len(purchases) > 1 else 1.0
        for name, cost, _ in purchases:
            renewal = investment.parts[name].renewal_costs[before.get(name), after[name]]
            sizes = investment.sizes.get(name)
            added = (0, 0, 0) if sizes is None else np.maximum(sizes[target] - sizes[source], 0)
            lot = cost, paid * cost, renewal, *added
            groups[name, False, holdings.due(move.target, name)][at] = lot
    found = []
    for key, members in groups.items():
        distinct = {lot: row for row, lot in enumerate(dict.fromkeys(members.values()))}
        rows = np.full(len(moves), -1)
        rows[list(members)] = [distinct[lot] for lot in members.values()]
        found.append(Lots(*key, rows, np.array(list(distinct), float).T[:, :, None]))
    return found


class Clerk:
    """Writes the entries of one investment."""

    def __init__(self, investment: Investment, owner: Owner, process: GaussianProcess) -> None:
        self._investment, self._owner, self._process = investment, owner, process
        terms = self._terms = investment.terms
        self._factors = {name: at for at, name in enumerate([*terms.factors, FIXED])}
        self._discounts = owner.discounts(terms.horizon_years)
        self._units: dict[tuple[Relief, bool], tuple[Floats, Floats]] = {}

    def earnings(self, date: int, before: Integers, after: Integers) -> Iterator[Running]:
        """Enter what moves gain, given what is owned [move, year] without and with each."""
        first = date + self._terms.benefit_lag_years
        ages = np.arange(self._terms.horizon_years + 1 - first)
        gains = self._investment.earnings.gains(date, ages, before[:, first:], after[:, first:])
        for (purpose, factor), gain in gains.items():
            money = np.zeros(before.shape)
            money[:, first:] = gain
            yield Running(self._factors[factor], self._owner.after_tax(purpose), money)

    def capital(self, date: int, lots: Lots) -> Iterator[Lump]:
        """Enter the payment with all that follows from it, any forced renewals, and the refund."""
        part, horizon = self._investment.parts[lots.name], self._terms.horizon_years
        factor, lag = self._factors[part.factor], self._terms.benefit_lag_years
        listed, paid, renewal, kw, kwh, _ = lots.sizes
        year = None if lots.is_renewal else date
        rebates = rebates_of(incentives_in(part.asset, year), kw, kwh)
        unit, worth = self._unit(lots.name, year)
        cash = settled(self._owner, unit, date, horizon)
        if rebates.is_proportional:
            yield Lump(factor, date, cash[0] + rebates.share * cash[1], _by_move(lots, paid))
        else:
            yield Lump(factor, date, cash[0], _by_move(lots, paid))
            for which in (0, 1):
                amounts = partial(_rebate, rebates, which, paid, factor)
                yield self._varying(lots, date, Lump(-1, date, cash[1 + which], paid), amounts)
        yield from self._production(date, lots)
        if lots.due != KEPT:
            return

        bought = [date, *range(date + part.life, horizon - lag + 1, part.life)]
        for later in bought[1:]:
            (unit, worth), listed, paid = self._unit(lots.name, None), renewal, renewal
            rebates, cash = Rebates(), settled(self._owner, unit[0], later, horizon)
            yield Lump(factor, later, cash, _by_move(lots, renewal))
        if unused := min(max(bought[-1] + lag + part.life - 1 - horizon, 0) / part.life, 1):
            cash = np.zeros((len(unit[0]), horizon + 1))
            cash[:, horizon] = unused * self._owner.after_tax("salvage")
            then, last = (self._forecast(factor, date, year) for year in (bought[-1], horizon))
            interest = self._discounts[bought[-1]] / self._discounts[horizon]
            refund = _Refund(factor, listed, paid, rebates, -interest * worth, then, last)
            entry = Lump(factor, horizon, cash, listed)
            yield self._varying(lots, date, entry, refund, refund.is_proportional)

    def _unit(self, name: str, year: int | None) -> tuple[Floats, Floats]:
        """Return `Owner.purchase` for a purchase in a year or for a renewal, and its worth."""
        credit, rate = self._terms.investment_credit, 0.0
        if credit and year is not None and (credit.components is None or name in credit.components):
            rate = credit.rate if credit.last_year is None or year <= credit.last_year else 0.0
        key = relief_of(self._investment.parts[name].asset, year, rate), year is None
        if key not in self._units:
            delay = max(self._terms.benefit_lag_years, 1)
            unit = self._owner.purchase(key[0], "renewals" if key[1] else "purchases", delay)
            self._units[key] = unit, self._owner.worth(unit)
        return self._units[key]

    def _production(self, date: int, lots: Lots) -> Iterator[Lump]:
        part, horizon = self._investment.parts[lots.name], self._terms.horizon_years
        given = incentives_in(part.asset, None if lots.is_renewal else date)
        if given.production_per_kwh:
            life = part.life if lots.due == KEPT else lots.due - date
            years = life if given.production_years is None else min(given.production_years, life)
            ages = np.arange(horizon + 1) - date - self._terms.benefit_lag_years
            rates = ((ages >= 0) & (ages < years)) * (1 - part.fade) ** np.maximum(ages, 0)
            rates *= given.production_per_kwh * self._owner.deflators(horizon)
            cash = np.outer(self._owner.after_tax("production_incentive"), rates)
            yield Lump(-1, date, cash, _by_move(lots, lots.sizes[5]))

    def _forecast(self, factor: int, date: int, year: int) -> tuple[float, float]:
        if factor == self._process.factors:
            return 1.0, 1.0
        levels, powers = self._process.forecast(date)
        return levels[year - date, factor], powers[year - date, factor]

    def _varying(
        self,
        lots: Lots,
        date: int,
        entry: Lump,
        amounts: Callable[[Floats], Floats],
        is_steady: bool = False,
    ) -> Lump:
        """Finish an entry whose amounts [lot, path] depend on the price of the lots' part."""
        means, covariances = self._process.moments
        factor = self._factors[self._investment.parts[lots.name].factor]
        if is_steady or factor == self._process.factors or not covariances[date, factor, factor]:
            return entry._replace(amounts=_by_move(lots, amounts(means[date][:, None])))

        def vary(states: Floats) -> Floats:
            return np.vstack([amounts(states), np.zeros(states.shape[1])])

        return entry._replace(amounts=lots.rows.astype(float), vary=vary)


def _by_move(lots: Lots, amounts: Floats) -> Floats:
    return np.append(amounts[:, 0], 0.0)[lots.rows]


def _logarithm(factor: int, states: Floats) -> Floats:
    return states[factor] if factor < len(states) else np.zeros(states.shape[1])


def _rebate(rebates: Rebates, which: int, paid: Floats, factor: int, states: Floats) -> Floats:
    return rebates.on(paid * np.exp(_logarithm(factor, states)))[which]


@dataclass(frozen=True)
class _Refund:
    """The list price of the last purchase, cut so that refunding it can be no gain.

    Seen from the decision, the refund's expected present value is then at most the unused share of
    what that purchase really cost.
    """

    factor: int
    listed: Floats
    paid: Floats
    rebates: Rebates
    costs: Floats
    """What a unit of price, basis rebate and other rebate costs, with interest to the horizon."""
    then: tuple[float, float]
    """The level and power of the price's forecast, for the year of the purchase."""
    last: tuple[float, float]
    """The same for the horizon."""

    @property
    def is_proportional(self) -> bool:
        return self.rebates.is_proportional and self.then[1] == self.last[1]

    def __call__(self, states: Floats) -> Floats:
        logs = _logarithm(self.factor, states)
        then, last = (level * np.exp(power * logs) for level, power in (self.then, self.last))
        basis, other = self.rebates.on(price := self.paid * then)
        cost = self.costs[0] * price + self.costs[1] * basis + self.costs[2] * other
        return np.asarray(np.clip(_SHY * cost / last, 0, self.listed))
