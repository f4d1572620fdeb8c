"""The prices at which the policy's best action changes."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.staged_investment import START, Trigger
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.engines.regression import STAY, Policy
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.holdings import Move
from wattworth.valuation.models.staged_investment.problems import Posed
from wattworth.valuation.models.staged_investment.solution import Tally

_SCAN = np.linspace(-3.5, 3.5, 113)  # Standard deviations: the fit knows little beyond them.


def find_triggers(
    flows: CashFlows, posed: Posed, policy: Policy, tally: Tally, progress: Progress
) -> list[Trigger]:
    """Scan each factor in each later year, from each state that could be owned by then."""
    means, covariances = flows.process.moments
    names, factors = flows.graph.names, list(flows.investment.terms.factors)
    found: list[tuple[int, Trigger]] = []
    for year, holdings in _worth_showing(flows, tally):
        stage, nodes = flows.holdings.stages[year], posed.nodes[year]
        levels = means[year][:, None] + np.outer(_room(covariances[year]), _SCAN)
        states = np.tile(means[year][:, None, None], (1, *levels.shape))
        states[np.arange(len(factors)), np.arange(len(factors))] = levels
        flat = states.reshape(len(factors), -1)
        choices = policy.decide(year, flat).reshape(-1, *levels.shape)
        gains = np.vstack([policy.advantage(year, flat), 0 * flat[:1]]).reshape(-1, *levels.shape)
        for holding, factor in product(holdings, range(len(factors))):
            line, node = choices[nodes[holding], factor], stage.holdings[holding].node
            for move, other, above, level in _crossings(line, gains[:, factor], levels[factor]):
                if other != STAY and _looks(stage.moves[move]) == _looks(stage.moves[other]):
                    continue
                trigger = Trigger(
                    state=names[node],
                    year=year,
                    factor=factors[factor],
                    level=float(np.exp(level)),
                    direction="above" if above else "below",
                    target_state=str(names[stage.moves[move].target.node]),
                    renews=list(stage.moves[move].renewed),
                    otherwise=None if other == STAY else names[stage.moves[other].target.node],
                )
                found.append((node, trigger))
        progress(year / policy.problem.dates)
    return [trigger for _, trigger in sorted(found, key=lambda entry: entry[0])]


def _looks(move: Move) -> tuple[int, tuple[str, ...]]:
    return move.transition, move.renewed


def _worth_showing(flows: CashFlows, tally: Tally) -> Iterator[tuple[int, list[int]]]:
    """Yield years with holdings: of each state, the one that most scenarios have by then."""
    stages, owned = flows.holdings.stages, {START}
    held: Floats = np.zeros(len(stages[0].holdings))
    held[START] = tally.paths
    for year, (before, stage) in enumerate(pairwise(stages), 1):
        owned |= {move.target for move in flows.graph.transitions if move.source in owned}
        made, count = tally.made[year - 1], len(stage.holdings)
        staying = held - np.bincount(before.sources, made, len(held))
        held = np.zeros(count)
        np.add.at(held, np.append(before.stays, before.targets), np.append(staying, made))
        commonest = {
            stage.holdings[at].node: at
            for at in sorted(set(stage.sources.tolist()), key=held.__getitem__)
            if stage.holdings[at].node in owned and (year < flows.dates or held[at])
        }
        if commonest:
            yield year, list(commonest.values())


def _room(covariance: Floats) -> Floats:
    """Return each factor's standard deviation while the others are held still."""
    deviation = np.sqrt(covariance.diagonal())
    unit = np.where(deviation > 0, deviation, 1.0)
    correlation = covariance / unit / unit[:, None] + 1e-9 * np.eye(len(unit))
    room = deviation / np.sqrt(np.linalg.inv(correlation).diagonal())
    return np.where(room > 1e-3 * deviation, room, 0.0)


def _crossings(
    choices: NDArray[np.int32], gains: Floats, levels: Floats
) -> Iterator[tuple[int, int, bool, float]]:
    """Yield each change: the move beyond it, the choice before, whether it lies above, its level.

    "Beyond" leads away from the nearest level at which to wait, or else away from the median.
    """
    waits = np.flatnonzero(choices == STAY)
    inner = waits if len(waits) else np.array([len(choices) // 2])
    for left in np.flatnonzero(choices[:-1] != choices[1:]).tolist():
        above = bool(inner[np.abs(inner - left - 0.5).argmin()] <= left)
        move, other = int(choices[left + above]), int(choices[left + 1 - above])
        low, high = gains[move, left : left + 2] - gains[other, left : left + 2]
        share = low / (low - high) if low != high else 0.5
        yield move, other, above, levels[left] + share * (levels[left + 1] - levels[left])
