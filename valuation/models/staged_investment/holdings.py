"""What an owner can come to hold, and the moves between holdings at each date.

Equipment that is always renewed needs no memory: a move pays for all its renewals in advance, so a
holding is just a node of the graph. Where equipment may lapse, a holding also has the year in
which its renewal is due. Left alone it lapses then, and renewing it is a move like any other.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Integers
from wattworth.schemas.staged_investment import START
from wattworth.valuation.models.staged_investment.investment import Investment

KEPT, LAPSED = -1, -2
"""In place of a year: not owned or owned to the horizon; and gone for good."""
NO_PURCHASE = -1


class Holding(NamedTuple):
    """A node, and for each part that may lapse, when its renewal is due."""

    node: int
    due: tuple[int, ...]


class Move(NamedTuple):
    """One date's renewals, and any transition with them."""

    source: Holding
    target: Holding
    transition: int
    renewed: tuple[str, ...]


class Stage(NamedTuple):
    """Everything that can happen at one date. Targets count among the next date's holdings."""

    holdings: list[Holding]
    moves: list[Move]
    sources: Integers
    targets: Integers
    transitions: Integers
    stays: Integers


class Holdings:
    """The holdings of one investment."""

    def __init__(self, investment: Investment) -> None:
        self._investment, self._terms = investment, investment.terms
        self.lapsing = [
            name
            for name, part in investment.parts.items()
            if self._terms.may_lapse(part.renewal, part.life)
        ]
        self.start = Holding(START, (KEPT,) * len(self.lapsing))
        self._leaving = list(map(investment.graph.leaving, range(len(investment.graph.names))))
        self._places = {_key(levels): at for at, levels in enumerate(investment.levels)}
        self._owned: dict[Holding, Integers] = {}

    @cached_property
    def stages(self) -> list[Stage]:
        """List each date's holdings and moves, as far as the last decision."""
        terms, nodes = self._terms, range(len(self._leaving))
        if not self.lapsing:
            every = [Holding(node, ()) for node in nodes]
            return [self._stage(0, every, every)[0]] * (terms.decision_years + 1)
        stages, holdings = [], [self.start]
        for date in range(terms.horizon_years + 1):
            stage, holdings = self._stage(date, holdings, [])
            stages.append(stage)
        while not stages[-1].moves:
            stages.pop()
        return stages

    def _stage(
        self, date: int, holdings: list[Holding], known: list[Holding]
    ) -> tuple[Stage, list[Holding]]:
        later = {holding: at for at, holding in enumerate(known)}
        found = [(at, m) for at, each in enumerate(holdings) for m in self.moves_from(each, date)]
        stays = [later.setdefault(self._after(each, date, ()), len(later)) for each in holdings]
        rows = [(at, later.setdefault(m.target, len(later)), m.transition) for at, m in found]
        sources, targets, transitions = np.array(rows, np.int64).reshape(-1, 3).T
        moves = [move for _, move in found]
        return Stage(holdings, moves, sources, targets, transitions, np.array(stays)), list(later)

    def moves_from(self, source: Holding, date: int) -> Iterator[Move]:
        """Yield every choice of renewals that are due, alone and with each purchase."""
        parts = self._investment.parts
        choices = [
            ((), (name,)) if due == date and parts[name].renewal == "optional" else ((),)
            for name, due in zip(self.lapsing, source.due, strict=True)
        ]
        for renewed in (sum(chosen, ()) for chosen in product(*choices)):
            held = self._after(source, date, renewed)
            if renewed:
                yield Move(source, held, NO_PURCHASE, renewed)
            for index in self._leaving[source.node] if date <= self._terms.decision_years else ():
                target = self._investment.graph.transitions[index].target
                for due in product(*self._clocks(held, target, date)):
                    yield Move(source, Holding(target, due), index, renewed)

    def _after(self, holding: Holding, date: int, renewed: tuple[str, ...]) -> Holding:
        due = (
            year if year != date else self._next_due(name, date) if name in renewed else LAPSED
            for name, year in zip(self.lapsing, holding.due, strict=True)
        )
        return Holding(holding.node, tuple(due))

    def _next_due(self, name: str, date: int) -> int:
        due = date + self._investment.parts[name].life
        return due if due + self._terms.benefit_lag_years <= self._terms.horizon_years else KEPT

    def _clocks(self, held: Holding, target: int, date: int) -> Iterator[tuple[int, ...]]:
        """Yield, for each part, the years at which it may be due after a purchase."""
        before, after = self._investment.levels[held.node], self._investment.levels[target]
        for name, year in zip(self.lapsing, held.due, strict=True):
            if name in before or name not in after:
                yield () if year == LAPSED and before[name] != after[name] else (year,)
                continue
            # Settling on `always` gives upgrades lives of their own, so it is a choice too.
            due, renewal = self._next_due(name, date), self._investment.parts[name].renewal
            yield (due, KEPT) if renewal == "optional" and due != KEPT else (due,)

    def due(self, holding: Holding, name: str) -> int:
        """Return when a part's renewal is due."""
        return holding.due[self.lapsing.index(name)] if name in self.lapsing else KEPT

    def owned(self, holding: Holding) -> Integers:
        """Return, by year, the place in `levels` of what still earns if nothing more is done.

        A KeyError means that the investment does not say what is left after a lapse.
        """
        if holding not in self._owned:
            places = np.full(self._terms.horizon_years + 1, holding.node)
            left = dict(self._investment.levels[holding.node])
            ends = {
                name: 0 if year == LAPSED else year + self._terms.benefit_lag_years
                for name, year in zip(self.lapsing, holding.due, strict=True)
                if year != KEPT
            }
            for end in sorted(set(ends.values())):
                left = {name: level for name, level in left.items() if ends.get(name) != end}
                places[end:] = self._places[_key(left)]
            self._owned[holding] = places
        return self._owned[holding]


def _key(levels: Mapping[str, str]) -> frozenset[tuple[str, str]]:
    return frozenset(levels.items())
