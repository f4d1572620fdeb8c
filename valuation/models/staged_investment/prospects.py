"""What each of many owners will do, when they all meet the same prices."""

from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.staged_investment.terms import Staging
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.regression import STAY, Frame
from wattworth.valuation.engines.regression.policy import Choices
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows, price_process
from wattworth.valuation.models.staged_investment.investment import Investment
from wattworth.valuation.models.staged_investment.problems import pose

_OUTLAY = ["purchases", "credit", "rebates"]
_YEARLY = ["savings", "upkeep", "production_incentive"]
_MOST_KEPT = 64


class Course(NamedTuple):
    """One owner's behaviour under a rule."""

    value: float
    standard_error: float
    npv_now: dict[int, float]
    """Of buying each node today, and nothing later."""
    first_node: int | None
    """What is bought today."""
    owned: Integers
    """[date, path]: the place in the investment's `levels` of what is held after each move."""


class Prospects:
    """The scenarios, and all that is the same for owners who have the same offers."""

    def __init__(self, terms: Staging) -> None:
        self._terms, self.paths, self.process = terms, terms.paths, price_process(terms)
        self._history = np.concatenate(list(self.process.chunks(terms.paths, terms.seed)), axis=2)
        self._offers: list[CashFlows] = []
        self._frames: dict[frozenset[str], Frame] = {}

    @cached_property
    def prices(self) -> Floats:
        """Return each price as a multiple of today's, [year, factor, path]."""
        return np.asarray(np.exp(self._history))

    def course(self, investment: Investment, rule: Literal["optimal", "npv"]) -> Course:
        """Follow the best policy, or buy the best node, once, as soon as its NPV is positive."""
        flows = self._flows(investment)
        moves, values = self._optimally(flows) if rule == "optimal" else self._at_once(flows)
        now = {node: float(flows.today[own].max()) for node, own in flows.first_moves.items()}
        value, error = float(values.mean()), float(values.std(ddof=1) / np.sqrt(self.paths))
        value = max(value, 0.0, *now.values()) if rule == "optimal" else value
        if (moves == STAY).all():
            value = 0.0
        first = None if moves[0, 0] == STAY else flows.holdings.stages[0].moves[moves[0, 0]]
        return Course(value, error, now, first and first.target.node, self._owned(flows, moves))

    def paybacks(self, investment: Investment) -> tuple[Floats, Integers]:
        """Return, by [date, path], the simple payback of the node with the best NPV, and that node.

        It is the price less incentives, over what the first year saves after upkeep.
        """
        flows, lag = self._flows(investment), self._terms.benefit_lag_years
        years, nodes = np.full((flows.dates, self.paths), np.inf), []
        for date, states in enumerate(self._history[: flows.dates]):
            rows, book, outlook = _firsts(flows, date), flows.book(date), flows.outlook(date)
            best = flows.expected(date, states, rows).argmax(axis=0)[None]
            paid, saved = (
                np.take_along_axis(own.expected(outlook, states, rows), best, 0)[0]
                for own in (
                    book.only(_OUTLAY, slice(date, date + max(lag, 1) + 1)),
                    book.only(_YEARLY, slice(date + lag, date + lag + 1)),
                )
            )
            np.divide(np.maximum(-paid, 0), saved, out=years[date], where=saved > 0)
            moves = flows.holdings.stages[date].moves
            nodes.append(np.array([moves[row].target.node for row in rows.tolist()])[best[0]])
        return years, np.array(nodes)

    def _flows(self, investment: Investment) -> CashFlows:
        for known in self._offers:
            if _differ_only_in_earnings(known.investment, investment):
                return known.earning(investment)
        self._offers = [flows := CashFlows(investment, self.process), *self._offers[:_MOST_KEPT]]
        return flows

    def _optimally(self, flows: CashFlows) -> tuple[Choices, Floats]:
        costs = frozenset(part.factor for part in flows.investment.parts.values())
        if costs not in self._frames:
            self._frames[costs] = self._frame(costs)
        posed = pose(flows, [tuple(range(len(flows.graph.transitions)))], is_guided=False)
        moves, values = self._frames[costs].follow(posed.problem)
        return posed.in_stages(moves), values

    def _frame(self, costs: frozenset[str]) -> Frame:
        """Expect values to bend where a gain overtakes a cost, or a mix of two costs."""
        names = list(self._terms.factors)
        units = dict(zip(names, np.eye(len(names)), strict=True))
        gains = [units[name] for name in names if name not in costs] or [np.zeros(len(names))]
        prices = [units.get(name, np.zeros(len(names))) for name in sorted(costs)]
        pairs = list(combinations(prices, 2))
        mixes = [a + share * (b - a) for share in (0.5, 0.25, 0.75) for a, b in pairs]
        gains = [np.mean(gains, axis=0), *gains] if gains[1:] else gains
        directions = [gain - price for gain in gains for price in (*prices, *mixes)]
        directions += [a - b for a, b in pairs]
        return Frame(self.process, self._history, gains[0], np.array(directions))

    def _at_once(self, flows: CashFlows) -> tuple[Choices, Floats]:
        moves, values = np.full((flows.dates, self.paths), STAY, np.int32), np.zeros(self.paths)
        waiting = np.arange(self.paths)
        for date, made in enumerate(moves):
            if not len(waiting):
                break
            rows = _firsts(flows, date)
            npvs = flows.expected(date, self._history[date][:, waiting], rows)
            buys = (best := npvs.max(axis=0)) > 0
            made[waiting[buys]], values[waiting[buys]] = rows[npvs[:, buys].argmax(0)], best[buys]
            waiting = waiting[~buys]
        return moves, values

    def _owned(self, flows: CashFlows, moves: Choices) -> Integers:
        terms, owned = self._terms, np.zeros((flows.dates, self.paths), np.int64)
        years = np.minimum(np.arange(flows.dates) + terms.benefit_lag_years, terms.horizon_years)
        for date, made in enumerate(moves[: flows.dates]):
            if flows.holdings.stages[date].moves:
                _hold(flows.moves(date)[1], made, years[date:], owned[date:])
        return owned


@kernel
def _hold(after: Integers, made: Choices, years: Integers, owned: Integers) -> None:
    """Write what each path's move leaves it with, in these years."""
    for path in range(len(made)):
        if made[path] != STAY:
            for at in range(len(years)):
                owned[at, path] = after[made[path], years[at]]


def _firsts(flows: CashFlows, date: int) -> Integers:
    """Return a date's moves from owning nothing."""
    stage = flows.holdings.stages[date]
    return np.flatnonzero(stage.sources == stage.holdings.index(flows.holdings.start))


def _differ_only_in_earnings(one: Investment, other: Investment) -> bool:
    if one.terms is not other.terms or (one.graph, one.levels) != (other.graph, other.levels):
        return False
    for name, sizes in one.sizes.items():
        is_paid = name in one.parts and one.parts[name].asset.incentives.production_per_kwh
        count = 3 if is_paid else 2  # The energy delivered matters only where it is paid for.
        if not np.array_equal(sizes[:, :count], other.sizes[name][:, :count]):
            return False
    return one.parts == other.parts
