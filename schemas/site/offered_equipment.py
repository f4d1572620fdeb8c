"""The PV and the batteries on offer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wattworth.schemas.common import Whole, refusal
from wattworth.schemas.site.equipment import BatteryBehaviour, Price, PvSource
from wattworth.schemas.staged_investment.parts import Durable

Lifetime = Annotated[Whole, Field(ge=1, le=1000)]


def _distinct(sizes: list[float]) -> list[float]:
    for index, size in enumerate(sizes):
        if any(f"{size:g}" == f"{earlier:g}" for earlier in sizes[:index]):
            raise refusal((index,), f"{size:g} is listed twice")
        if 0 < size < 0.001:
            raise refusal((index,), "must be 0, or at least 0.001")
    if not any(sizes):
        raise ValueError("give a size above 0")
    return sizes


SizeList = Annotated[
    list[Annotated[float, Field(ge=0, le=999_999)]],
    Field(min_length=1, max_length=32),
    AfterValidator(_distinct),
]


class Equipment(Durable):
    """What PV and batteries have in common."""

    fixed_cost: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    """Money for each purchase or enlargement, whatever its size."""
    fixed_cost_at_renewal: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """Money that a renewal pays instead, as wiring and permits last. By default, `fixed_cost`."""
    lifetime_years: Lifetime | None = None
    """Years for which a purchase earns. Only PV that already exists may leave it out."""


class PvOffer(PvSource, Equipment):
    """PV, with its output given either as a series or by a weather file."""

    sizes_kw: SizeList | None = None
    """The DC sizes to consider buying, in kW. Add 0 to consider batteries alone too."""
    cost_per_kw: Price | None = None
    """Today's price, in money per kW. With `existing_kw` alone, no more PV is on offer."""
    annual_upkeep_per_kw: Price = 0.0
    """Money per kW and year, which does not rise."""

    @model_validator(mode="after")
    def _check_offer(self) -> Self:
        if self.sizes_kw or self.cost_per_kw is not None or not self.existing_kw:
            for name in ("cost_per_kw", "lifetime_years"):
                if getattr(self, name) is None:
                    raise refusal((name,), "required, unless there is only existing_kw")
        self.incentives.refuse(("rebate_per_kwh",), ("incentives",), "PV stores no kWh")
        return self


class BatteryOffer(BatteryBehaviour, Equipment):
    """Batteries of one kind, in several sizes."""

    sizes_kwh: SizeList | None = None
    """The usable sizes to consider, in kWh."""
    cost_per_kwh: Price
    """Today's price, in money per kWh."""
    cost_per_kw: Price = 0.0
    """Today's price of its power, in money per kW, on top of that."""
    lifetime_years: Lifetime
    """Years for which a purchase earns."""
    annual_upkeep_per_kwh: Price = 0.0
    """Money per kWh and year, which does not rise."""
    duration_hours: Annotated[float, Field(ge=0.1, le=1000)]
    """Size over power, in hours. The power is the same for charging and discharging."""
    dispatch: Literal["optimal", "self_consumption"] = "optimal"
    """`optimal` finds the least bill, knowing the whole year. `self_consumption` only stores
    surplus PV for the load, and is the cautious choice."""
