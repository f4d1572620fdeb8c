"""A storage plant, and how much its operator knows of the prices to come."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import FieldPath, Input, Share, Whole, refusal

Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Size = Annotated[float, Field(ge=1e-6, le=1e9)]
Simultaneous = Literal["forbid", "allow"]

MAX_RATIO = 1000
"""Of either power to the other, and to the energy. Far beyond it, rounding swamps the smaller."""


class Storage(Input):
    """A plant that buys energy, holds it and sells it again."""

    charge_mw: Size
    """The most power that it can take in, in MW, before the charging loss."""
    discharge_mw: Size
    """The most power that it can deliver, in MW, after the discharging loss."""
    energy_mwh: Size
    """What the store holds when full, in MWh."""
    charge_efficiency: Efficiency
    """The share of the energy taken in that reaches the store."""
    discharge_efficiency: Efficiency
    """The share of the energy drawn from the store that is delivered."""
    initial_level: Share = 0.5
    """The level at the start, as a share of `energy_mwh`."""
    final_level: Share | None = None
    """The level at the end, as a share of `energy_mwh`. By default it is `initial_level`, so that
    nothing is earned by running the store down."""
    min_level: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The lowest level allowed, as a share of `energy_mwh`."""
    transmission_loss: Annotated[float, Field(ge=0, le=0.9)] = 0.0
    """The share of energy lost between the plant and the market, each way."""
    availability: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of time in service. It scales the money, not the schedule."""
    cycle_cost_per_mwh: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """Wear, in money per MWh delivered."""
    self_discharge_per_day: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The share of the stored energy that leaks away in a day."""
    max_cycles_per_year: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """The most full cycles in 8,760 hours, and in proportion for a series of another length. A
    cycle is `energy_mwh` drawn from the store, called reserves included. By default, no limit."""

    @property
    def end_level(self) -> float:
        """Return the share of `energy_mwh` to end at."""
        return self.initial_level if self.final_level is None else self.final_level

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        for name, level in (("initial_level", self.initial_level), ("final_level", self.end_level)):
            if level < self.min_level:
                raise refusal((name,), f"{level:g} is below min_level, {self.min_level:g}")
        return self

    @model_validator(mode="after")
    def _check_proportions(self) -> Self:
        power = max(self.charge_mw, self.discharge_mw)
        for name in ("charge_mw", "discharge_mw", "energy_mwh"):
            if getattr(self, name) * MAX_RATIO < power:
                raise refusal(
                    (name,),
                    f"must be at least 1/{MAX_RATIO} of the plant's larger power, {power:g} MW; "
                    "check the units",
                )
        return self


class Foresight(Input):
    """Which prices the operator knows when deciding."""

    mode: Literal["perfect", "rolling", "day_ahead"] = "perfect"
    """`perfect` knows the whole series. `rolling` knows `known_hours` at a time and forecasts the
    rest of `horizon_hours` from the two weeks before. `day_ahead` fixes each local day's schedule
    before its prices are known, on a forecast from earlier days."""
    known_hours: Annotated[Whole, Field(ge=1, le=8784)] = 24
    """For `rolling`: the hours of known prices, which are carried out before planning again."""
    horizon_hours: Annotated[Whole, Field(ge=1, le=8784)] = 168
    """For `rolling`: the hours that each plan covers, known ones included."""
    series_end: Literal["open", "final_level"] = "open"
    """For `rolling`: `open` lets the last plans run past the series on forecasts, so the store ends
    at any level and what it then holds is not valued. `final_level` stops them with the series, at
    that level, as a series under two weeks always does."""

    @property
    def overlap(self) -> float:
        """Return how often each step is planned."""
        if self.mode == "rolling":
            return self.horizon_hours / self.known_hours
        return 2 if self.mode == "day_ahead" else 1

    def seconds(self, steps: float, simultaneous: "Simultaneous") -> float:
        """Estimate the time to dispatch so many steps."""
        return 8e-8 * steps * self.overlap * (4 if simultaneous == "forbid" else 1)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.mode != "rolling":
            # A stored request has its defaults filled in, so only other values are a mistake.
            for name in ("known_hours", "horizon_hours"):
                if getattr(self, name) != Foresight.model_fields[name].default:
                    raise refusal((name,), 'has no effect unless mode is "rolling"')
        if self.horizon_hours < self.known_hours:
            raise refusal(("horizon_hours",), f"must be at least known_hours, {self.known_hours}")
        return self


def check_reachable(
    storage: Storage, foresight: Foresight, hours: float, path: FieldPath = ("storage",)
) -> None:
    """Refuse an end level out of reach in a series of `hours`. `path` leads to `storage`."""
    span, cycles = "the series", (storage.max_cycles_per_year or math.inf) * hours / 8760
    if foresight.mode == "rolling" and foresight.horizon_hours < hours:
        hours, span = foresight.horizon_hours, "the first rolling window"
    if foresight.mode == "day_ahead" and hours > 48:
        hours, span = 48, "the first day's plan"
    # An hour is the longest step, and the one in which the least of a charge leaks away.
    hourly = (1 - storage.self_discharge_per_day) ** (1 / 24)
    useful = hours if hourly == 1 or hours < 1 else (1 - hourly**hours) / (1 - hourly)
    change = (storage.end_level - storage.initial_level * hourly**hours) * storage.energy_mwh
    if change > 0:
        verb, most = "gain", storage.charge_mw * storage.charge_efficiency * useful
    else:
        verb, most = "lose", storage.discharge_mw / storage.discharge_efficiency * useful
    if abs(change) > most * (1 + 1e-12):
        raise refusal(
            (*path, "final_level"),
            f"unreachable: the store must {verb} {abs(change):.6g} MWh, but can {verb} at most "
            f"{most:.6g} MWh in the {hours:g} h of {span}",
        )
    if -change > cycles * storage.energy_mwh * (1 + 1e-12):
        raise refusal(
            (*path, "final_level"),
            f"unreachable: running the store down takes {-change / storage.energy_mwh:.3g} "
            f"cycles, but max_cycles_per_year allows {cycles:.3g} in the series",
        )
