"""PV and a battery that can be had in any size."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Fade, Input, Share, refusal
from wattworth.schemas.money import Asset, Years
from wattworth.schemas.site.equipment import BatteryBehaviour, Price, PvSource

Size = Annotated[float, Field(ge=0, le=999_999)]
Limit = Annotated[float, Field(ge=0, le=1e12)]
FixedCost = Annotated[float, Field(ge=0, le=1e12)]


class Replacement(Input):
    """One later outlay. It is an expense: it does not rise, and gets no incentives or loan."""

    year: Years
    """When it is paid, in years from today. In the last year or later, it is left out."""
    cost_per_kw: Price = 0.0
    """Money per kW bought."""
    cost_per_kwh: Price = 0.0
    """Money per kWh bought."""
    fixed_cost: FixedCost = 0.0
    """Money whatever the size."""


class Sizable(Asset):
    """What PV and a battery have in common."""

    min_kw: Size = 0.0
    """The least to buy, in kW. Above 0, it is bought even at a loss."""
    max_kw: Limit | None = None
    """The most to buy, in kW. By default there is no limit."""
    cost_per_kw: Price | None = None
    """Today's price, in money per kW."""
    fixed_cost: FixedCost = 0.0
    """Money that is paid if any is bought, whatever its size."""
    annual_upkeep_per_kw: Price = 0.0
    """Money per kW and year, at today's prices."""
    annual_upkeep_share: Share = 0.0
    """Yearly upkeep on top of that, as a share of the price before incentives."""
    replacement: Replacement | None = None
    """By default it lasts for all the `years`."""

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        if self.max_kw is not None and self.max_kw < self.min_kw:
            raise refusal(("max_kw",), f"must be at least min_kw, {self.min_kw:g}")
        return self


class SizablePv(PvSource, Sizable):
    """PV, by the kW of DC nameplate. Its limits count only what is added to `existing_kw`."""

    fade_per_year: Fade = 0.0
    """The share of its output that is lost each year, from the second on."""
    curtailment: bool = True
    """Whether output is cut back wherever that pays. An export limit cuts it back regardless."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_offered = self.min_kw or self.max_kw or not self.existing_kw
        if self.cost_per_kw is None and is_offered:
            raise refusal(("cost_per_kw",), "required, unless there is only existing_kw")
        self.incentives.refuse(("rebate_per_kwh",), ("incentives",), "PV stores no kWh")
        if self.replacement and self.replacement.cost_per_kwh:
            raise refusal(("replacement", "cost_per_kwh"), "PV stores no kWh")
        return self


class SizableBattery(BatteryBehaviour, Sizable):
    """A battery, by the kW of AC power either way, and by the kWh, `min_level` included."""

    min_kwh: Size = 0.0
    """The least to buy, in kWh. Above 0, it is bought even at a loss."""
    max_kwh: Limit | None = None
    """The most to buy, in kWh. By default there is no limit."""
    cost_per_kwh: Price
    """Today's price, in money per kWh, on top of `cost_per_kw`."""
    annual_upkeep_per_kwh: Price = 0.0
    """Money per kWh and year, at today's prices."""
    duration_hours: Annotated[float, Field(ge=0.1, le=1000)] | None = None
    """Its kWh over its kW, in hours. By default each is chosen apart."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cost_per_kw is None and not self.duration_hours:
            raise refusal(("cost_per_kw",), "required, unless duration_hours sets the power")
        if self.max_kwh is not None and self.max_kwh < self.min_kwh:
            raise refusal(("max_kwh",), f"must be at least min_kwh, {self.min_kwh:g}")
        if hours := self.duration_hours:
            tops = [self.max_kwh, None if self.max_kw is None else self.max_kw * hours]
            least = max(self.min_kwh, self.min_kw * hours)
            if any(top is not None and least > top * (1 + 1e-12) for top in tops):
                raise refusal(("duration_hours",), "no battery within the limits has this duration")
        reason = "a battery is run for the bill alone, so what it delivers earns no incentive"
        self.incentives.refuse(("production_per_kwh",), ("incentives",), reason)
        return self
