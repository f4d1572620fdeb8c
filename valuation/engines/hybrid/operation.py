"""The best schedule for given sizes, and what it proves about all other sizes."""

from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch.kernels import marginal_values
from wattworth.valuation.engines.dispatch.store import settled
from wattworth.valuation.engines.hybrid import kernels
from wattworth.valuation.engines.hybrid.system import Flows, Sizes, System


class Setting(NamedTuple):
    """Sizes, and the price put on the solar-share rule."""

    sizes: Sizes
    bonus: float = 0.0
    """Per kWh charged from PV."""
    penalty: float = 0.0
    """Per kWh charged from the grid."""


class Trial(NamedTuple):
    """The yearly totals of the best schedule for a setting."""

    setting: Setting
    revenue: float
    solar_kwh: float
    grid_kwh: float
    cut: tuple[float, float, float, float]
    """No schedule at any sizes has revenue + bonus × solar − penalty × grid above this constant
    plus these rates times the line limit, the battery's power and its energy."""


class Operator:
    """Dispatches one system again and again, reusing its arrays."""

    def __init__(self, system: System) -> None:
        self.system = system
        shape = (len(system.prices), kernels.MAX_SEGMENTS)
        self._lowest, self._flows = np.empty(shape[0]), np.empty((4, shape[0]))
        self._slopes, self._lengths = np.zeros(shape), np.zeros(shape)
        self._moves = np.zeros(shape, np.uint8)

    def trial(self, setting: Setting) -> Trial:
        """Dispatch, and total the schedule."""
        system, (_, bonus, penalty) = self.system, setting
        _, cuts = self._dispatch(setting)
        constant, per_limit, per_power, per_level = kernels.ceiling(
            *self._plant(setting.sizes), bonus, penalty, marginal_values(cuts)
        )
        hours = system.hours_per_step
        exported, _, bought, discharged = (self._flows @ system.prices * hours).tolist()
        solar, grid = (self._flows[1:3].sum(axis=1) * hours).tolist()
        cut = constant * hours, per_limit * hours, per_power * hours, per_level / system.years
        return Trial(setting, exported + discharged - bought, solar, grid, cut)

    def schedule(self, setting: Setting) -> Flows:
        """Dispatch, and return every flow."""
        change, _ = self._dispatch(setting)
        level = np.clip(change.cumsum() * self.system.step_hours, 0, setting.sizes.energy_kwh)
        exported, solar, grid, discharged = self._flows.copy()
        return Flows(exported, solar, grid, discharged, level)

    def _plant(
        self, sizes: Sizes, best_efficiency: float = 1.0
    ) -> tuple[Floats, Floats, float, float, tuple[float, float], bool]:
        system = self.system
        limit = float(min(sizes.inverter_kw, system.circuit_kw))
        both = (
            min(system.charge_efficiency, best_efficiency),
            min(system.discharge_efficiency, best_efficiency),
        )
        return system.prices, system.pv_kw, sizes.power_kw, limit, both, system.grid_charging

    def _dispatch(self, setting: Setting) -> tuple[Floats, Floats]:
        sizes, bonus, penalty = setting
        # Without any loss, passing energy through the battery would be a segment of no length.
        plant = self._plant(sizes, best_efficiency=1 - 1e-9)
        lowest, slopes, lengths, moves = self._lowest, self._slopes, self._lengths, self._moves
        if not kernels.trace(*plant, bonus, penalty, lowest, slopes, lengths, moves):
            raise ArithmeticError("a step's reward has more segments than expected")
        full = sizes.energy_kwh / self.system.step_hours
        change, cuts = settled(lowest, slopes, lengths, 0.0, full, np.nan)
        kernels.split(*plant, lowest, lengths, moves, change, self._flows)
        return change, cuts
