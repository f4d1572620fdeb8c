"""The one year of a site's data on which its bills are worked out."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from pydantic import ValidationError

from wattworth.schemas.common import FieldPath, refusal, within
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.timeseries import align
from wattworth.schemas.site.tariff import SiteTariff


class Year(NamedTuple):
    """The request's series, at one step and over one year."""

    load: TimeSeries
    pv: TimeSeries | None = None
    import_prices: TimeSeries | None = None
    export_prices: TimeSeries | None = None


def one_year(
    load: TimeSeries,
    tariff: SiteTariff,
    output: TimeSeries | None = None,
    step_minutes: int = 60,
    tariff_path: FieldPath = ("tariff",),
    output_path: FieldPath = ("pv", "output"),
) -> Year:
    """Bring a site's series to one step, at most `step_minutes`, and keep their last whole year."""
    try:
        load = load.refined(math.gcd(step_minutes, tariff.step_for(load)))
    except ValidationError as error:
        raise within(tariff_path, error) from None
    given = {
        tuple(output_path): output,
        (*tariff_path, "import_prices"): tariff.import_prices and tariff.import_prices.data,
        (*tariff_path, "export_prices"): tariff.export_prices and tariff.export_prices.data,
    }
    named, aligned = {"load": load}, [load]
    for path, series in given.items():
        if series:
            named[_dotted(path)] = series
            try:
                aligned = align(**named)
            except ValueError as error:
                raise refusal(path, str(error)) from None
    if (hours := aligned[0].hours) < 8760:
        raise refusal(("load",), f"must cover a whole year; it covers {aligned[0].span()}")
    if hours > 8784:
        last = aligned[0].whole_years()[-1]
        first = (last.start - aligned[0].start) // timedelta(minutes=last.step_minutes)
        kept = slice(first, first + len(last))
        aligned = [replace(each, start=last.start, values=each.values[kept]) for each in aligned]
    found = dict(zip(named, aligned, strict=True))
    try:
        tariff.check_year(found["load"])
    except ValidationError as error:
        raise within(tariff_path, error) from None
    return Year(found["load"], *(found.get(_dotted(path)) for path in given))


def _dotted(path: FieldPath) -> str:
    return ".".join(map(str, path))
