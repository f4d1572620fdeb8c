"""What there is to buy and what owning it earns, whichever kind of request describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.money import Asset, Renewal
from wattworth.schemas.staged_investment import Graph, StagedInvestmentRequest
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
    renewal_costs: Mapping[str, float]
    """By level, for the whole of it."""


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
    parts = {
        name: Part(
            each,
            each.cost_factor,
            each.lifetime_years,
            each.fade_per_year,
            each.renewal,
            each.renewal_costs(),
        )
        for name, each in request.components.items()
    }
    levels = [{}, *(state.levels for state in request.states)]
    return Investment(request, request.graph(), parts, levels, StatedEarnings(request))
