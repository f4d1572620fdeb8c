"""The PV and the batteries on offer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wattworth.schemas.common import Whole, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.series.fields import StoredWeather
from wattworth.schemas.series.plausibility import check_pv_output
from wattworth.schemas.staged_investment.parts import Durable

Lifetime = Annotated[Whole, Field(ge=1, le=1000)]
Price = Annotated[float, Field(ge=0, le=1e9)]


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


class PvOffer(Equipment):
    """PV, with its output given either as a series or by a weather file."""

    existing_kw: Annotated[float, Field(ge=0, le=999_999)] = 0.0
    """The kW of PV that is already there. It is part of the baseline, and `load` is before it."""
    sizes_kw: SizeList | None = None
    """The DC sizes to consider buying, in kW. Add 0 to consider batteries alone too."""
    cost_per_kw: Price | None = None
    """Today's price, in money per kW. With `existing_kw` alone, no more PV is on offer."""
    annual_upkeep_per_kw: Price = 0.0
    """Money per kW and year, which does not rise."""
    output: PowerSeries | None = None
    """The AC output of an array of `nameplate_kw`, over the same time as the load."""
    nameplate_kw: Annotated[float, Field(ge=1e-3, le=1e9)] | None = None
    """The size of the array behind `output`, in kW."""
    weather: StoredWeather | None = None
    """An uploaded NSRDB, TMY3 or EPW file, instead of `output`. The next six fields go with it."""
    tilt_degrees: Annotated[float, Field(ge=0, le=90)] | None = None
    """The array's slope, in degrees from level."""
    azimuth_degrees: Annotated[float, Field(ge=0, le=360)] | None = None
    """Where it faces, in degrees clockwise from north: 180 is south."""
    losses: Annotated[float, Field(ge=0, le=0.9)] = 0.1408
    """The share of DC power lost to dirt, shade, wiring and the like."""
    dc_ac_ratio: Annotated[float, Field(ge=0.5, le=3)] = 1.2
    """The array's kW for each kW of inverter."""
    inverter_efficiency: Annotated[float, Field(ge=0.5, le=0.995)] = 0.96
    """At rated power, as a fraction."""
    mounting: Literal["open_rack", "roof"] = "open_rack"
    """Modules close to a roof run hotter."""

    @model_validator(mode="after")
    def _check_offer(self) -> Self:
        if self.sizes_kw or self.cost_per_kw is not None or not self.existing_kw:
            for name in ("sizes_kw", "cost_per_kw", "lifetime_years"):
                if getattr(self, name) is None:
                    raise refusal((name,), "required, unless there is only existing_kw")
        self.incentives.refuse(("rebate_per_kwh",), ("incentives",), "PV stores no kWh")
        return self

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.output is None) == (self.weather is None):
            raise refusal(("output",), "give either output or weather")
        for source, needed, optional in (
            ("output", ["nameplate_kw"], []),
            ("weather", ["tilt_degrees", "azimuth_degrees"], _WEATHER_OPTIONS),
        ):
            for name in needed + optional:
                is_set = getattr(self, name) != type(self).model_fields[name].default
                if getattr(self, source) is None and is_set:
                    raise refusal((name,), f"only goes with {source}")
                if getattr(self, source) is not None and name in needed and not is_set:
                    raise refusal((name,), f"required with {source}")
        if self.output and self.nameplate_kw:
            check_pv_output(self.output.data, self.nameplate_kw, ("output",))
        return self


_WEATHER_OPTIONS = ["losses", "dc_ac_ratio", "inverter_efficiency", "mounting"]


class BatteryOffer(Equipment):
    """Batteries of one kind, in several sizes."""

    sizes_kwh: SizeList
    """The usable sizes to consider, in kWh."""
    cost_per_kwh: Price
    """Today's price, in money per kWh."""
    lifetime_years: Lifetime
    """Years for which a purchase earns."""
    annual_upkeep_per_kwh: Price = 0.0
    """Money per kWh and year, which does not rise."""
    duration_hours: Annotated[float, Field(ge=0.1, le=1000)]
    """Size over power, in hours. The power is the same for charging and discharging."""
    round_trip_efficiency: Annotated[float, Field(ge=0.1, le=1)]
    """The share of energy that comes back out. The loss is split evenly between in and out."""
    grid_charging: bool = True
    """Whether it may take more than the site's PV makes."""
    grid_export: bool = True
    """Whether it may give more than the load takes."""
    dispatch: Literal["optimal", "self_consumption"] = "optimal"
    """`optimal` finds the least bill, knowing the whole year. `self_consumption` only stores
    surplus PV for the load, and is the cautious choice."""
