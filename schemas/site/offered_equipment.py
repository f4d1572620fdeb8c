"""The PV and the batteries on offer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wattworth.schemas.common import Whole, refusal
from wattworth.schemas.site.equipment import BatteryBehaviour, Price, PvSource
from wattworth.schemas.staged_investment.parts import Durable

LARGEST, SMALLEST = 999_999, 0.001
Limit = Annotated[float, Field(ge=SMALLEST, le=1e12)]
Lifetime = Annotated[Whole, Field(ge=1, le=1000)]


def _distinct(sizes: list[float]) -> list[float]:
    for index, size in enumerate(sizes):
        if any(f"{size:g}" == f"{earlier:g}" for earlier in sizes[:index]):
            raise refusal((index,), f"{size:g} is listed twice")
        if 0 < size < SMALLEST:
            raise refusal((index,), "must be 0, or at least 0.001")
    if not any(sizes):
        raise ValueError("give a size above 0")
    return sizes


SizeList = Annotated[
    list[Annotated[float, Field(ge=0, le=LARGEST)]],
    Field(min_length=1, max_length=32),
    AfterValidator(_distinct),
]


def _check_limit(sizes: list[float] | None, name: str, limit: float | None, per: float = 1) -> None:
    if sizes and limit is not None and max(sizes) > limit * per * (1 + 1e-12):
        raise refusal((name,), f"the size {max(sizes):g} is beyond it; leave out one or the other")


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
    """The DC sizes to consider buying, in kW. Add 0 to consider batteries alone too. By default
    they are picked."""
    max_kw: Limit | None = None
    """The most to buy in all, in kW, on top of `existing_kw`."""
    cost_per_kw: Price | None = None
    """Today's price, in money per kW. With `existing_kw` alone, no more PV is on offer."""
    annual_upkeep_per_kw: Price = 0.0
    """Money per kW and year, which does not rise."""

    @model_validator(mode="after")
    def _check_offer(self) -> Self:
        if self.sizes_kw or self.max_kw or self.cost_per_kw is not None or not self.existing_kw:
            for name in ("cost_per_kw", "lifetime_years"):
                if getattr(self, name) is None:
                    raise refusal((name,), "required, unless there is only existing_kw")
        self.incentives.refuse(("rebate_per_kwh",), ("incentives",), "PV stores no kWh")
        _check_limit(self.sizes_kw, "max_kw", self.max_kw)
        return self


class BatteryOffer(BatteryBehaviour, Equipment):
    """Batteries of one kind, in several sizes."""

    sizes_kwh: SizeList | None = None
    """The sizes to consider, in kWh, any `min_level` included. By default they are picked."""
    max_kwh: Limit | None = None
    """The most to buy in all, in kWh."""
    max_kw: Limit | None = None
    """The most power to buy in all, in kW."""
    cost_per_kwh: Price
    """Today's price, in money per kWh."""
    cost_per_kw: Price = 0.0
    """Today's price of its power, in money per kW, on top of that."""
    lifetime_years: Lifetime
    """Years for which a purchase earns."""
    annual_upkeep_per_kwh: Price = 0.0
    """Money per kWh and year, which does not rise."""
    annual_upkeep_per_kw: Price = 0.0
    """Money per kW and year, on top of that."""
    duration_hours: Annotated[float, Field(ge=0.1, le=1000)]
    """Size over power, in hours. The power is the same for charging and discharging."""
    dispatch: Literal["optimal", "self_consumption"] = "optimal"
    """`optimal` finds the least bill, knowing the whole year. `self_consumption` only stores
    surplus PV for the load, and is the cautious choice."""

    @model_validator(mode="after")
    def _check_offer(self) -> Self:
        _check_limit(self.sizes_kwh, "max_kwh", self.max_kwh)
        _check_limit(self.sizes_kwh, "max_kw", self.max_kw, self.duration_hours)
        if self.max_kw and self.max_kw * self.duration_hours < SMALLEST:
            raise refusal(("max_kw",), f"leaves less than {SMALLEST:g} kWh")
        return self
