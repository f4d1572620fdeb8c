"""The moves between states, and the routes that they form.

Node 0, `START`, is owning nothing, and node k is the request's `states[k - 1]`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import islice
from typing import NamedTuple

from wattworth.schemas.staged_investment.parts import Component, State

START = 0


class Purchase(NamedTuple):
    """One component's part in a transition, at today's prices and before any bundle discount."""

    component: str
    cost: float
    cost_factor: str


class Transition(NamedTuple):
    """A move from one node to another."""

    source: int
    target: int
    purchases: tuple[Purchase, ...]


@dataclass(frozen=True)
class Graph:
    """The transitions of a request. A route is a tuple of indices into `transitions`."""

    names: tuple[str | None, ...]
    """Each node's name; None for `START`."""
    transitions: tuple[Transition, ...]
    """Sorted by source, then target."""
    order: tuple[int, ...]
    """The nodes, each before every node that it leads to."""
    max_steps: int
    """The most transitions in a route: one for each decision date."""

    @classmethod
    def build(
        cls, components: Mapping[str, Component], states: Sequence[State], max_steps: int
    ) -> "Graph":
        """Link two nodes wherever every component that differs has a listed cost."""
        offers = {
            (name, entry.from_level, entry.to): Purchase(name, entry.cost, component.cost_factor)
            for name, component in components.items()
            for entry in component.costs
        }
        nodes: list[dict[str, str]] = [{}, *(state.levels for state in states)]
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(nodes)), ()))
        transitions = []
        for source, owned in enumerate(nodes):
            for target, wanted in enumerate(nodes):
                if not owned.keys() <= wanted.keys():
                    continue
                changes = [
                    (name, owned.get(name), level)
                    for name, level in wanted.items()
                    if owned.get(name) != level
                ]
                if changes and all(change in offers for change in changes):
                    purchases = tuple(offers[change] for change in changes)
                    transitions.append(Transition(source, target, purchases))
                    sorter.add(target, source)
        names = (None, *(state.name for state in states))
        return cls(names, tuple(transitions), tuple(sorter.static_order()), max_steps)

    def leaving(self, node: int) -> list[int]:
        """List the indices of the transitions out of a node."""
        return [index for index, move in enumerate(self.transitions) if move.source == node]

    def direct(self, node: int) -> int | None:
        """Find the transition from `START` straight to a node, if there is one."""
        return next((i for i in self.leaving(START) if self.transitions[i].target == node), None)

    def below(self, node: int) -> frozenset[int]:
        """Find the other nodes from which a node can be reached, `START` among them."""
        found: set[int] = set()
        frontier = {node}
        while frontier:
            frontier = {m.source for m in self.transitions if m.target in frontier} - found
            found |= frontier
        return frozenset(found)

    def route_count(self) -> int:
        """Count the routes without listing them: there may be astronomically many."""
        return sum(self.routes_ending())

    def routes_ending(self) -> list[int]:
        """Count the routes that end at each node."""
        ways, totals = [1] + [0] * (len(self.names) - 1), [0] * len(self.names)
        for _ in range(self.max_steps):
            ways, before = [0] * len(ways), ways
            for move in self.transitions:
                ways[move.target] += before[move.source]
            totals = [total + more for total, more in zip(totals, ways, strict=True)]
        return totals

    def routes(self, most: int | None = None) -> list[tuple[int, ...]]:
        """List the routes from `START`, shortest first. With no limit, check `route_count`."""
        leaving = [self.leaving(node) for node in range(len(self.names))]
        routes: list[tuple[int, ...]] = []
        longest: list[tuple[int, ...]] = [(index,) for index in leaving[START][:most]]
        for _ in range(self.max_steps):
            routes += longest
            longer: Iterator[tuple[int, ...]] = (
                (*route, index)
                for route in longest
                if len(route) < self.max_steps
                for index in leaving[self.transitions[route[-1]].target]
            )
            longest = list(islice(longer, None if most is None else most - len(routes)))
        return routes
