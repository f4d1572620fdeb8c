"""A site's inputs that look mistaken."""

from collections.abc import Iterator

import numpy as np

from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.plausibility import (
    daylight_warnings,
    flat_price_warnings,
    price_warnings,
    pv_warnings,
)
from wattworth.schemas.series.zones import offset_name, standard_offset
from wattworth.schemas.site.equipment import PvOffer
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.year import Year


def series_doubts(
    load: TimeSeries, year: Year, tariff: SiteTariff, pv: PvOffer | None
) -> Iterator[str]:
    """Check the load, the prices and the PV's source."""
    if load.hours > year.load.hours:
        yield f"The load covers more than a year; the bills are for {year.load.span()}."
    if year.load.values.min() < 0:
        yield "The load is negative at times, which is taken as exports from existing generation."
        if pv and pv.existing_kw:
            yield "pv.existing_kw is added to that: if the meter already nets it, it counts twice."
    record = tariff.record
    for name in ("import_price_per_kwh", "export_price_per_kwh"):
        yield from flat_price_warnings(getattr(tariff, name) or 0, f"tariff.{name}")
    if record and record.energyratestructure:
        rates = [tiers[0].rate + tiers[0].adj for tiers in record.energyratestructure]
        yield from flat_price_warnings(float(np.median(rates)), "The record's energy rate")
    for name in ("import_prices", "export_prices"):
        if prices := getattr(year, name):
            yield from price_warnings(prices, f"tariff.{name}")
    if pv and year.pv and pv.nameplate_kw:
        yield from pv_warnings(year.pv, pv.nameplate_kw, "pv.output")
        yield from daylight_warnings(year.pv, year.load.timezone, "pv.output")
    if pv and pv.weather:
        zone = pv.weather.data.calendar.timezone
        if zone != offset_name(
            standard_offset(year.load.timezone, int(year.load.start.timestamp()))
        ):
            yield (
                f"The weather is from a place whose standard time is {zone}, but the load is in "
                f"{year.load.timezone}. Check that the load's times and timezone are the site's."
            )
        if (
            np.cos(np.radians(pv.azimuth_degrees or 0)) * pv.weather.data.station.latitude > 15
        ) and pv.tilt_degrees:
            yield "The array faces away from the equator: azimuth_degrees is 180 for south."
