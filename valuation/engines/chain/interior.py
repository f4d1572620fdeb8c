"""Mehrotra's (1992) predictor-corrector method, with a chain's structure in its linear algebra.

Each Newton step eliminates every stage's locals, then each run's inner levels, and is left with a
small dense system in the sheet's variables. Its bound holds whether or not it has converged.
"""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from wattworth.arrays import Floats
from wattworth.valuation.engines.chain import kernels as k
from wattworth.valuation.engines.chain.border import Border
from wattworth.valuation.engines.chain.model import CHANGE, LEVEL, Chain
from wattworth.valuation.engines.chain.passes import Passes
from wattworth.valuation.engines.chain.terms import Terms
from wattworth.valuation.engines.compiled import keep_scratch_memory
from wattworth.valuation.engines.progress import Progress, ignore_progress

_MOST_STEPS = 150
_FEASIBLE, _FEASIBLE_ENOUGH = 1e-9, 1e-6
"""The share of the starting point's violations that is aimed for, and that counts as none."""


class Solution(NamedTuple):
    """Where the method stopped."""

    values: Floats
    """[slot, stage]."""
    sheet: Floats
    objective: float
    bound: float
    is_feasible: bool
    floors: Floats
    slopes: Floats
    """A run's cost is at least its floor plus its slopes [run, variable] times the sheet's values,
    provided that no total spans runs. For the sum over the runs, that holds in any case."""

    def of(self, terms: Terms) -> Floats:
        """Return an expression's value in each stage."""
        return terms.at(self.values)


def solve(
    chain: Chain,
    tolerance: Callable[[float], float],
    *,
    fixed: Mapping[int, float] | None = None,
    deadline: float = np.inf,
    progress: Progress = ignore_progress,
) -> Solution:
    """Stop when the objective is proven to within `tolerance` of itself, or no step helps."""
    keep_scratch_memory()
    with np.errstate(all="ignore"):
        path, best = _Path(chain, Border(chain, fixed or {})), None
        for step in range(_MOST_STEPS):
            progress(1 - 0.92**step)
            if not path.step() or time.monotonic() > deadline:
                break
            if path.missed <= _FEASIBLE and path.products <= (near := tolerance(path.objective)):
                found = path.solution()
                best = found if best is None else found._replace(bound=max(found.bound, best.bound))
                if best.objective - best.bound <= near or path.products <= 1e-4 * near:
                    break
        return best or path.solution()


class _Path:
    def __init__(self, chain: Chain, border: Border) -> None:
        self.chain, self.border = chain, border
        self.passes = passes = Passes(chain, len(border.constants))
        self.state, self.own = passes.state, passes.state[:, passes.rows - len(border.constants) :]
        self.linked = [LEVEL, CHANGE, *chain.shared]
        self.sides, self.moves = (
            np.array(own)[self.linked] for own in (passes.sides, passes.moves)
        )
        self.pivots = np.zeros((chain.stages, 3))
        self.trails = np.zeros((chain.stages, border.members.shape[1]))
        self.passed = np.zeros(chain.stages)
        self.layout = border.places, border.edges, border.members, self.pivots, self.trails
        self.square = np.ix_(border.free, border.free)
        self.missed = 1.0
        self._start()

    def _start(self) -> None:
        """Begin in the middle of every range, with each slack in proportion to its row's range."""
        chain, border, values = self.chain, self.border, self.passes.values
        self.sheet, spans = (border.lows + border.highs) / 2, border.highs - border.lows
        widths = np.empty_like(values)
        for slot, (low, high) in chain.ranges.items():
            values[slot], widths[slot] = (low + high) / 2, high - low
        for slot, indices in zip(chain.shared, border.indices, strict=True):
            values[slot], widths[slot] = self.sheet[indices], spans[indices]
        values[CHANGE, 1:] = np.diff(values[LEVEL])
        for run, stop in zip(chain.runs, border.edges[1:], strict=True):
            values[LEVEL, stop - 1] = self.sheet[run.end]
            values[CHANGE, run.first : stop] = np.diff(
                values[LEVEL, run.first : stop], prepend=self.sheet[run.start]
            )

        def width(terms: Terms) -> Floats:
            return Terms({at: np.abs(w) for at, w in terms.weights.items()}).at(widths)

        rows = np.concatenate(
            [*(row.at(values) for row in chain.rows), border.matrix @ self.sheet + border.constants]
        )
        ranges = np.concatenate([*map(width, chain.rows), abs(border.matrix) @ spans])
        at_stake = width(chain.cost).sum() + np.abs(border.costs) @ spans
        state = self.state
        state[k.SLACK] = np.maximum(rows, 0.012 * ranges) + 1e-9 * ranges.mean() + 1e-30
        state[k.MISS] = rows - state[k.SLACK]
        state[k.PRICE] = (at_stake / len(rows) or 1.0) / state[k.SLACK]
        state[k.SLACK_MOVE] = state[k.PRICE_MOVE] = 0
        self.products = k.advance(state, 0.0, 0.0)

    @property
    def objective(self) -> float:
        stages = self.chain.cost.at(self.passes.values).sum()
        return float(stages + self.border.costs @ self.sheet + self.chain.objective.constant)

    def step(self) -> bool:
        """Move towards the optimum, or say that no move could be found."""
        state, passes, border = self.state, self.passes, self.border
        self._factor()
        if self._direction() is None:
            return False
        fastest_slack, fastest_price, by_slack, by_price, by_both = k.measure(state)
        primal, dual = 1 / max(fastest_slack, 1), 1 / max(fastest_price, 1)
        left = self.products + primal * by_slack + dual * by_price + primal * dual * by_both
        kept = min(max(left / self.products, 0), 1)
        reach = 1 - min(max(kept / 2, 0.005), 0.1)  # While progress is slow, keep off the bounds.
        k.correct(state, kept**3 * self.products / passes.rows)
        if (move := self._direction()) is None:
            return False
        fastest_slack, fastest_price, *products = k.measure(state)
        primal, dual = (min(reach / fastest, 1) for fastest in (fastest_slack, fastest_price))
        if not np.isfinite(products).all() or max(primal, dual) < 1e-8:
            return False

        self.products, self.missed = k.advance(state, primal, dual), self.missed * (1 - primal)
        steps = [dual if slot in self.chain.sums else primal for slot in range(self.chain.slots)]
        k.move_along(passes.values, passes.move_values, np.array(steps))
        self.sheet[: border.count] += primal * move[: border.count]
        self.sheet[border.count :] += dual * move[border.count :]
        return True

    def _factor(self) -> None:
        passes, border = self.passes, self.border
        passes.run(passes.factor)
        matrix = np.zeros((border.size, border.size))
        k.eliminate_levels(
            passes.memory, passes.own, passes.links, passes.pairs, *self.layout, matrix
        )
        k.weigh(*border.by_row, self.own[k.WEIGHT], matrix)
        matrix[border.totals, border.multipliers] = matrix[border.multipliers, border.totals] = -1
        matrix = matrix[self.square]
        diagonal = np.abs(matrix.diagonal())
        self.scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        if len(matrix):
            self.lu, self.swaps, _ = lapack.dgetrf(matrix * self.scale * self.scale[:, None])

    def _pull(self, part: int) -> Floats:
        """Return the sheet's own pull on its variables and multipliers, less their costs."""
        border = self.border
        side: Floats = k.multiply(*border.by_column, self.own[part]) - border.costs
        side[border.totals] += self.sheet[border.multipliers]
        side[border.multipliers] += self.sheet[border.totals]
        return side

    def _direction(self) -> Floats | None:
        passes, border = self.passes, self.border
        passes.run(passes.forward)
        side, move = self._pull(k.PULL), np.zeros(border.size)
        k.sweep_forward(passes.memory, self.sides, *self.layout, self.passed, side)
        if len(border.free):
            scaled, _ = lapack.dgetrs(self.lu, self.swaps, side[border.free] * self.scale)
            move[border.free] = scaled * self.scale
        if not np.isfinite(move).all():
            return None
        k.sweep_back(passes.memory, self.moves, *self.layout, self.passed, move)
        passes.run(passes.back)
        self.own[k.SLACK_MOVE] = k.multiply(*border.by_row, move) + self.own[k.MISS]
        return move

    def solution(self) -> Solution:
        """Prove a bound: the least of the Lagrangian at today's prices, over every range."""
        chain, passes, border = self.chain, self.passes, self.border
        passes.run(passes.reduced)
        reduced, firsts, lasts = -passes.side_values, border.edges[:-1], border.edges[1:] - 1
        floors = passes.memory[passes.offset : passes.offset + chain.stages].copy()
        reduced[LEVEL] += reduced[CHANGE]
        at_ends = reduced[LEVEL, lasts]
        reduced[LEVEL, :-1] -= reduced[CHANGE, 1:]
        reduced[LEVEL, lasts] = 0
        for slot, (low, high) in chain.ranges.items():
            if slot != CHANGE:
                floors += np.minimum(reduced[slot] * low, reduced[slot] * high)

        runs = np.repeat(np.arange(len(firsts)), np.diff(border.edges))
        slopes = np.zeros((len(firsts), border.size))
        flat = slopes.reshape(-1)
        for slot, indices in zip(chain.shared, border.indices, strict=True):
            if slot not in chain.sums:
                flat += np.bincount(runs * border.size + indices, reduced[slot], slopes.size)
        for own, members, start, end in zip(
            slopes, border.members, reduced[CHANGE, firsts], at_ends, strict=True
        ):
            own[members[0]] -= start
            own[members[1]] += end
        on_sheet = (slopes.sum(axis=0) - self._pull(k.PRICE))[: border.count]
        least = np.minimum(
            on_sheet * border.lows[: border.count], on_sheet * border.highs[: border.count]
        )
        bound = (
            floors.sum()
            + least.sum()
            - self.own[k.PRICE] @ border.constants
            + chain.objective.constant
        )
        for total, multiplier in zip(border.totals, border.multipliers, strict=True):
            slopes[(border.members == multiplier).any(axis=1).argmax(), total] -= self.sheet[
                multiplier
            ]
        return Solution(
            passes.values.copy(),
            self.sheet[: border.count].copy(),
            self.objective,
            float(bound) if np.isfinite(bound) else -np.inf,
            self.missed <= _FEASIBLE_ENOUGH,
            np.add.reduceat(floors, firsts),
            slopes[:, : border.count],
        )
