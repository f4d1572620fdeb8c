"""The least sum of each step's purchases less its sales, on the dispatch kernel.

A step's cost is piecewise linear in the change of level, with corners where the battery and the
meter turn round. It is convex unless a price is negative or selling pays more than buying. If some
step is not, the convex envelopes give a bound, a search on a grid of levels picks the piece that
each step should be on, and the kernel then does its best with convex costs that lie above the true
ones and touch them on those pieces.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.dispatch.store import settled
from wattworth.valuation.engines.meter.site import Site
from wattworth.valuation.engines.progress import Progress

_CELLS_PER_MOVE, _MAX_HALF_CELLS = 48, 300
_CHUNK_STEPS = 2048
_POLISHES = 4


class Steps:
    """Each step's cost as three segments, [step, segment]; some have no length."""

    def __init__(self, site: Site) -> None:
        self.battery, tariff = site.battery, site.tariff
        efficiencies = self.battery.charge_efficiency, self.battery.discharge_efficiency
        self.edges, self.lengths, self.slopes, self.is_convex = _segments(
            site.load - site.pv, *site.reach, tariff.buy, tariff.sell, *efficiencies
        )

    def cost(self, change: Floats, slopes: Floats) -> float:
        """Add up the steps' costs, each counted from its lowest change."""
        used = np.clip(change[:, None] - self.edges[:, :-1], 0, self.lengths)
        return float((used * slopes).sum())

    def solve(self, slopes: Floats) -> Floats:
        """Return the cheapest changes under slopes that are convex, up to rounding."""
        end = np.nan if self.battery.free_end else 0.0
        rewards = _rewards(slopes, self.lengths)
        return settled(self.edges[:, 0].copy(), rewards, self.lengths, *self.battery.room, end)[0]

    def _rising(self, slopes: Floats) -> Floats:
        return np.maximum.accumulate(np.where(self.lengths > 0, slopes, -np.inf), axis=1)

    def from_below(self) -> Floats:
        """Return the slopes of the convex envelopes, by the min-max formula of isotonic means."""

        def mean(first: int, last: int) -> Floats:
            lengths, slopes = self.lengths[:, first : last + 1], self.slopes[:, first : last + 1]
            return np.asarray((lengths * slopes).sum(1) / np.maximum(lengths.sum(1), 1e-300))

        least = [
            [np.min([mean(j, k) for k in range(i, 3)], 0) for j in range(i + 1)] for i in range(3)
        ]
        return np.column_stack([np.max(each, axis=0) for each in least])

    def from_above(self, change: Floats) -> Floats:
        """Return the slopes of convex costs that equal the true ones around `change`."""
        real, order = self.lengths > 0, np.arange(3)
        distance = np.maximum(
            self.edges[:, :-1] - change[:, None], change[:, None] - self.edges[:, 1:]
        )
        piece = np.where(real, distance, np.inf).argmin(axis=1)[:, None]
        left = np.where(real & (order <= piece), self.slopes, np.inf)
        right = self._rising(np.where(order >= piece, self.slopes, -np.inf))
        falling: Floats = np.minimum.accumulate(left[:, ::-1], axis=1)[:, ::-1]
        return np.where(order < piece, falling, right)

    def on_a_grid(self, progress: Progress) -> Floats:
        """Return the cheapest changes between evenly spaced levels, by dynamic programming."""
        least, most = self.battery.room
        half, count = (most - least) / 2, len(self.edges)
        move = min(max(np.abs(self.edges).max(), 1e-300), 2 * half)
        cell = half / math.ceil(min(_CELLS_PER_MOVE * half / move, _MAX_HALF_CELLS))
        middle, above = (math.floor(side / cell + 1e-9) for side in (-least, most))
        values = np.full(middle + above + 1, 0.0 if self.battery.free_end else np.inf)
        values[middle], best = 0, np.zeros((count, len(values)), np.int16)
        for stop in range(count, 0, -_CHUNK_STEPS):
            chunk = slice(max(stop - _CHUNK_STEPS, 0), stop)
            _step_back(self.edges[chunk] / cell, self.slopes[chunk].copy(), values, best[chunk])
            progress(1 - chunk.start / count)
        levels = [middle]
        for moves in best:
            levels.append(levels[-1] + int(moves[levels[-1]]))
        return cell * np.diff(levels).astype(np.float64)


def least_stepwise(site: Site, progress: Progress) -> tuple[Floats, float]:
    """Return changes of level, and the most by which their cost may exceed the least."""
    steps = Steps(site)
    if steps.is_convex:
        return steps.solve(steps.slopes), 0.0
    envelope = steps.from_below()
    relaxed = steps.solve(envelope)
    found = []
    for change in (relaxed, steps.on_a_grid(progress)):
        for _ in range(_POLISHES):
            change = steps.solve(steps.from_above(change))
        found.append(change)
    best = min(found, key=lambda change: steps.cost(change, steps.slopes))
    return best, max(steps.cost(best, steps.slopes) - steps.cost(relaxed, envelope), 0.0)


@kernel
def _segments(
    needs: Floats,
    lowest: Floats,
    highest: Floats,
    buy: Floats,
    sell: Floats,
    into: float,
    out: float,
) -> tuple[Floats, Floats, Floats, bool]:
    """Return each step's edges, lengths and slopes, and whether every step is convex."""
    count, is_convex = len(needs), True
    edges, lengths, slopes = np.empty((count, 4)), np.empty((count, 3)), np.empty((count, 3))
    for step in range(count):
        need, steepest = needs[step], -np.inf
        turn = min(max(min(-need * into, -need / out), lowest[step]), highest[step])
        edges[step, 0], edges[step, 1] = lowest[step], min(turn, 0.0)
        edges[step, 2], edges[step, 3] = max(turn, 0.0), highest[step]
        for k in range(3):
            lengths[step, k] = length = edges[step, k + 1] - edges[step, k]
            middle = edges[step, k] + length / 2
            per_kwh = 1 / into if middle > 0 else out
            slopes[step, k] = slope = per_kwh * (
                buy[step] if need + middle * per_kwh > 0 else sell[step]
            )
            is_convex &= length <= 0 or slope >= steepest
            steepest = max(steepest, slope) if length > 0 else steepest
    return edges, lengths, slopes, is_convex


@kernel
def _rewards(slopes: Floats, lengths: Floats) -> Floats:
    """Turn costs into rewards that never rise within a step."""
    rewards = np.zeros(slopes.shape)
    for step in range(len(slopes)):
        steepest = -np.inf
        for k in range(3):
            if lengths[step, k] > 0:
                steepest = max(steepest, slopes[step, k])
                rewards[step, k] = -steepest
    return rewards


@kernel
def _step_back(edges: Floats, slopes: Floats, values: Floats, best: NDArray[np.int16]) -> None:
    """Take `values`, the cost to go from each level, back through the steps, noting each move."""
    count = len(values)
    for step in range(len(edges) - 1, -1, -1):
        later = values.copy()
        values[:] = np.inf
        corners, moves = edges[step], best[step]
        lowest, highest = max(corners[0], 1 - count), min(corners[3], count - 1)
        for move in range(math.ceil(lowest - 1e-9), math.floor(highest + 1e-9) + 1):
            cost = 0.0
            for k in range(3):
                cost += slopes[step, k] * (min(max(move, corners[k]), corners[k + 1]) - corners[k])
            for level in range(max(0, -move), min(count, count - move)):
                if cost + later[level + move] < values[level]:
                    values[level], moves[level] = cost + later[level + move], move
