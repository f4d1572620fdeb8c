"""A site's series that look mistaken."""

from collections.abc import Iterator

import numpy as np

from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.plausibility import (
    daylight_warnings,
    pv_warnings,
)
from wattworth.schemas.series.zones import offset_name, standard_offset
from wattworth.schemas.site.equipment import PvSource
from wattworth.schemas.site.year import Year


def series_doubts(load: TimeSeries, year: Year, pv: PvSource | None) -> Iterator[str]:
    """Check the load and the PV's source."""
    yield from year.warnings
    if load.hours > year.load.hours:
        yield f"The load covers more than a year; the bills are for {year.load.span()}."
    if year.load.values.min() < 0:
        yield "The load is negative at times, which is taken as exports from existing generation."
        if pv and pv.existing_kw:
            yield "pv.existing_kw is added to that: if the meter already nets it, it counts twice."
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


def generation_doubts(generation: TimeSeries, load: TimeSeries) -> Iterator[str]:
    """Check a site's own generation, which need not be PV."""
    made = generation.kw()
    if negative := int((made < 0).sum()):
        yield f"{negative:,} slightly negative values of generation are taken as zero."
    if (made <= 0).mean() > 0.35:  # Only the sun is off for so much of the time.
        yield from daylight_warnings(generation, load.timezone, "generation")
    if load.values.min() < 0:
        yield "generation is added to that: if the meter already nets it, it counts twice."
