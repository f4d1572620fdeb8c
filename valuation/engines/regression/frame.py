"""Many switching problems on the same prices, which share their scenarios and their bases.

With the hinges laid across given directions instead of each problem's own, every feature and every
factorisation is worked out once, and a problem costs a few small products of matrices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import keep_scratch_memory, kernel
from wattworth.valuation.engines.processes import GaussianProcess
from wattworth.valuation.engines.regression.design import Design, spread_directions
from wattworth.valuation.engines.regression.policy import STAY, Choices, SwitchingProblem, choose

_POINTS, _HINGES, _HINGES_ALONE = 512, 42, 24


class _Date(NamedTuple):
    states: Floats
    """[factor, point]: the design's, and then the scenarios'."""
    projection: Floats
    features: NDArray[np.floating]
    """Of the scenarios."""
    forecast: NDArray[np.floating]
    """The features' means, at the states of the date before."""


class Followed(NamedTuple):
    """What a problem's policy does from node 0."""

    moves: Choices
    """[date, path], or `STAY`."""
    values: Floats
    """[path]: its payoffs, less a martingale that takes away most of their noise."""


class Frame:
    """Values may bend across `directions` [any, factor]; the first matter most."""

    def __init__(
        self, process: GaussianProcess, history: Floats, numeraire: Floats, directions: Floats
    ) -> None:
        self._process, self._history = process, history
        self._numeraire, self._directions = numeraire, directions
        self._dates: dict[int, _Date] = {}

    def _date(self, date: int) -> _Date:
        if date not in self._dates:
            process, (means, covariances) = self._process, self._process.moments
            design = Design(means[date], covariances[date], self._numeraire, _POINTS)
            ridges, hinges = np.eye(design.dimensions), _HINGES_ALONE
            if design.dimensions > 1:
                slopes = self._directions @ design.axes
                slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-9
                hinges = _HINGES + 14 * max(design.dimensions - 3, 0)
                ridges = spread_directions(
                    slopes, np.geomspace(1, 0.9 ** (len(slopes) - 1), len(slopes)), hinges
                )
            basis = design.basis(ridges, hinges, process.logarithmic)
            step = (own[date - 1] for own in (process.shift, process.decay, process.covariance))
            before = self._date(date - 1).states if date > 1 else process.start[:, None]
            features = basis.features(self._history[date])
            forecast = basis.one_step_earlier(*step).features(before)
            # Turned so that no terms cancel, they keep six digits in half the memory.
            both = np.hstack([features, forecast])
            sizes = np.linalg.norm(both, axis=1, keepdims=True) + 1e-300
            turn = np.linalg.eigh(both @ both.T / sizes / sizes.T)[1]
            kind = np.float32 if design.dimensions else np.float64
            self._dates[date] = _Date(
                np.hstack([design.states, self._history[date]]),
                design.projection(basis) @ (sizes * turn),
                (turn.T @ (features / sizes)).astype(kind),
                (turn.T @ (forecast / sizes)).astype(kind),
            )
        return self._dates[date]

    def follow(self, problem: SwitchingProblem) -> Followed:
        """Fit a problem's policy from the last date back, and then run it on the scenarios."""
        keep_scratch_memory()
        paths, last = self._history.shape[2], problem.dates - 1
        width = self._date(last).states.shape[1] if last else 1
        expected: Floats = np.zeros((problem.nodes_after(last), width))
        steps: list[tuple[Choices, Floats, Floats, Floats]] = []
        for date in range(last, 0, -1):
            own, layer = self._date(date), problem.layer(date)
            payoffs = problem.checked_payoffs(date, own.states)
            choices, values = choose(*layer, payoffs, expected)
            coefficients = (values[:, :-paths] @ own.projection).astype(own.features.dtype)
            steps.append((choices, payoffs, expected, (coefficients @ own.features).astype(float)))
            expected = (coefficients @ own.forecast).astype(float)

        payoffs = problem.checked_payoffs(0, self._process.start[:, None])
        choices, _ = choose(*problem.layer(0), payoffs, expected)
        payoffs, expected = payoffs.repeat(paths, axis=1), expected.repeat(paths, axis=1)
        steps.append(
            (choices.repeat(paths, axis=1), payoffs, expected, np.zeros((len(choices), paths)))
        )
        found = Followed(np.empty((problem.dates, paths), np.int32), np.zeros(paths))
        nodes = np.zeros(paths, np.int64)
        for date, step in enumerate(reversed(steps)):
            moves, stays = problem.layer(date)
            _step_on(moves, stays, *step, nodes, found.moves[date], found.values)
        return found


@kernel
def _step_on(
    moves: Integers,
    stays: Integers,
    choices: Choices,
    payoffs: Floats,
    expected: Floats,
    fitted: Floats,
    nodes: Integers,
    made: Choices,
    values: Floats,
) -> None:
    """Make one date's moves. The scenarios are the last columns of the first three arrays."""
    first, end = choices.shape[1] - len(nodes), len(expected)
    for path in range(len(nodes)):
        node, at = nodes[path], first + path
        if node >= len(stays):
            nodes[path], made[path] = end, STAY
            continue
        made[path] = move = choices[node, at]
        nodes[path] = later = stays[node] if move == STAY else moves[move, 1]
        values[path] -= fitted[node, path]
        if move != STAY:
            values[path] += payoffs[moves[move, 2], at]
        if later < end:
            values[path] += expected[later, at]
