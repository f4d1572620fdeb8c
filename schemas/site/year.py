"""The one year of a site's data on which its bills are worked out."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from wattworth.schemas.common import refusal
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.timeseries import align
from wattworth.schemas.site.equipment import PvOffer
from wattworth.schemas.site.tariff import SiteTariff


class Year(NamedTuple):
    """The request's series, at one step and over one year."""

    load: TimeSeries
    pv: TimeSeries | None = None
    import_prices: TimeSeries | None = None
    export_prices: TimeSeries | None = None


def one_year(load: TimeSeries, tariff: SiteTariff, pv: PvOffer | None) -> Year:
    """Bring a site's series to one step, and keep their last whole year."""
    if pv and pv.weather:
        load = load.refined(math.gcd(load.step_minutes, pv.weather.data.calendar.step_minutes))
    given = {
        "pv.output": pv and pv.output,
        "tariff.import_prices": tariff.import_prices,
        "tariff.export_prices": tariff.export_prices,
    }
    named, aligned = {"load": load}, [load]
    for name, field in given.items():
        if field:
            named[name] = field.data
            try:
                aligned = align(**named)
            except ValueError as error:
                raise refusal(name.split("."), str(error)) from None
    if (hours := aligned[0].hours) < 8760:
        raise refusal(("load",), f"must cover a whole year; it covers {aligned[0].span()}")
    if hours > 8784:
        last = aligned[0].whole_years()[-1]
        first = (last.start - aligned[0].start) // timedelta(minutes=last.step_minutes)
        kept = slice(first, first + len(last))
        aligned = [replace(each, start=last.start, values=each.values[kept]) for each in aligned]
    found = dict(zip(named, aligned, strict=True))
    return Year(found["load"], *map(found.get, given))
