"""Running each configuration through the year."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site import SiteRequest, Sizes
from wattworth.schemas.site.equipment import BatteryOffer, PvOffer
from wattworth.valuation.engines.meter import Battery, Operation, Site, least_bill, self_consume
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.tariff import Bill, Tariff
from wattworth.valuation.models.site.tariffs import Calendar, lay_out


class Outcome(NamedTuple):
    """One configuration's year."""

    net_kwh: Floats
    bill: Bill
    self_consumption_bill: float
    operation: Operation | None = None
    """None without a battery."""


@dataclass(frozen=True)
class Bills:
    """The year with nothing built, and with each configuration."""

    tariff: Tariff
    calendar: Calendar
    yield_kwh: float
    """A year's output of one kW of PV."""
    baseline: Outcome
    outcomes: dict[Sizes, Outcome]

    def saving(self, sizes: Sizes) -> float:
        """Return the money that a configuration saves in the year."""
        return self.baseline.bill.total - self.outcomes[sizes].bill.total


def work_out_bills(request: SiteRequest, progress: Progress) -> Bills:
    """Bill every configuration for the flows that it ends up with."""
    year, calendar = request.year, Calendar(request.year.load)
    tariff = lay_out(request.tariff, year, calendar)
    load, per_kw = year.load.kw() * tariff.step_hours, np.zeros(len(year.load))
    if request.pv:
        per_kw = _output_per_kw(request.pv, year.pv, year.load) * tariff.step_hours
    waiting = [sizes for sizes in request.configurations() if sizes.battery_kwh]
    outcomes = {
        sizes: _without_battery(tariff, load - sizes.pv_kw * per_kw)
        for sizes in request.configurations()
        if not sizes.battery_kwh
    }
    deadline = time.monotonic() + request.time_limit_seconds
    for done, sizes in enumerate(waiting):
        assert request.battery
        site = Site(tariff, load, sizes.pv_kw * per_kw, _battery(request.battery, sizes))
        own_progress = stage(progress, done / len(waiting), (done + 1) / len(waiting))
        own_progress(0)
        plain = self_consume(site)
        operation = Operation(plain, gap=None)
        if request.battery.dispatch == "optimal":
            seconds = (deadline - time.monotonic()) / (len(waiting) - done)
            operation = least_bill(site, seconds, own_progress)
        net = site.net(operation.change)
        outcomes[sizes] = Outcome(net, tariff.bill(net), site.bill(plain), operation)
    return Bills(tariff, calendar, per_kw.sum(), _without_battery(tariff, load), outcomes)


def _without_battery(tariff: Tariff, net_kwh: Floats) -> Outcome:
    bill = tariff.bill(net_kwh)
    return Outcome(net_kwh, bill, bill.total)


def _battery(offer: BatteryOffer, sizes: Sizes) -> Battery:
    power, efficiency = sizes.battery_kwh / offer.duration_hours, offer.round_trip_efficiency**0.5
    return Battery(sizes.battery_kwh, power, efficiency, offer.grid_charging, offer.grid_export)


def _output_per_kw(offer: PvOffer, output: TimeSeries | None, load: TimeSeries) -> Floats:
    if output and offer.nameplate_kw:
        return np.maximum(output.kw(), 0) / offer.nameplate_kw
    from wattworth.valuation.engines import solar  # pvlib takes seconds to load.

    assert offer.weather
    station, typical, rows = offer.weather.data
    array = solar.Array(
        offer.tilt_degrees or 0,
        offer.azimuth_degrees or 0,
        offer.losses,
        offer.dc_ac_ratio,
        offer.inverter_efficiency,
        offer.mounting == "roof",
    )
    place = station.latitude, station.longitude, station.elevation_m
    instants = typical.as_history().instants + round(60 * station.sun_minutes)
    year = replace(typical, unit="kw", values=solar.output_per_kw(array, place, instants, rows))
    return year.laid_on(load.start, load.end, load.step_minutes).values
