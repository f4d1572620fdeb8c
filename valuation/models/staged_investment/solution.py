"""What either method finds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.advice import NextBest
from wattworth.schemas.staged_investment import Trigger
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows

NEGLIGIBLE = 1e-6
"""As a share of the money that a purchase involves."""


class Estimate(NamedTuple):
    """A Monte Carlo mean and its standard error."""

    mean: float
    error: float


class Rigid(NamedTuple):
    """Buying one state today, and nothing more later."""

    npv: float
    cash: Floats
    """[purpose, year]."""


def sure_purchases(flows: CashFlows) -> dict[int, Rigid]:
    """Value each node that one purchase reaches, with no decision left for later."""
    best = [max(moves, key=lambda at: flows.today[at]) for moves in flows.first_moves.values()]
    found = map(Rigid, flows.today[best].tolist(), flows.cash_today(best))
    return dict(zip(flows.first_moves, found, strict=True))


@dataclass
class RouteTally:
    """The scenarios that follow one route."""

    count: int
    npv: float
    """Their total."""
    years: Integers
    """[step, date]: how many make each purchase at each date."""


class Tally:
    """Counts of what scenarios do, in memory that grows with the routes and not with the paths."""

    def __init__(self, flows: CashFlows) -> None:
        self.paths, self._dates, self._holdings = 0, flows.dates, flows.holdings
        self.made = [np.zeros(len(stage.moves), np.int64) for stage in flows.holdings.stages]
        """By date: how many make each move. It is kept only where equipment may lapse."""
        self.routes: dict[tuple[int, ...], RouteTally] = {}
        # The graph has no cycle, so the set of states visited, one bit each, names a route.
        bits = [1 << (move.target - 1) for move in flows.graph.transitions]
        self._bits = np.array([*bits, 0], dtype=np.uint64)

    def add(self, moves: NDArray[np.int32], npv: Floats) -> None:
        """Count scenarios from `moves[date, path]`, in which −1 is no move, and their NPVs."""
        self.paths += len(npv)
        if self._holdings.lapsing:
            for counts, own in zip(self.made, moves, strict=True):
                counts += np.bincount(own + 1, minlength=len(counts) + 1)[1:]
            stages = zip(self._holdings.stages, moves[: self._dates], strict=False)
            moves = np.array([np.append(s.transitions, -1)[own] for s, own in stages], np.int32)
        keys = self._bits.take(moves).sum(axis=0)
        _, examples, route_of = np.unique(keys, return_index=True, return_inverse=True)
        steps = int((moves[:, examples] >= 0).sum(axis=0).max())
        years = np.zeros((len(examples), steps, len(moves)), dtype=np.int64)
        _count_years(moves, route_of, years)
        counts, totals = np.bincount(route_of).tolist(), np.bincount(route_of, npv).tolist()
        for index, made in enumerate(moves[:, examples].T.tolist()):
            if route := tuple(move for move in made if move >= 0):
                new = years[index, : len(route)]
                tally = self.routes.setdefault(route, RouteTally(0, 0.0, np.zeros_like(new)))
                tally.count += counts[index]
                tally.npv += totals[index]
                tally.years += new


@kernel
def _count_years(moves: NDArray[np.int32], route_of: Integers, years: Integers) -> None:
    for path in range(len(route_of)):
        step = 0
        for date in range(len(moves)):
            if moves[date, path] >= 0:
                years[route_of[path], step, date] += 1
                step += 1


@dataclass(frozen=True)
class Solution:
    """One method's findings."""

    value: Estimate
    upper_bound: Estimate | None
    first_node: int | None
    """What to buy today."""
    rigid: dict[int, Rigid]
    """By node, for those that one purchase reaches."""
    singles: dict[int, Estimate]
    """By node, for those that one purchase reaches."""
    compounds: dict[int, Estimate]
    """By node."""
    tally: Tally
    cash: Floats
    """The policy's mean cash [purpose, year]."""
    npv_sample: Floats
    """The NPVs that scenarios turn out to have."""
    triggers: list[Trigger] = field(default_factory=list)
    next_best: NextBest | None = None
