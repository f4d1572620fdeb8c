"""A site's load, PV and battery, and the simplest way to run them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.tariff import Bill, Tariff

Status = Literal["optimal", "approximate", "time_limit"]


class Battery(NamedTuple):
    """A battery that goes one way in each step."""

    energy_kwh: float
    power_kw: float
    """Either way, on the site's side of its losses."""
    charge_efficiency: float
    discharge_efficiency: float
    grid_charging: bool = True
    """If not, it never takes more than the PV makes, and any surplus of the load's own."""
    grid_export: bool = True
    """If not, it never gives more than the load takes."""
    min_level: float = 0.0
    initial_level: float = 0.5
    free_end: bool = False
    """If not, the year ends at the initial level."""

    @property
    def room(self) -> tuple[float, float]:
        """Return the lowest and the highest level in kWh, counted from the initial one."""
        start = self.initial_level
        return (self.min_level - start) * self.energy_kwh, (1 - start) * self.energy_kwh


NO_BATTERY = Battery(0.0, 0.0, 1.0, 1.0)


class Operation(NamedTuple):
    """A feasible year, in kWh in each step."""

    change: Floats
    """Of the battery's level."""
    curtailed: Floats
    diverted: Floats | None
    """Generation that is sold while the site buys."""
    charges: Bill
    status: Status = "optimal"
    gap: float | None = 0.0
    """The most by which its cost may exceed the least; None if nothing is proven."""

    @property
    def bill(self) -> float:
        """Return the year's bill."""
        return self.charges.total


@dataclass(frozen=True)
class Site:
    """Energy is in kWh per step."""

    tariff: Tariff
    load: Floats
    pv: Floats
    battery: Battery
    export_limit_kw: float = np.inf
    """It binds the PV and the battery, but not a surplus of the load's own."""
    curtail: bool = False
    """Whether PV may be turned down where that pays. It always is, to keep the export limit."""

    @cached_property
    def export_room(self) -> Floats:
        """Return the most that each step may export."""
        return np.maximum(self.export_limit_kw * self.tariff.step_hours, -self.load)

    @cached_property
    def curtailing_pays(self) -> bool:
        """Say whether PV may be turned down, and some price is below zero."""
        tariff = self.tariff
        return self.curtail and min(tariff.sell.min(), tariff.cheapest_buy().min()) < 0

    @property
    def may_curtail(self) -> bool:
        """Say whether the best year may curtail."""
        return (self.export_limit_kw < np.inf or self.curtailing_pays) and bool(self.pv.any())

    @property
    def stores_pv(self) -> bool:
        """Say whether PV reaches the battery without crossing a meter."""
        return self.tariff.second_meter != "all"

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest change of level in each step."""
        battery = self.battery
        most = np.full(len(self.load), battery.power_kw * self.tariff.step_hours)
        out = into = most
        if not battery.grid_export or self.export_limit_kw < np.inf:
            out = np.clip(self.load + (self.export_room if battery.grid_export else 0), 0, most)
        if not battery.grid_charging:
            into = np.clip(self.pv * self.stores_pv - np.minimum(self.load, 0), 0, most)
        return -out / battery.discharge_efficiency, into * battery.charge_efficiency

    @property
    def balancing(self) -> Floats:
        """Return the change within reach that brings the meter closest to standing still."""
        surplus, battery = self.pv - self.load, self.battery
        into, out = surplus * battery.charge_efficiency, surplus / battery.discharge_efficiency
        return np.clip(np.minimum(into, out), *self.reach)

    def flow(self, change: Floats) -> Floats:
        """Return what the battery takes less what it gives, for changes [step] or [any, step]."""
        battery = self.battery
        return np.maximum(change / battery.charge_efficiency, change * battery.discharge_efficiency)

    def net(self, change: Floats) -> Floats:
        """Return imports less exports, before any curtailment."""
        return self.load - self.pv + self.flow(change)

    def levels(self, change: Floats) -> Floats:
        """Return the battery's level after each step."""
        battery = self.battery
        share = battery.min_level, 1.0, battery.initial_level
        least, most, start = (each * battery.energy_kwh for each in share)
        return np.asarray(np.clip(start + change.cumsum(), least, most))

    def run(
        self, change: Floats, curtailed: Floats | None = None, diverted: Floats | None = None
    ) -> Operation:
        """Bill some changes of level, curtailing and diverting by simple rules or as suggested."""
        before, found = self.net(change), []
        for cut in self._ways_to_curtail(change, before, curtailed):
            net = before + cut
            ways = self.tariff.divertible(net, self.pv - cut)
            if diverted is not None and self.tariff.second_meter == "optional":
                ways.append(np.minimum(diverted, np.clip(net + self.pv - cut, 0, self.pv - cut)))
            if self.export_limit_kw < np.inf and self.tariff.second_meter != "none":
                room = np.maximum(self.export_room + np.minimum(net, 0), 0)
                ways = [way if way is None else np.minimum(way, room) for way in ways]
            found += [Operation(change, cut, w, self.tariff.bill(net, w)) for w in ways]
        return min(found, key=lambda operation: operation.bill) if found[1:] else found[0]

    def _ways_to_curtail(
        self, change: Floats, net: Floats, suggested: Floats | None
    ) -> list[Floats]:
        if not self.may_curtail:
            return [np.zeros(len(net))]
        sent = -net if self.stores_pv else np.maximum(self.pv, -net)
        least = np.clip(sent - self.export_room, 0, self.pv)
        if not self.curtailing_pays:
            return [least]
        most = self.pv
        if not self.battery.grid_charging:
            most = most - np.maximum(self.flow(change) + np.minimum(self.load, 0), 0)
        unsold = np.where(self.tariff.sell < 0, sent, 0)
        unused = np.where((self.tariff.buy < 0) & self.stores_pv, most, unsold)
        ways = [unsold, unused] + ([] if suggested is None else [suggested])
        return [least, *(np.maximum(np.minimum(way, most), least) for way in ways)]


def self_consume(site: Site) -> Floats:
    """Store surplus PV and give it to the load at once, with no thought of prices."""
    return nearest_feasible(site, site.balancing)


def nearest_feasible(site: Site, change: Floats) -> Floats:
    """Make each change as far as the battery allows."""
    battery = site.battery
    return _follow(np.clip(change, *site.reach), *battery.room, battery.free_end)


@kernel
def _follow(wanted: Floats, least: float, most: float, free_end: bool) -> Floats:
    """Never go beyond a wanted change. Hold back, if the year must end where it began."""
    floor, ceiling = np.full(len(wanted), least), np.full(len(wanted), most)
    if not free_end:
        floor[-1] = ceiling[-1] = 0.0
        for step in range(len(wanted) - 1, 0, -1):
            floor[step - 1] = max(floor[step] - max(wanted[step], 0.0), least)
            ceiling[step - 1] = min(ceiling[step] - min(wanted[step], 0.0), most)
    change, level = np.empty(len(wanted)), 0.0
    for step in range(len(wanted)):
        change[step] = min(max(level + wanted[step], floor[step]), ceiling[step]) - level
        level += change[step]
    return change
