"""What a site's PV makes, and how its battery behaves, whatever their sizes and prices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Input, Share, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.series.fields import StoredWeather
from wattworth.schemas.series.plausibility import check_pv_output

Price = Annotated[float, Field(ge=0, le=1e9)]
Efficiency = Annotated[float, Field(ge=0.1, le=1)]


class PvSource(Input):
    """PV, with its output given either as a series or by a weather file."""

    existing_kw: Annotated[float, Field(ge=0, le=999_999)] = 0.0
    """The kW of PV that is already there. It is part of the baseline, and `load` is before it."""
    output: PowerSeries | None = None
    """The AC output of an array of `nameplate_kw`, in any year: it is laid on the load's dates."""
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
    curtailment: bool = False
    """Whether output is cut back wherever that pays. An export limit cuts it back regardless."""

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


class BatteryBehaviour(Input):
    """A battery's losses, and the rules that it is run by."""

    round_trip_efficiency: Efficiency | None = None
    """The share of energy that comes back out. The loss is split evenly between in and out."""
    charge_efficiency: Efficiency | None = None
    """Instead of that: the share of the AC energy taken that is stored."""
    discharge_efficiency: Efficiency | None = None
    """With `charge_efficiency`: the share of the energy drawn that is delivered as AC."""
    min_level: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    """The share of its kWh that always stays in it, in outages too."""
    initial_level: Share | None = None
    """The share of its kWh that it holds as the year starts. By default 0.5, or `min_level`."""
    final_level: Literal["initial", "free"] = "initial"
    """`initial` ends the year where it began. `free` may use up the opening charge."""
    grid_charging: bool = True
    """Whether it may take more than the site's PV makes."""
    grid_export: bool = True
    """Whether it may give more than the load takes."""

    @property
    def efficiencies(self) -> tuple[float, float]:
        """Return those of charging and of discharging."""
        even = (self.round_trip_efficiency or 1.0) ** 0.5
        return self.charge_efficiency or even, self.discharge_efficiency or even

    @property
    def opening_level(self) -> float:
        """Return the share of its kWh that it holds as the year starts."""
        return max(0.5, self.min_level) if self.initial_level is None else self.initial_level

    @model_validator(mode="after")
    def _check_behaviour(self) -> Self:
        ways = "charge_efficiency", "discharge_efficiency"
        given = [name for name in ways if getattr(self, name)]
        if self.round_trip_efficiency and given:
            raise refusal((given[0],), "does not go with round_trip_efficiency")
        if not self.round_trip_efficiency and not given:
            raise refusal(("round_trip_efficiency",), f"required, or else {' and '.join(ways)}")
        if len(given) == 1:
            raise refusal([name for name in ways if name not in given], f"required with {given[0]}")
        if self.opening_level < self.min_level:
            raise refusal(("initial_level",), f"must be at least min_level, {self.min_level:g}")
        return self
