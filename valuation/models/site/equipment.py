"""A request's PV and battery, in the engine's terms."""

import math
from dataclasses import replace

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.site import BatteryBehaviour, PvSource, SiteRequest, Year
from wattworth.valuation.engines.meter import NO_BATTERY, Battery, Site
from wattworth.valuation.engines.tariff import Tariff


def output_per_kw(source: PvSource | None, site: Year) -> Floats:
    """Return the kWh that one kW of PV makes in each step of the site's year."""
    output, load = site.pv, site.load
    if not source:
        return np.zeros(len(load))
    if output and source.nameplate_kw:
        return np.maximum(output.kw(), 0) / source.nameplate_kw * load.step_hours
    from wattworth.valuation.engines import solar  # pvlib takes seconds to load.

    assert source.weather
    station, typical, rows = source.weather.data
    array = solar.Array(
        source.tilt_degrees or 0,
        source.azimuth_degrees or 0,
        source.losses,
        source.dc_ac_ratio,
        source.inverter_efficiency,
        source.mounting == "roof",
    )
    place = station.latitude, station.longitude, station.elevation_m
    instants = typical.as_history().instants + round(60 * station.sun_minutes)
    year = replace(typical, unit="kw", values=solar.output_per_kw(array, place, instants, rows))
    return year.laid_on(load.start, load.end, load.step_minutes).values * load.step_hours


def battery_of(offer: BatteryBehaviour | None, energy_kwh: float, power_kw: float) -> Battery:
    """Return an offer's battery in one size. Without an offer, it has no size."""
    if not offer:
        return NO_BATTERY
    return Battery(
        energy_kwh,
        power_kw,
        *offer.efficiencies,
        grid_charging=offer.grid_charging,
        grid_export=offer.grid_export,
        min_level=offer.min_level,
        initial_level=offer.opening_level,
        free_end=offer.final_level == "free",
    )


def site_of(
    request: SiteRequest,
    tariff: Tariff,
    pv: Floats,
    energy_kwh: float = 0.0,
    power_kw: float = 0.0,
    load: Floats | None = None,
) -> Site:
    """Return the site with PV that makes `pv` kWh in each step, and a battery of this size."""
    limit = request.export_limit_kw
    return Site(
        tariff,
        request.year.load.kw() * tariff.step_hours if load is None else load,
        pv,
        battery_of(request.battery, energy_kwh, power_kw),
        export_limit_kw=math.inf if limit is None else limit,
        curtail=bool(request.pv and request.pv.curtailment),
    )
