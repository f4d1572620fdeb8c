"""What can be bought, and what owning it earns."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Fade, Input, Name, Whole, refusal
from wattworth.schemas.factors import FIXED, MAX_FACTORS
from wattworth.schemas.money import Asset, Renewal

MAX_COMPONENTS = 16
MAX_MONEY = 1e15

Flows = Annotated[
    dict[Name, Annotated[float, Field(ge=-MAX_MONEY, le=MAX_MONEY)]],
    Field(max_length=MAX_FACTORS + 1, examples=[{FIXED: -120}]),
]


class Bill(Input):
    """The yearly energy bill, of which each state saves a share."""

    annual_kwh: Annotated[float, Field(ge=0, le=1e15)]
    """Energy used, in kWh per year."""
    price_per_kwh: Annotated[float, Field(ge=0, le=1e9)]
    """Today's price, in money per kWh."""
    factor: Name
    """The factor that the price follows, or "fixed"."""


class Cost(Input):
    """The price of taking a component from one level to another."""

    from_level: Annotated[Name | None, Field(alias="from")] = None
    """The level already owned. Leave it out for a first purchase."""
    to: Name
    """The level after the purchase, under any name, such as "5 kW"."""
    cost: Annotated[float, Field(ge=0, le=MAX_MONEY)]
    """Money, at today's prices."""
    renewal_cost: Annotated[float, Field(ge=0, le=MAX_MONEY)] | None = None
    """Money for each renewal of this purchase, at today's prices. By default, `cost`."""

    @property
    def at_renewal(self) -> float:
        """Return what a renewal pays."""
        return self.cost if self.renewal_cost is None else self.renewal_cost


class Durable(Asset):
    """Equipment that wears out."""

    fade_per_year: Fade = 0.0
    """The share of its output, or of its `component_cash_flows`, that a purchase loses each year
    until it is renewed."""
    renewal: Renewal = "always"
    """`always` pays for a purchase again when its life ends. `never` lets it lapse for good.
    `optional` renews it where that pays, at the prices known then."""


class Component(Durable):
    """Equipment that comes in levels, such as PV modules or a battery."""

    cost_factor: Name
    """The factor that its costs follow, or "fixed"."""
    lifetime_years: Annotated[Whole, Field(ge=1, le=1000)]
    """Years for which a purchase earns. Life unused at the horizon is refunded."""
    costs: Annotated[list[Cost], Field(min_length=1, max_length=2500)]
    """Every first purchase and upgrade on offer."""

    def level_costs(self) -> dict[str, float]:
        """Return what it costs to renew each level as a whole, by the cheapest chain of costs."""
        below: dict[str, dict[str | None, float]] = defaultdict(dict)
        for entry in self.costs:
            below[entry.to][entry.from_level] = entry.at_renewal
        found: dict[str, float] = {}
        for level in filter(None, TopologicalSorter(below).static_order()):
            found[level] = min(cost + found.get(at or "", 0) for at, cost in below[level].items())
        return found

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        self.incentives.refuse(
            ("rebate_per_kw", "rebate_per_kwh", "basis_rebate_per_kw", "production_per_kwh"),
            ("incentives",),
            "a component has no kW or kWh; use credit or rebate_share, or lower its costs",
        )
        levels = {entry.to for entry in self.costs}
        seen = set()
        upgrades: TopologicalSorter[str] = TopologicalSorter()
        for index, entry in enumerate(self.costs):
            if (entry.from_level, entry.to) in seen:
                raise refusal(("costs", index), "a cost between these levels is already listed")
            seen.add((entry.from_level, entry.to))
            if entry.from_level is None:
                continue
            if entry.from_level not in levels:
                raise refusal(
                    ("costs", index, "from"),
                    f"unknown level {entry.from_level!r}: no cost leads to it",
                )
            upgrades.add(entry.to, entry.from_level)
        try:
            upgrades.prepare()
        except CycleError as error:
            cycle = " → ".join(error.args[1][:10])
            raise refusal(("costs",), f"upgrades go one way; these form a cycle: {cycle}") from None
        return self


class State(Input):
    """A set of equipment that the owner may come to have."""

    name: Name
    """What results call this state."""
    levels: Annotated[dict[Name, Name], Field(min_length=1, max_length=MAX_COMPONENTS)]
    """The level of each component owned. Leave out those not owned."""
    bill_saving: Annotated[float, Field(ge=-2, le=2)] = 0.0
    """The share of the bill saved each year, against owning nothing (0.45 is 45%)."""
    annual_cash_flows: Flows = Field(default={})
    """Other money per year at today's prices, income positive, by its factor or "fixed"."""
    component_cash_flows: Annotated[dict[Name, Flows], Field(max_length=MAX_COMPONENTS)] = Field(
        default={}
    )
    """More of the same, by the component with whose age it fades."""


class InvestmentCredit(Input):
    """A grant or tax credit, paid in the year of a purchase. Renewals get none."""

    rate: Annotated[float, Field(ge=0, le=1)]
    """The share of the price that is paid back (0.3 is 30%)."""
    last_year: Annotated[Whole, Field(ge=0, le=100)] | None = None
    """The last year in which a purchase gets it, in years from today. By default it never ends."""
    components: Annotated[list[Name], Field(max_length=MAX_COMPONENTS)] | None = None
    """The components that get it. By default, all."""
