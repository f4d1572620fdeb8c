"""Optimal switching problems, and the backward induction that fits a policy to one."""

from collections.abc import Callable
from dataclasses import dataclass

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

    def __post_init__(self) -> None:
        if not 1 <= self.dates <= self.process.steps + 1:
            raise ValueError(f"dates must be from 1 to {self.process.steps + 1}")
        if self.moves.ndim != 2 or self.moves.shape[1] != 3 or len(self.moves) == 0:
            raise ValueError("moves needs at least one row of origin, target and payoff row")
        origins, targets, _ = self.moves.T
        if self.moves.min() < 0 or origins.max() >= self.nodes or targets.max() > self.nodes:
            raise ValueError("a move names a node that does not exist")

    def checked_payoffs(self, date: int, states: Floats) -> Floats:
        """Call `payoffs`, and make sure that the kernels can index the answer."""
        payoffs = np.ascontiguousarray(self.payoffs(date, states), dtype=float)
        if payoffs.shape[1:] != states.shape[1:] or len(payoffs) <= self.moves[:, 2].max():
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
            return np.zeros((self.problem.nodes, states.shape[1]))
        return self.forecasts[date].combine(self.coefficients[date + 1], states)

    def continuation(self, date: int, states: Floats) -> Floats:
        """Return the value of waiting [node, path] at `states[factor, path]`, in today's money."""
        return np.maximum(self.expected(date, self._checked(date, states)), 0.0)

    def advantage(self, date: int, states: Floats) -> Floats:
        """Return how much each move gains over waiting, as [move, path]."""
        waiting = np.vstack([self.continuation(date, states), np.zeros(states.shape[1])])
        origins, targets, rows = self.problem.moves.T
        payoffs = self.problem.checked_payoffs(date, states)
        gains: Floats = payoffs[rows] + waiting[targets] - waiting[origins]
        return gains

    def decide(self, date: int, states: Floats) -> Choices:
        """Return the move to make from each node, or `STAY`, as [node, path]."""
        states = self._checked(date, states)
        payoffs = self.problem.checked_payoffs(date, states)
        return choose(self.problem.moves, payoffs, self.expected(date, states))[0]

    def _checked(self, date: int, states: Floats) -> Floats:
        if not 0 <= date < self.problem.dates:
            raise ValueError(f"the date must be from 0 to {self.problem.dates - 1}")
        if states.ndim != 2 or len(states) != self.problem.process.factors:
            raise ValueError("states needs one row per factor")
        return np.ascontiguousarray(states, dtype=float)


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
    points = points or 32 * hinges
    if hinges < process.factors or points < 4 * hinges:
        raise ValueError("the fit needs a hinge for each factor, and four points for each hinge")
    numeraire = np.zeros(process.factors) if problem.numeraire is None else problem.numeraire

    policy = Policy(problem, {}, {}, {})
    for date in range(problem.dates - 1, 0, -1):
        design = Design(means[date], covariances[date], numeraire, points)
        payoffs = problem.checked_payoffs(date, design.states)
        if not np.isfinite(payoffs).all():
            raise ValueError(f"a payoff at date {date} is not finite")
        expected = policy.expected(date, design.states)
        choices, values = choose(problem.moves, payoffs, expected)

        ridges = np.eye(design.dimensions)
        if design.dimensions > 1:
            slopes, weights = _bends(problem.moves, design, payoffs, expected, choices, values)
            ridges = spread_directions(slopes, weights, hinges)
        basis = design.basis(ridges, hinges, process.logarithmic)

        policy.bases[date] = basis
        policy.coefficients[date] = design.regress(basis, values)
        policy.forecasts[date - 1] = basis.one_step_earlier(
            process.shift[date - 1], process.decay[date - 1], process.covariance[date - 1]
        )
        progress(1 - (date - 1) / problem.dates)
    return policy


def _bends(
    moves: Integers,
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
    origins, targets, rows = moves.T
    use = np.bincount(choices.ravel() + 1, minlength=len(moves) + 1)[1:] / design.points
    paying = design.slopes(payoffs)[rows]
    waiting = np.vstack([design.slopes(expected), np.zeros(design.dimensions)])
    gaining = paying + waiting[targets] - waiting[origins]
    favourite = {int(origins[move]): move for move in np.argsort(use, kind="stable")}
    overtaking = gaining - gaining[[favourite[origin] for origin in origins.tolist()]]
    slopes = np.vstack([design.slopes(values), paying, gaining, overtaking])
    return slopes, np.concatenate([np.ones(len(values)), use + 1e-3, use + 1e-3, use + 1e-6])


def _hinges_for(problem: SwitchingProblem) -> int:
    uncertain = problem.process.uncertain_factors
    return 16 if uncertain <= 1 else 49 if uncertain <= 3 else 28 * uncertain


@kernel
def choose(moves: Integers, payoffs: Floats, expected: Floats) -> tuple[Choices, Floats]:
    """Return each node's best move and its value. No node is worth less than 0; ties stay."""
    nodes, paths = expected.shape
    waiting = np.zeros((nodes + 1, paths))
    values = np.empty((nodes, paths))
    for node in range(nodes):
        for path in range(paths):
            waiting[node, path] = values[node, path] = max(expected[node, path], 0.0)
    choices = np.full((nodes, paths), STAY, dtype=np.int32)
    for move in range(len(moves)):
        best, choice = values[moves[move, 0]], choices[moves[move, 0]]
        after, payoff = waiting[moves[move, 1]], payoffs[moves[move, 2]]
        for path in range(paths):
            value = payoff[path] + after[path]
            choice[path] = move if value > best[path] else choice[path]
            best[path] = max(value, best[path])
    return choices, values
