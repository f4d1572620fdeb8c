"""What there is to buy and what owning it earns, whichever kind of request describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.money import Asset, Renewal
from wattworth.schemas.staged_investment import Component, Graph, StagedInvestmentRequest
from wattworth.schemas.staged_investment.parts import Durable
from wattworth.schemas.staged_investment.terms import Staging

Column = tuple[str, str]
"""A purpose, `savings` or `upkeep`, and the factor that the money follows."""


class Earnings(Protocol):
    """What changing one's equipment adds to each year's money, at today's prices."""

    def gains(
        self, date: int, ages: Integers, before: Integers, after: Integers
    ) -> Mapping[Column, Floats]:
        """Return money [move, year] for moves at `date`, in years that are `ages` from the first.

        `before` and `after` are [move, year]: what is owned, by its place in `levels`.
        """


class Part(NamedTuple):
    """One component."""

    asset: Asset
    factor: str
    life: int
    fade: float
    renewal: Renewal
    renewal_costs: Mapping[tuple[str | None, str], float]
    """For each purchase, by the levels before and after it."""
    level_costs: Mapping[str, float]
    """For renewing each level as a whole."""

    @classmethod
    def of(cls, component: Component, terms: Durable) -> Self:
        """Join a component's prices to the terms on which it is owned."""
        return cls(
            terms,
            component.cost_factor,
            component.lifetime_years,
            terms.fade_per_year,
            terms.renewal,
            {(each.from_level, each.to): each.at_renewal for each in component.costs},
            component.level_costs(),
        )


@dataclass(frozen=True)
class Investment:
    """A staged investment."""

    terms: Staging
    graph: Graph
    parts: Mapping[str, Part]
    levels: Sequence[Mapping[str, str]]
    """What each node of the graph owns; then what only a lapse could leave."""
    earnings: Earnings
    sizes: Mapping[str, Floats] = field(default_factory=dict)
    """For the parts that have them, [node, 3]: kW, kWh, and the kWh made or delivered in a year."""


class StatedEarnings:
    """The money that a request's states list."""

    def __init__(self, request: StagedInvestmentRequest) -> None:
        self._parts = request.components
        self._amounts: dict[tuple[Column, str | None], Floats] = {}
        for node, state in enumerate(request.states, 1):
            listed: list[tuple[str | None, Mapping[str, float]]] = [(None, state.annual_cash_flows)]
            if bill := request.bill:
                saving = state.bill_saving * bill.annual_kwh * bill.price_per_kwh
                listed.append((None, {bill.factor: saving}))
            for part, flows in [*listed, *state.component_cash_flows.items()]:
                for factor, amount in flows.items():
                    key = ("upkeep" if amount < 0 else "savings", factor), part
                    self._amounts.setdefault(key, np.zeros(len(request.states) + 1))[node] += amount

    def gains(
        self, date: int, ages: Integers, before: Integers, after: Integers
    ) -> Mapping[Column, Floats]:
        """Fade what a move adds to a component's flows, from that move on."""
        found: dict[Column, Floats] = {}
        for (column, name), amounts in self._amounts.items():
            gain = amounts[after] - amounts[before]
            if name and (part := self._parts[name]).fade_per_year:
                gain *= (1 - part.fade_per_year) ** (ages % part.lifetime_years)
            found[column] = found.get(column, 0) + gain
        return found


def investment_of(request: StagedInvestmentRequest) -> Investment:
    """Describe a request of this kind."""
    parts = {name: Part.of(each, each) for name, each in request.components.items()}
    levels = [{}, *(state.levels for state in request.states)]
    return Investment(request, request.graph(), parts, levels, StatedEarnings(request))
