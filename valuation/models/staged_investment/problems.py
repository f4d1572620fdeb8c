"""An investment's choices, whole or narrowed, as problems for the regression engine."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.staged_investment import START
from wattworth.valuation.engines.regression import Layer, SwitchingProblem
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows

Menu = tuple[int, ...]
"""The transitions that an owner is allowed, in the graph's order."""


class Posed(NamedTuple):
    """A problem, and how it numbers the holdings and moves of each date's stage."""

    problem: SwitchingProblem
    starts: list[int]
    """For each menu, the node of owning nothing."""
    nodes: list[Integers]
    """By date: the first menu's node for each holding, or −1 if it has no choice left."""
    rows: list[Integers]
    """By date: the stage's move behind each row of the payoffs."""

    def in_stages(self, moves: NDArray[np.int32]) -> NDArray[np.int32]:
        """Renumber `moves[date, path]` of a problem with one menu. −1 stays no move."""
        found = [np.append(rows, -1)[made] for rows, made in zip(self.rows, moves, strict=True)]
        return np.array(found, np.int32)


def pose(flows: CashFlows, menus: Sequence[Menu], is_guided: bool = True) -> Posed:
    """Lay menus side by side in one problem. Where equipment may lapse, there can be only one.

    Unless `is_guided`, no time is spent on finding a numeraire.
    """
    if flows.holdings.lapsing:
        (menu,) = menus
        return pose_with_lapses(flows, menu, flows.dates, is_guided)
    transitions = flows.graph.transitions
    numbers, end = [], 0
    for menu in menus:
        sources = sorted({transitions[move].source for move in menu})
        numbers.append({source: end + place for place, source in enumerate(sources)})
        end += len(sources)
    rows = np.array(sorted(set().union(*menus)))
    row_of = {move: row for row, move in enumerate(rows.tolist())}
    moves = [
        (number[transitions[move].source], number.get(transitions[move].target, end), row_of[move])
        for menu, number in zip(menus, numbers, strict=True)
        for move in menu
    ]
    payoffs = partial(flows.expected, rows=rows)
    problem = SwitchingProblem(
        flows.process,
        flows.dates,
        end,
        np.array(moves),
        payoffs,
        flows.numeraire if is_guided else None,
    )
    nodes = np.array([numbers[0].get(node, -1) for node in range(len(flows.graph.names))])
    starts = [number[START] for number in numbers]
    return Posed(problem, starts, [nodes] * flows.dates, [rows] * flows.dates)


def pose_with_lapses(flows: CashFlows, menu: Menu, dates: int, is_guided: bool = True) -> Posed:
    """Keep the holdings that a menu, open for so many dates, can reach and still decide from."""
    stages, allowed = flows.holdings.stages, np.zeros(len(flows.graph.transitions) + 1, bool)
    allowed[[*menu, -1]] = True
    reached, rows = [np.ones(1, bool)], []
    for date, stage in enumerate(stages):
        allowed[:-1] &= date < dates
        rows.append(np.flatnonzero(reached[-1][stage.sources] & allowed[stage.transitions]))
        later = np.zeros(max(stage.stays.max(), stage.targets.max(initial=0)) + 1, bool)
        later[stage.stays[reached[-1]]] = later[stage.targets[rows[-1]]] = True
        reached.append(later)
    while not len(rows[-1]):
        rows.pop()

    layers: list[Layer] = []
    nodes, live = [], np.zeros(len(reached[len(rows)]), bool)
    for date in reversed(range(len(rows))):
        stage, own = stages[date], rows[date]
        ahead = np.where(live, live.cumsum() - 1, live.sum())
        live = live[stage.stays] & reached[date]
        live[stage.sources[own]] = True
        nodes.append(np.where(live, live.cumsum() - 1, -1))
        moves = nodes[-1][stage.sources[own]], ahead[stage.targets[own]], np.arange(len(own))
        layers.insert(0, Layer(np.column_stack(moves), ahead[stage.stays[live]]))

    def payoffs(date: int, states: Floats) -> Floats:
        return flows.expected(date, states, rows[date])

    problem = SwitchingProblem(
        flows.process,
        len(layers),
        1,
        layers[0].moves,
        payoffs,
        flows.numeraire if is_guided else None,
        layers,
    )
    return Posed(problem, [0], nodes[::-1], rows)
