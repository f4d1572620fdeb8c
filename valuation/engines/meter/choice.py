"""The sizes that a site may choose among, and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.meter.charges import Reach
from wattworth.valuation.engines.meter.site import Operation, Site


class Design(NamedTuple):
    """Three sizes, or a figure for each."""

    pv_kw: float
    battery_kw: float
    battery_kwh: float


class Line(NamedTuple):
    """A cost that is linear in the sizes."""

    constant: float
    per: Design


class Outage(NamedTuple):
    """Steps that the site must be able to get through, from the level that it has then."""

    start_step: int
    load: Floats
    """The kWh to serve in each. Past the year's end, the sun is that of its start."""


class Sized(NamedTuple):
    """A design and its year."""

    design: Design
    site: Site
    operation: Operation
    cost: float
    bound: float
    """No design costs less."""
    unbounded: bool = False
    """Whether a size with no limit was still worth raising, far beyond any need of the site's."""

    @property
    def metered(self) -> tuple[Floats, Floats]:
        """Return the imports and exports that it is billed on."""
        year = self.operation
        return self.site.tariff.metered(self.site.net(year.change) + year.curtailed, year.diverted)


@dataclass(frozen=True)
class Choice:
    """The cost of a design is its bill, plus the greatest line of each of `costs`."""

    site: Site
    """With the output of one kW of PV. Its battery's sizes are not used."""
    lowest: Design
    highest: Design
    costs: Sequence[Sequence[Line]] = ()
    duration_hours: float | None = None
    outages: Sequence[Outage] = ()

    @classmethod
    def given(cls, site: Site) -> "Choice":
        """Leave no choice but how to run a site."""
        design = Design(1.0, site.battery.power_kw, site.battery.energy_kwh)
        return cls(site, design, design)

    def built(self, design: Design) -> Site:
        """Return the site with these sizes."""
        site = self.site
        battery = site.battery._replace(power_kw=design.battery_kw, energy_kwh=design.battery_kwh)
        return replace(site, pv=design.pv_kw * site.pv, battery=battery)

    def rounded(self, design: Design) -> Design:
        """Put each size that is within a solver's error of a limit on that limit."""
        sizes = []
        for size, low, high in zip(design, self.lowest, self.highest, strict=True):
            near = 1e-6 * (high - low)
            sizes.append(low if size < low + near else high if size > high - near else size)
        if self.duration_hours:
            sizes[1] = sizes[2] / self.duration_hours
        return Design(*sizes)

    def price(self, design: Design) -> float:
        """Return the cost of a design, its bill apart."""
        return sum(
            max(line.constant + float(np.dot(line.per, design)) for line in lines)
            for lines in self.costs
        )

    def bounds(self) -> Reach:
        """Bound the flows at the meter, whichever design is built."""
        site, largest = self.site, self.built(self.highest)
        tariff, battery = site.tariff, largest.battery
        least_pv = site.pv * (0 if site.may_curtail else self.lowest.pv_kw)
        out, into = (largest.flow(change) for change in largest.reach)
        nets = np.array(
            [
                np.maximum(site.load - largest.pv + out, -site.export_room),
                site.load - least_pv + into,
            ]
        )
        low, high = tariff.metered(nets[0]), tariff.metered(nets[1])
        spare = 0 if tariff.second_meter == "none" else largest.pv
        imports, exports = np.array([low[0], high[0] + spare]), np.array([high[1], low[1] + spare])
        peaks = [
            tariff.peak_kw(kwh) for kwh in (nets if tariff.second_meter == "none" else imports)
        ]

        # Over many steps, the battery gives little more than it takes, and takes little more than
        # it loses. That is far less than its power allows.
        kept = battery.charge_efficiency * battery.discharge_efficiency
        lost = (1 - kept) / (1 + kept) * battery.power_kw * tariff.step_hours
        steady = np.array([site.load - largest.pv, site.load - least_pv + lost])
        swing, bought = battery.energy_kwh / battery.charge_efficiency, steady.copy()
        bought[1] = np.maximum(site.load - least_pv, 0) + lost
        if not site.stores_pv:
            bought = np.array([site.load, np.maximum(site.load, 0) + lost])
        if max(tariff.dearest_sell().max(), 0) > tariff.cheapest_buy().min():
            bought[1] = np.inf  # It may pay to buy in order to sell.
        return Reach(imports, exports, nets, np.array(peaks).reshape(2, -1), steady, bought, swing)
