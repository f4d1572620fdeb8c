"""Running each configuration through the year."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wattworth.schemas.site_plan.equipment import BatteryOffer
from wattworth.schemas.site_plan.offers import OfferedSite, Sizes
from wattworth.valuation.engines.meter import Battery, Operation, Site, least_bill, self_consume
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.engines.tariff import Bill
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.equipment import output_per_kw
from wattworth.valuation.models.site.statement import Statement
from wattworth.valuation.models.site.tariffs import lay_out


class Outcome(NamedTuple):
    """One configuration's year."""

    statement: Statement
    self_consumption_bill: float
    operation: Operation | None = None
    """None without a battery."""

    @property
    def bill(self) -> Bill:
        """Return its bill."""
        return self.statement.bill

    @property
    def drawn_kwh(self) -> float:
        """Return the energy drawn from the battery in the year."""
        return float(np.abs(self.operation.change).sum() / 2) if self.operation else 0.0


class Bills:
    """A site's year with any sizes. Each is billed once, when it is first asked for."""

    def __init__(self, request: OfferedSite) -> None:
        year, self._battery = request.year, request.battery
        given, metered = request.tariff, request.load.data.step_minutes
        self.calendar = Calendar(year.load, given.true_up_month, given.holidays)
        self.tariff = lay_out(given, year, self.calendar, request.power_factor, metered)
        self.load, self.per_kw = year.load.kw() * self.tariff.step_hours, output_per_kw(request)
        self.existing_kw = request.pv.existing_kw if request.pv else 0.0
        self._deadline = time.monotonic() + request.time_limit_seconds
        self.outcomes: dict[Sizes, Outcome] = {}
        """By all the PV that runs, existing or not."""
        self.baseline = self.of(Sizes(0.0, 0.0))

    def of(self, bought: Sizes) -> Outcome:
        """Return the year with these sizes added to what exists."""
        return self.running(bought._replace(pv_kw=bought.pv_kw + self.existing_kw))

    def saving(self, bought: Sizes) -> float:
        """Return the money that a configuration saves in its first year."""
        return self.baseline.bill.total - self.of(bought).bill.total

    def running(self, sizes: Sizes) -> Outcome:
        """Return the year with these sizes in all."""
        if sizes not in self.outcomes:
            self.work_out([sizes], ignore_progress)
        return self.outcomes[sizes]

    def work_out(self, wanted: Iterable[Sizes], progress: Progress) -> None:
        """Bill several sizes, sharing out the time that is left among those with a battery."""
        waiting = [sizes for sizes in dict.fromkeys(wanted) if sizes not in self.outcomes]
        for sizes in (sizes for sizes in waiting if not sizes.battery_kwh):
            plain = Statement.without_battery(self.tariff, self.load, sizes.pv_kw * self.per_kw)
            self.outcomes[sizes] = Outcome(plain, plain.bill.total)
        waiting = [sizes for sizes in waiting if sizes.battery_kwh]
        for done, sizes in enumerate(waiting):
            share = stage(progress, done / len(waiting), (done + 1) / len(waiting))
            seconds = (self._deadline - time.monotonic()) / (len(waiting) - done)
            self.outcomes[sizes] = self._with_battery(sizes, seconds, share)

    def _with_battery(self, sizes: Sizes, seconds: float, progress: Progress) -> Outcome:
        assert self._battery
        site = Site(
            self.tariff, self.load, sizes.pv_kw * self.per_kw, _battery(self._battery, sizes)
        )
        progress(0)
        plain = self_consume(site)
        operation = Operation(plain, gap=None)
        if self._battery.dispatch == "optimal":
            operation = least_bill(site, seconds, progress)
        net = site.net(operation.change)
        statement = Statement.without_battery(self.tariff, net + site.pv, site.pv)
        return Outcome(statement, site.bill(plain), operation)


def _battery(offer: BatteryOffer, sizes: Sizes) -> Battery:
    power, efficiency = sizes.battery_kwh / offer.duration_hours, offer.round_trip_efficiency**0.5
    return Battery(sizes.battery_kwh, power, efficiency, offer.grid_charging, offer.grid_export)
