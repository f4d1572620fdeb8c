"""The equipment and the incentives in a sizing request."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, WrapValidator, model_validator

from wattworth.schemas.common import Input, Name, Share, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.series.plausibility import check_pv_output
from wattworth.schemas.storage import Efficiency

Cost = Annotated[float, Field(ge=0, le=1e9)]
Lifetime = Annotated[float, Field(ge=0.1, le=200)]
Power = Annotated[float, Field(ge=1e-3, le=1e8)]
Duration = Annotated[float, Field(ge=0, le=8784)]


class PvArray(Input):
    """A PV array whose size is already decided."""

    output: PowerSeries
    """What the array can deliver in each step."""
    nameplate_kw: Power
    """Its rated power, in kW. It sets cost and capacity value, and does not scale `output`."""
    cost_per_kw: Cost
    """Its capital cost, in money per kW of nameplate."""
    lifetime_years: Lifetime
    """The years over which that cost is spread."""
    capacity_credit: Share = 0.4
    """The share of the nameplate that counts towards capacity payments."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_pv_output(self.output.data, self.nameplate_kw, ("output",))
        return self


class Inverter(Input):
    """The inverter of a system without storage, under tight coupling, or sized separately."""

    cost_per_kw: Cost
    """Its capital cost, in money per kW."""
    lifetime_years: Lifetime
    """The years over which that cost is spread."""


class Technology(Input):
    """A kind of battery. Give its round-trip efficiency, or one for each way."""

    name: Name
    """What the result calls it."""
    round_trip_efficiency: Efficiency | None = None
    """The share of the energy charged that comes out again. The loss is split evenly."""
    charge_efficiency: Efficiency | None = None
    """The share of the energy charged that is stored."""
    discharge_efficiency: Efficiency | None = None
    """The share of the energy drawn from the store that is delivered."""
    lifetime_years: Lifetime
    """The years over which its costs are spread."""
    cost_per_kwh: Cost
    """Capital cost of energy capacity, in money per kWh."""
    cost_per_kw: Cost
    """Capital cost of power capacity, in money per kW."""

    @property
    def efficiencies(self) -> tuple[float, float]:
        """Return the efficiency of charging, and that of discharging."""
        even = math.sqrt(self.round_trip_efficiency or 1.0)
        return self.charge_efficiency or even, self.discharge_efficiency or even

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = ("charge_efficiency", "discharge_efficiency")
        missing = [way for way in ways if getattr(self, way) is None]
        choice = "give either round_trip_efficiency, or charge_efficiency and discharge_efficiency"
        if self.round_trip_efficiency is not None:
            if len(missing) < len(ways):
                raise refusal(("round_trip_efficiency",), f"{choice}, not both")
        elif missing:
            field = missing[0] if len(missing) == 1 else "round_trip_efficiency"
            raise refusal((field,), f"is required: {choice}")
        return self


TechnologyName = Literal["VRB", "PbA", "ZNBR", "PSB", "NaS", "Li-ion"]
_COLUMNS = ("name", "round_trip_efficiency", "lifetime_years", "cost_per_kwh", "cost_per_kw")
NAMED = {
    row[0]: Technology.model_validate(dict(zip(_COLUMNS, row, strict=True)))
    for row in (
        ("VRB", 0.95, 15, 150, 398),
        ("PbA", 0.90, 15, 200, 222),
        ("ZNBR", 0.75, 10, 150, 178),
        ("PSB", 0.85, 15, 120, 330),
        ("NaS", 0.90, 15, 180, 250),
        ("Li-ion", 0.90, 15, 320, 620),
    )
}
"""Varghese and Sioshansi's Table 2, in US dollars."""


def _named_or_described(value: object, _handler: object) -> object:
    if not isinstance(value, str):
        return Technology.model_validate(value)
    if value not in NAMED:
        raise ValueError(
            f"unknown technology; name one of {', '.join(NAMED)}, or describe your own"
        )
    return value


AnyTechnology = Annotated[TechnologyName | Technology, WrapValidator(_named_or_described)]


class TaxCredit(Input):
    """An investment tax credit on the whole system, PV included."""

    rate: Annotated[float, Field(ge=0, lt=1)] = 0.3
    """The share of capital refunded in full."""
    min_solar_share: Share = 0.75
    """Under `prorated` coupling, the least share of charging that must come from PV."""


class CapacityPoint(Input):
    """One point of the capacity-value curve."""

    duration_hours: Annotated[float, Field(ge=0.01, le=8784)]
    """The battery's energy over its power, in hours."""
    credit: Share
    """The share of the battery's power that then counts towards capacity payments."""


PAPER_CURVE = [
    CapacityPoint(duration_hours=hours, credit=credit)
    for hours, credit in ((1, 0.41), (2, 0.67), (4, 0.92), (6, 0.95))
]
"""Varghese and Sioshansi's Table 3."""
