"""The system to be sized, a design for it, and the profit that a design earns."""

from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats

Status = Literal["optimal", "time_limit", "precision_limit"]


class Sizes(NamedTuple):
    """What is built, or what one unit of each size costs a year."""

    inverter_kw: float
    power_kw: float
    energy_kwh: float


class Flows(NamedTuple):
    """A schedule: mean power in each step, and the level at its end."""

    pv_export_kw: Floats
    pv_charge_kw: Floats
    grid_charge_kw: Floats
    discharge_kw: Floats
    level_kwh: Floats

    @property
    def net_export_kw(self) -> Floats:
        """Return the power through the inverter (eq. 2)."""
        return self.pv_export_kw + self.discharge_kw - self.grid_charge_kw

    @property
    def solar_share(self) -> float | None:
        """Return PV's share of the energy charged; None if the battery never charges."""
        solar, grid = float(self.pv_charge_kw.sum()), float(self.grid_charge_kw.sum())
        return solar / (solar + grid) if solar + grid > 0 else None


class Credit(NamedTuple):
    """An investment tax credit."""

    rate: float
    min_solar_share: float | None = None
    """If set, the credit is prorated by the solar share, and lost below this one."""

    def earned(self, solar_share: float | None) -> float:
        """Return the share of capital refunded, τ (eqs. 14 and 15)."""
        if self.min_solar_share is None or solar_share is None:
            return self.rate
        # A schedule that sits on the threshold must not lose the credit to rounding.
        return self.rate * solar_share if solar_share >= self.min_solar_share - 1e-7 else 0.0


class System(NamedTuple):
    """Everything that is given. Money is per year."""

    prices: Floats
    """Per kWh."""
    pv_kw: Floats
    step_hours: float
    years: float
    """How many years the series stand for."""
    circuit_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    grid_charging: bool
    separate_inverter: bool
    """Whether the inverter may differ in size from the battery's power."""
    unit_costs: Sizes
    pv_cost: float
    credit: Credit
    capacity_payment: float
    pv_capacity_kw: float
    capacity_curve: tuple[Floats, Floats]
    """Durations from zero up, and the share of the battery's power that counts at each: Ξ."""
    max_power_kw: float
    max_energy_kwh: float
    durations: tuple[float, ...] | None = None
    """The only ratios of energy to power allowed."""

    @property
    def hours_per_step(self) -> float:
        """Return how many hours of one year each step stands for."""
        return self.step_hours / self.years

    @property
    def power_unit(self) -> float:
        """Return a power typical of the system, by which solvers scale theirs."""
        peak = float(self.pv_kw.max())
        return min(max(peak, 1e-4 * self.circuit_kw), self.circuit_kw)

    @property
    def money_unit(self) -> float:
        """Return a yearly sum typical of the system."""
        per_kw = float(np.abs(self.prices).sum()) * self.hours_per_step
        return self.power_unit * (per_kw + self.capacity_payment + sum(self.unit_costs)) or 1.0

    def capital_cost(self, sizes: Sizes) -> float:
        """Return the annualised cost before any credit, PV included."""
        return self.pv_cost + sum(c * size for c, size in zip(self.unit_costs, sizes, strict=True))

    def battery_capacity_kw(self, sizes: Sizes) -> float:
        """Return the battery's own capacity value, Ξ·power, as far as it can reach the grid."""
        if sizes.power_kw <= 0:
            return 0.0
        credit = float(np.interp(sizes.energy_kwh / sizes.power_kw, *self.capacity_curve))
        return min(credit * sizes.power_kw, sizes.inverter_kw, self.circuit_kw)

    def capacity_kw(self, sizes: Sizes) -> float:
        """Return the power that earns capacity payments (eqs. 11 to 13)."""
        firm = self.pv_capacity_kw + self.battery_capacity_kw(sizes)
        return min(firm, sizes.inverter_kw, self.circuit_kw)

    def profit(self, sizes: Sizes, flows: Flows) -> float:
        """Return the yearly profit (eq. 1)."""
        return (
            float(self.prices @ flows.net_export_kw) * self.hours_per_step
            + self.capacity_payment * self.capacity_kw(sizes)
            - (1 - self.credit.earned(flows.solar_share)) * self.capital_cost(sizes)
        )


class Design(NamedTuple):
    """Sizes, their schedule, and how near the best they are proven to be."""

    sizes: Sizes
    flows: Flows
    profit: float
    bound: float
    """The profit that no design can beat."""
    status: Status


def gap_base(profit: float, money_unit: float) -> float:
    """Return what a relative gap is a share of: the profit, unless that is all but zero."""
    return max(abs(profit), 1e-3 * money_unit)
