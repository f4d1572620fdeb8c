"""A storage plant as plain numbers, and what a step of it costs and pays."""

from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch import kernels
from wattworth.valuation.engines.dispatch.store import settled

Status = Literal["optimal", "time_limit", "size_limit"]


class Plant(NamedTuple):
    """The levels are shares of `energy_mwh`."""

    charge_mw: float
    discharge_mw: float
    energy_mwh: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    initial_level: float = 0.5
    final_level: float = 0.5
    min_level: float = 0.0
    transmission_loss: float = 0.0
    availability: float = 1.0
    cycle_cost_per_mwh: float = 0.0
    self_discharge_per_day: float = 0.0
    max_cycles_per_year: float | None = None


class Dispatch(NamedTuple):
    """A feasible schedule and what it earns."""

    revenue: float
    """Sales less purchases and wear, times availability."""
    charge_mw: Floats
    discharge_mw: Floats
    level_mwh: Floats
    """At each step's end."""
    status: Status = "optimal"
    gap: float = 0.0
    """The most money that a limit may have cost; when rolling, summed over the windows' plans."""
    reserve_mw: tuple[Floats, ...] = ()
    """For each reserve. What is called of it comes on top of the charge and discharge."""
    cycle_value: float | None = None
    """What one more cycle would earn, under a limit on them and with perfect foresight."""


class Terms(NamedTuple):
    """A plant in MWh inside the store, with levels counted from the initial one."""

    rise: float
    """The most that a step can store."""
    fall: float
    """The most that a step can draw."""
    buy_factor: float
    """Storing a MWh costs the price times this."""
    sell_factor: float
    """Drawing a MWh pays the price times this, less `wear`."""
    wear: float
    floor: float
    ceiling: float
    end: float

    def seen_from(self, level: float) -> "Terms":
        """Count levels from `level` instead."""
        return self._replace(
            floor=self.floor - level, ceiling=self.ceiling - level, end=self.end - level
        )

    def quotes(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return what storing a MWh costs and what drawing one pays, in each step."""
        return prices * self.buy_factor, prices * self.sell_factor - self.wear


def terms_of(plant: Plant, step_hours: float) -> Terms:
    """Check a plant and restate it for steps of `step_hours`."""
    levels = plant.initial_level, plant.final_level
    if not (
        np.isfinite([*(field or 0 for field in plant), step_hours]).all()
        and min(plant.charge_mw, plant.discharge_mw, plant.energy_mwh, plant.min_level) >= 0
        and min(plant.charge_efficiency, plant.discharge_efficiency, step_hours) > 0
        and plant.transmission_loss < 1
        and plant.min_level <= min(levels) <= max(levels) <= 1
    ):
        raise ValueError(f"not a possible plant and step: {plant}, {step_hours} h")
    kept = 1.0 - plant.transmission_loss
    return Terms(
        rise=float(plant.charge_mw * plant.charge_efficiency * step_hours),
        fall=plant.discharge_mw / plant.discharge_efficiency * step_hours,
        buy_factor=1 / (kept * plant.charge_efficiency),
        sell_factor=kept * plant.discharge_efficiency,
        wear=float(plant.cycle_cost_per_mwh * plant.discharge_efficiency),
        floor=float((plant.min_level - plant.initial_level) * plant.energy_mwh),
        ceiling=float((1 - plant.initial_level) * plant.energy_mwh),
        end=float((plant.final_level - plant.initial_level) * plant.energy_mwh),
    )


def relaxed(prices: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """Return the best level changes, and the kernel's cuts, if a step may go both ways."""
    slopes, lengths = np.empty((len(prices), 2)), np.empty((len(prices), 2))
    kernels.trade_segments(prices, np.array(terms), slopes, lengths)
    lowest = np.full(len(prices), -terms.fall)
    return settled(lowest, slopes, lengths, terms.floor, terms.ceiling, terms.end)


def flows_of(prices: Floats, terms: Terms, change: Floats, forbid: bool) -> tuple[float, Floats]:
    """Return the revenue of level changes, and the MWh [stored, drawn] in each step."""
    flows = np.empty((2, len(prices)))
    return kernels.trade_flows(prices, np.array(terms), change, forbid, flows), flows
