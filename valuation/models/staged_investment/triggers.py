"""The prices at which the policy turns from waiting to buying."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.staged_investment import START, Graph, Trigger
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.engines.regression import STAY, Policy

_SCAN = np.linspace(-3.5, 3.5, 113)  # Standard deviations: the fit knows little beyond them.


def find_triggers(
    policy: Policy,
    graph: Graph,
    numbers: Mapping[int, int],
    factors: Sequence[str],
    progress: Progress,
) -> list[Trigger]:
    """Scan each factor in each later year, from each state that could be owned by then.

    The policy's moves are the graph's transitions, and `numbers` maps the graph's nodes to its own.
    """
    means, covariances = policy.problem.process.moments
    found: list[tuple[int, Trigger]] = []
    owned = {START}
    for year in range(1, policy.problem.dates):
        owned |= {move.target for move in graph.transitions if move.source in owned}
        levels = means[year][:, None] + np.outer(_room(covariances[year]), _SCAN)
        states = np.tile(means[year][:, None, None], (1, *levels.shape))
        states[np.arange(len(factors)), np.arange(len(factors))] = levels
        flat = states.reshape(len(factors), -1)
        choices = policy.decide(year, flat).reshape(-1, *levels.shape)
        gains = policy.advantage(year, flat).reshape(-1, *levels.shape)
        for node, factor in product(sorted(owned & numbers.keys()), range(len(factors))):
            line = choices[numbers[node], factor]
            for move, above, level in _crossings(line, gains[:, factor], levels[factor]):
                trigger = Trigger(
                    state=graph.names[node],
                    year=year,
                    factor=factors[factor],
                    level=float(np.exp(level)),
                    direction="above" if above else "below",
                    target_state=str(graph.names[graph.transitions[move].target]),
                )
                found.append((node, trigger))
        progress(year / policy.problem.dates)
    return [trigger for _, trigger in sorted(found, key=lambda entry: entry[0])]


def _room(covariance: Floats) -> Floats:
    """Return each factor's standard deviation while the others are held still."""
    deviation = np.sqrt(covariance.diagonal())
    unit = np.where(deviation > 0, deviation, 1.0)
    correlation = covariance / unit / unit[:, None] + 1e-9 * np.eye(len(unit))
    room = deviation / np.sqrt(np.linalg.inv(correlation).diagonal())
    return np.where(room > 1e-3 * deviation, room, 0.0)


def _crossings(
    choices: NDArray[np.int32], gains: Floats, levels: Floats
) -> Iterator[tuple[int, bool, float]]:
    """Yield each edge of waiting: the move beyond it, whether that lies above, and its level."""
    waits = choices == STAY
    for left in np.flatnonzero(waits[:-1] != waits[1:]).tolist():
        above = bool(waits[left])
        move = int(choices[left + above])
        low, high = gains[move, left : left + 2]
        share = low / (low - high) if low != high else 0.5
        yield move, above, levels[left] + share * (levels[left + 1] - levels[left])
