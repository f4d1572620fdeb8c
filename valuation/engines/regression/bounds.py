"""A policy's value on fresh paths, and the dual bound on what any policy could earn.

At each node, the fitted value less its conditional mean is a martingale increment. Charging the
owner those increments changes no honest policy's mean, but removes most of its noise: that gives
the value. Charging them to an owner who sees the whole path gives the upper bound (Rogers, 2002;
Haugh and Kogan, 2004). Both hold however poor the fit is; a poor fit only moves them apart.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import keep_scratch_memory, kernel
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.engines.regression.basis import Basis
from wattworth.valuation.engines.regression.policy import STAY, Choices, Layer, Policy
from wattworth.valuation.engines.regression.table import RidgeTable, StoppingTable

_BLOCK = 512  # Paths whose totals stay in cache while every move is tried.
_MOST_CELLS = 2**24  # Of paths times nodes times dates: a larger graph takes fewer paths at once.
_TABLE_NODES, _TABLE_PATHS = 32, 2048  # With more or fewer, multiplying out the basis is quicker.
_TABLE_DEVIATIONS = 6.0

Reader = Callable[[Floats], Floats]


class Bracket(NamedTuple):
    """Estimates between which the best possible value lies, each by starting node."""

    value: Floats
    standard_error: Floats
    upper_bound: Floats
    upper_standard_error: Floats
    first_move: Choices
    """Today's move, or `STAY`."""


class Outcomes(NamedTuple):
    """What the policy does on one chunk of paths, starting from node 0."""

    states: Floats
    """[date, factor, path]. The next chunk overwrites it: copy what you keep."""
    moves: Choices
    """The move made, or `STAY`, as [date, path]."""


def value_policy(
    policy: Policy,
    paths: int,
    seed: int,
    progress: Progress = ignore_progress,
    observe: Callable[[Outcomes], None] | None = None,
    first_move: int | None = None,
) -> Bracket:
    """Bracket the value of every node, handing each chunk's outcomes to `observe`.

    `first_move` overrides the policy's choice today at node 0.
    """
    if paths < 2:
        raise ValueError("a standard error needs at least 2 paths")
    problem = policy.problem
    today = policy.decide(0, problem.process.start[:, None])
    if first_move is not None:
        if first_move != STAY and problem.moves[first_move, 0] != 0:
            raise ValueError("the first move must leave node 0")
        today[0] = first_move

    walk = _Walk(policy, today[:, 0], paths)

    keep_scratch_memory()
    done, origin = 0, np.zeros((2, problem.nodes))
    sums, squares = np.zeros((2, 2, problem.nodes))
    for states in problem.process.chunks(paths, seed, problem.dates, reuse=True):
        size = states.shape[2]
        made = np.empty((problem.dates, size if observe else 0), dtype=np.int32)
        totals = np.empty((2, problem.nodes, size))
        for first in range(0, size, walk.paths):
            some = slice(first, min(first + walk.paths, size))
            share = stage(progress, (done + first) / paths, (done + some.stop) / paths)
            totals[:, :, some] = walk(np.ascontiguousarray(states[..., some]), made[:, some], share)
        if observe is not None:
            observe(Outcomes(states, made))

        # Measuring from the first path keeps a tiny variance from drowning in rounding error.
        origin = totals[:, :, 0].copy() if done == 0 else origin
        deviations = totals - origin[:, :, None]
        sums += deviations.sum(axis=2)
        squares += np.einsum("bnp,bnp->bn", deviations, deviations)
        done += size

    means = origin + sums / paths
    errors = np.sqrt(np.maximum(squares - sums**2 / paths, 0.0) / (paths - 1) / paths)
    return Bracket(means[0], errors[0], means[1], errors[1], today[:, 0])


class _Walk:
    """Takes some paths from the last date back to today, and then follows the policy forwards."""

    def __init__(self, policy: Policy, today: Choices, paths: int) -> None:
        problem, start = policy.problem, policy.problem.process.start[:, None]
        self._problem, self._today = problem, today
        self._layers = [problem.layer(date) for date in range(problem.dates)]
        self._stopping = {date: _stopping_table(policy, date) for date in range(1, problem.dates)}
        self._readers = {
            date: _readers(policy, date, paths >= _TABLE_PATHS and not table)
            for date, table in self._stopping.items()
        }
        self._at_start = problem.checked_payoffs(0, start), policy.expected(0, start)
        self._most = max(len(layer.stays) for layer in self._layers)
        cells = sum(len(layer.stays) for layer in self._layers)
        self.paths = max(_MOST_CELLS // cells // _BLOCK, 1) * _BLOCK

    def __call__(self, states: Floats, made: Choices, progress: Progress) -> Floats:
        """Return the totals [2, node, path]. Fill in `made[date, path]`, if it has any paths."""
        problem, size, history = self._problem, states.shape[2], []
        totals, choices = np.zeros((2, self._most, size)), np.empty((0, size), dtype=np.int32)
        for date in range(problem.dates - 1, 0, -1):
            layer, table, now = self._layers[date], self._stopping[date], states[date]
            payoffs = problem.checked_payoffs(date, now)
            if made.size or choices.shape[0] != len(layer.stays):
                choices = np.empty((len(layer.stays), size), dtype=np.int32)
            if not (table and table.step_back(now, payoffs, choices, totals)):
                expected, fitted = self._readers[date]
                _step_back(*layer, payoffs, expected(now), fitted(now), choices, totals)
            history += [choices] if made.size else []
            progress(1 - date / problem.dates)
        if made.size:
            nodes, moves = np.zeros(size, dtype=np.int64), np.empty(size, dtype=np.int32)
            history.append(np.repeat(self._today[:, None], size, axis=1))
            for date, layer in enumerate(self._layers):
                _advance(*layer, history.pop(), problem.nodes_after(date), nodes, moves)
                made[date] = moves
        progress(1.0)
        return _step_to_today(self._layers[0], *self._at_start, self._today, totals)


def _readers(policy: Policy, date: int, tabulates: bool) -> tuple[Reader, Reader]:
    """Return functions for a date's `expected` and `fitted`, from tables where that is quicker."""

    def reader(direct: Reader, basis: Basis | None, at: int) -> Reader:
        if (
            tabulates
            and basis
            and basis.knots.size
            and len(policy.coefficients[at]) <= _TABLE_NODES
        ):
            return RidgeTable(basis, policy.coefficients[at])
        return direct

    return (
        reader(partial(policy.expected, date), policy.forecasts.get(date), date + 1),
        reader(partial(policy.fitted, date), policy.bases[date], date),
    )


def _stopping_table(policy: Policy, date: int) -> StoppingTable | None:
    problem, knots = policy.problem, policy.bases[date].knots
    only_stops = not problem.layers and problem.nodes == 1 and problem.moves.tolist() == [[0, 1, 0]]
    if not only_stops or problem.process.factors != 1 or knots.size == 0:
        return None
    means, covariances = problem.process.moments
    middle, reach = means[date, 0], _TABLE_DEVIATIONS * np.sqrt(covariances[date, 0, 0])

    def both(states: Floats) -> Floats:
        return np.concatenate([policy.expected(date, states), policy.fitted(date, states)])

    return StoppingTable(both, middle - reach, middle + reach, 8 * knots.size)


def _step_to_today(
    layer: Layer, payoffs: Floats, expected: Floats, today: Choices, totals: Floats
) -> Floats:
    """Do what `_step_back` does, where every path has the same state and the choices are given."""
    after = np.zeros((2, len(expected) + 1, totals.shape[2]))
    after[:, :-1] = totals[:, : len(expected)] + expected
    totals = after[:, layer.stays]
    for move, (origin, target, row) in enumerate(layer.moves.tolist()):
        if today[origin] == move:
            totals[0, origin] = payoffs[row] + after[0, target]
        np.maximum(totals[1, origin], payoffs[row] + after[1, target], out=totals[1, origin])
    return totals


@kernel
def _step_back(
    moves: Integers,
    stays: Integers,
    payoffs: Floats,
    expected: Floats,
    fitted: Floats,
    choices: Choices,
    totals: Floats,
) -> None:
    """Make one date's choices, and take the totals [2, node, path] back past that date.

    The first total is the policy's, which chooses as `policy.choose` does; the second is the
    clairvoyant's. They come and go with the fitted value of their date taken off, so adding
    `expected` completes a martingale increment. The scratch rows' last node is the graph's end.
    """
    later, paths = expected.shape
    block = _BLOCK if later < 64 else _BLOCK // 8
    waiting = np.zeros((later + 1, block))
    honest, seeing, values = waiting.copy(), waiting.copy(), np.empty((len(stays), block))
    for first in range(0, paths, block):
        count, last = min(block, paths - first), first + block
        for node in range(later):
            mean, wait = expected[node, first:last], waiting[node]
            low, high = totals[0, node, first:last], totals[1, node, first:last]
            low_after, high_after = honest[node], seeing[node]
            for path in range(count):
                ahead = mean[path]
                low_after[path], high_after[path] = low[path] + ahead, high[path] + ahead
                wait[path] = max(ahead, 0.0)
        for node in range(len(stays)):
            fit, choice, best = fitted[node, first:last], choices[node, first:last], values[node]
            low, high = totals[0, node, first:last], totals[1, node, first:last]
            wait, low_after = waiting[stays[node]], honest[stays[node]]
            high_after = seeing[stays[node]]
            for path in range(count):
                charge = fit[path]
                low[path], high[path] = low_after[path] - charge, high_after[path] - charge
                best[path], choice[path] = wait[path], STAY
        for move in range(len(moves)):
            node, target = moves[move, 0], moves[move, 1]
            payoff, fit = payoffs[moves[move, 2], first:last], fitted[node, first:last]
            low, high = totals[0, node, first:last], totals[1, node, first:last]
            choice, wait, best = choices[node, first:last], waiting[target], values[node]
            low_after, high_after = honest[target], seeing[target]
            for path in range(count):
                value, so_far = payoff[path] + wait[path], best[path]
                net, kept, lower = payoff[path] - fit[path], choice[path], low[path]
                moved = net + low_after[path]
                high[path] = max(high[path], net + high_after[path])
                low[path] = moved if value > so_far else lower
                choice[path] = move if value > so_far else kept
                best[path] = max(value, so_far)


@kernel
def _advance(
    moves: Integers, stays: Integers, choices: Choices, end: int, nodes: Integers, made: Choices
) -> None:
    for path in range(len(nodes)):
        node = nodes[path]
        made[path] = choices[node, path] if node < len(stays) else STAY
        if made[path] != STAY:
            nodes[path] = moves[made[path], 1]
        else:
            nodes[path] = stays[node] if node < len(stays) else end
