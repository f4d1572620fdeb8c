"""A site's load, PV and battery, and the simplest way to run them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.meter.charges import Reach
from wattworth.valuation.engines.tariff import Tariff

Status = Literal["optimal", "approximate", "time_limit"]


class Battery(NamedTuple):
    """A battery that is half full at both ends of the year, and goes one way in each step."""

    energy_kwh: float
    power_kw: float
    """Either way, on the site's side of its losses."""
    efficiency: float
    """One way."""
    grid_charging: bool = True
    """If not, it never takes more than the PV makes, and any surplus of the load's own."""
    grid_export: bool = True
    """If not, it never gives more than the load takes."""


class Operation(NamedTuple):
    """A feasible year."""

    change: Floats
    """Of the battery's level, in kWh in each step."""
    status: Status = "optimal"
    gap: float | None = 0.0
    """The most by which its bill may exceed the least one; None if nothing is proven."""


@dataclass(frozen=True)
class Site:
    """Energy is in kWh per step."""

    tariff: Tariff
    load: Floats
    pv: Floats
    battery: Battery

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest change of level in each step."""
        battery = self.battery
        most = np.full(len(self.load), battery.power_kw * self.tariff.step_hours)
        out = most if battery.grid_export else np.clip(self.load, 0, most)
        into = (
            most if battery.grid_charging else np.clip(self.pv - np.minimum(self.load, 0), 0, most)
        )
        if self.tariff.second_meter == "all" and not battery.grid_charging:
            into = 0 * into  # All of the PV is sold.
        return -out / battery.efficiency, into * battery.efficiency

    @property
    def balancing(self) -> Floats:
        """Return the change within reach that brings the meter closest to standing still."""
        surplus, efficiency = self.pv - self.load, self.battery.efficiency
        return np.clip(np.minimum(surplus * efficiency, surplus / efficiency), *self.reach)

    def net(self, change: Floats) -> Floats:
        """Return imports less exports, for changes of level [step] or [any, step]."""
        efficiency = self.battery.efficiency
        return self.load - self.pv + np.maximum(change / efficiency, change * efficiency)

    def bill(self, change: Floats) -> float:
        """Return the year's bill."""
        net = self.net(change)
        return min(self.tariff.bill(net, own).total for own in self.tariff.divertible(net, self.pv))

    def bounds(self) -> Reach:
        """Bound the flows at the meter."""
        tariff, nets = self.tariff, [self.net(change) for change in self.reach]
        ways = [tariff.divertible(net, self.pv) for net in nets]
        low, high = tariff.metered(nets[0], ways[0][0]), tariff.metered(nets[1], ways[1][0])
        spare = self.pv if tariff.second_meter == "optional" else 0
        imports, exports = np.array([low[0], high[0] + spare]), np.array([high[1], low[1] + spare])
        peaks = [
            tariff.peak_kw(kwh) for kwh in (nets if tariff.second_meter == "none" else imports)
        ]
        return Reach(imports, exports, np.array(nets), np.array(peaks).reshape(2, -1))


def self_consume(site: Site) -> Floats:
    """Store surplus PV and give it to the load at once, with no thought of prices."""
    return _follow(site.balancing, site.battery.energy_kwh / 2)


@kernel
def _follow(wanted: Floats, half: float) -> Floats:
    """Make each wanted change as far as the level allows, holding back to end where it began."""
    floor, ceiling = np.zeros(len(wanted)), np.zeros(len(wanted))
    for step in range(len(wanted) - 1, 0, -1):
        floor[step - 1] = max(floor[step] - max(wanted[step], 0.0), -half)
        ceiling[step - 1] = min(ceiling[step] - min(wanted[step], 0.0), half)
    change, level = np.empty(len(wanted)), 0.0
    for step in range(len(wanted)):
        change[step] = min(max(level + wanted[step], floor[step]), ceiling[step]) - level
        level += change[step]
    return change
