"""Optimal switching problems, and the backward induction that fits a policy to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.processes import GaussianProcess
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.engines.regression.basis import Basis
from wattworth.valuation.engines.regression.design import Design, spread_directions

Choices = NDArray[np.int32]

STAY = -1
"""The choice of making no move."""


class Layer(NamedTuple):
    """One date of a graph that changes with time. Targets count among the next date's nodes."""

    moves: Integers
    stays: Integers
    """[node]: where making no move leads."""


@dataclass(frozen=True)
class SwitchingProblem:
    """An owner who may make one move a date between nodes, and is paid for each move.

    Staying pays nothing. Every end of the graph is the same to the owner, so all are written as
    one target, the number `nodes`.
    """

    process: GaussianProcess
    dates: int
    """Moves are allowed at dates 0 to `dates` − 1."""
    nodes: int
    """The number of nodes that can be left."""
    moves: Integers
    """[move, 3]: each move's origin, its target, and its row of the payoffs."""
    payoffs: Callable[[int, Floats], Floats]
    """Maps a date and `states[factor, path]` to finite payoffs [row, path] in today's money."""
    numeraire: Floats | None = None
    """Elasticities b, such that values grow roughly as exp(b·x). It only helps the fit."""

    layers: Sequence[Layer] | None = None
    """By date, if the graph changes; `nodes` and `moves` are then today's. The number of the next
    date's nodes is an end, and after the last date there are none."""

    def __post_init__(self) -> None:
        if not 1 <= self.dates <= self.process.steps + 1:
            raise ValueError(f"dates must be from 1 to {self.process.steps + 1}")
        if self.moves.ndim != 2 or self.moves.shape[1] != 3 or len(self.moves) == 0:
            raise ValueError("moves needs at least one row of origin, target and payoff row")
        if self.layers is not None and len(self.layers) != self.dates:
            raise ValueError("layers needs one layer for each date")
        for date in range(self.dates if self.layers else 1):
            (moves, stays), end = self.layer(date), self.nodes_after(date)
            ahead = np.append(moves[:, 1], stays)
            if (moves < 0).any() or (moves[:, 0] >= len(stays)).any() or ahead.max() > end:
                raise ValueError("a move names a node that does not exist")

    @cached_property
    def _every_date(self) -> Layer:
        return Layer(self.moves, np.arange(self.nodes))

    @cached_property
    def _last_rows(self) -> list[int]:
        return [int(own.moves[:, 2].max(initial=-1)) for own in self.layers or [self._every_date]]

    def layer(self, date: int) -> Layer:
        """Return a date's graph."""
        return self.layers[date] if self.layers else self._every_date

    def nodes_after(self, date: int) -> int:
        """Count the nodes of the next date."""
        if not self.layers:
            return self.nodes
        return len(self.layers[date + 1].stays) if date + 1 < self.dates else 0

    def checked_payoffs(self, date: int, states: Floats) -> Floats:
        """Call `payoffs`, and make sure that the kernels can index the answer."""
        payoffs = np.ascontiguousarray(self.payoffs(date, states), dtype=float)
        last_row = self._last_rows[date if self.layers else 0]
        if payoffs.shape[1:] != states.shape[1:] or len(payoffs) <= last_row:
            raise ValueError("payoffs must return every row that a move names, for every path")
        return payoffs


@dataclass(frozen=True)
class Policy:
    """A rule that chooses moves from the date and that date's state, and nothing else."""

    problem: SwitchingProblem
    bases: dict[int, Basis]
    """By date from 1 on."""
    forecasts: dict[int, Basis]
    """By date: the conditional mean of the next date's basis."""
    coefficients: dict[int, Floats]
    """By date from 1 on: each node's value in that date's basis, [node, function]."""

    def fitted(self, date: int, states: Floats) -> Floats:
        """Return the fitted value [node, path] of being at each node, before the date's move."""
        return self.bases[date].combine(self.coefficients[date], states)

    def expected(self, date: int, states: Floats) -> Floats:
        """Return the exact conditional mean of the next date's `fitted`; 0 at the last date."""
        if date == self.problem.dates - 1:
            return np.zeros((self.problem.nodes_after(date), states.shape[1]))
        return self.forecasts[date].combine(self.coefficients[date + 1], states)

    def continuation(self, date: int, states: Floats) -> Floats:
        """Return the value of waiting [node, path] at `states[factor, path]`, in today's money."""
        return self._ahead(date, states)[self.problem.layer(date).stays]

    def _ahead(self, date: int, states: Floats) -> Floats:
        return np.maximum(_with_end(self.expected(date, self._checked(date, states))), 0.0)

    def advantage(self, date: int, states: Floats) -> Floats:
        """Return how much each move gains over waiting, as [move, path]."""
        waiting, (moves, stays) = self._ahead(date, states), self.problem.layer(date)
        origins, targets, rows = moves.T
        payoffs = self.problem.checked_payoffs(date, states)
        gains: Floats = payoffs[rows] + waiting[targets] - waiting[stays[origins]]
        return gains

    def decide(self, date: int, states: Floats) -> Choices:
        """Return the move to make from each node, or `STAY`, as [node, path]."""
        states = self._checked(date, states)
        payoffs = self.problem.checked_payoffs(date, states)
        return choose(*self.problem.layer(date), payoffs, self.expected(date, states))[0]

    def _checked(self, date: int, states: Floats) -> Floats:
        if not 0 <= date < self.problem.dates:
            raise ValueError(f"the date must be from 0 to {self.problem.dates - 1}")
        if states.ndim != 2 or len(states) != self.problem.process.factors:
            raise ValueError("states needs one row per factor")
        return np.ascontiguousarray(states, dtype=float)


def _with_end(rows: Floats) -> Floats:
    return np.vstack([rows, np.zeros(rows.shape[1])])


def fit_policy(
    problem: SwitchingProblem,
    progress: Progress = ignore_progress,
    *,
    points: int | None = None,
    hinges: int | None = None,
) -> Policy:
    """Fit each node's value, from the last date back (Glasserman and Yu's "regression later").

    A date's values are regressed on functions of that same date's state, so the sample needs no
    paths and carries no noise: it is `points` quasi-random states, rounded up to a power of two.
    `points` and `hinges`, the size of the basis, default to suit the number of factors.
    """
    process = problem.process
    means, covariances = process.moments
    hinges = hinges or _hinges_for(problem)
    points = points or (16 if process.uncertain_factors <= 1 else 32) * hinges
    if hinges < process.factors or points < 4 * hinges:
        raise ValueError("the fit needs a hinge for each factor, and four points for each hinge")
    numeraire = np.zeros(process.factors) if problem.numeraire is None else problem.numeraire

    policy = Policy(problem, {}, {}, {})
    for date in range(problem.dates - 1, 0, -1):
        layer = problem.layer(date)
        if len(layer.moves) or date == problem.dates - 1:
            design = Design(means[date], covariances[date], numeraire, points)
            basis, coefficients = _fit_date(policy, date, design, hinges)
        else:  # With nothing to decide, the value is the next date's mean, which needs no fit.
            basis = policy.forecasts[date]
            coefficients = _with_end(policy.coefficients[date + 1])[layer.stays]
        policy.bases[date], policy.coefficients[date] = basis, coefficients
        policy.forecasts[date - 1] = basis.one_step_earlier(
            process.shift[date - 1], process.decay[date - 1], process.covariance[date - 1]
        )
        progress(1 - (date - 1) / problem.dates)
    return policy


def _fit_date(policy: Policy, date: int, design: Design, hinges: int) -> tuple[Basis, Floats]:
    problem, layer = policy.problem, policy.problem.layer(date)
    payoffs = problem.checked_payoffs(date, design.states)
    if not np.isfinite(payoffs).all():
        raise ValueError(f"a payoff at date {date} is not finite")
    expected = policy.expected(date, design.states)
    choices, values = choose(*layer, payoffs, expected)

    ridges = np.eye(design.dimensions)
    if design.dimensions > 1:
        slopes, weights = _bends(layer, design, payoffs, expected, choices, values)
        ridges = spread_directions(slopes, weights, hinges)
    basis = design.basis(ridges, hinges, problem.process.logarithmic)
    return basis, design.regress(basis, values)


def _bends(
    layer: Layer,
    design: Design,
    payoffs: Floats,
    expected: Floats,
    choices: Choices,
    values: Floats,
) -> tuple[Floats, Floats]:
    """List the directions across which values may bend, and how often each matters.

    Values bend where a move starts to pay, where it starts to beat waiting, and where it overtakes
    a rival, for which the most used move from the same node stands in.
    """
    moves, stays = layer
    origins, targets, rows = moves.T
    use = np.bincount(choices.ravel() + 1, minlength=len(moves) + 1)[1:] / design.points
    paying = design.slopes(payoffs)[rows]
    waiting = _with_end(design.slopes(expected))
    gaining = paying + waiting[targets] - waiting[stays[origins]]
    favourite = {int(origins[move]): move for move in np.argsort(use, kind="stable")}
    overtaking = gaining - gaining[[favourite[origin] for origin in origins.tolist()]]
    slopes = np.vstack([design.slopes(values), paying, gaining, overtaking])
    return slopes, np.concatenate([np.ones(len(values)), use + 1e-3, use + 1e-3, use + 1e-6])


def _hinges_for(problem: SwitchingProblem) -> int:
    uncertain = problem.process.uncertain_factors
    return 16 if uncertain <= 1 else 49 if uncertain <= 3 else 28 * uncertain


@kernel
def choose(
    moves: Integers, stays: Integers, payoffs: Floats, expected: Floats
) -> tuple[Choices, Floats]:
    """Return each node's best move and its value. No node is worth less than 0; ties stay."""
    nodes, paths = len(stays), expected.shape[1]
    waiting = np.zeros((len(expected) + 1, paths))
    for node in range(len(expected)):
        for path in range(paths):
            waiting[node, path] = max(expected[node, path], 0.0)
    values = waiting[stays]
    choices = np.full((nodes, paths), STAY, dtype=np.int32)
    for move in range(len(moves)):
        best, choice = values[moves[move, 0]], choices[moves[move, 0]]
        after, payoff = waiting[moves[move, 1]], payoffs[moves[move, 2]]
        for path in range(paths):
            value = payoff[path] + after[path]
            choice[path] = move if value > best[path] else choice[path]
            best[path] = max(value, best[path])
    return choices, values
