"""The one year of a site's data on which its bills are worked out."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from wattworth.schemas.common import FieldPath, refusal, within
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.completion import Completed, whole_year
from wattworth.schemas.series.timeseries import align
from wattworth.schemas.site.laying import laid_output, laid_prices
from wattworth.schemas.site.tariff import SiteTariff


class Year(NamedTuple):
    """The request's series, at one step and over one year."""

    load: TimeSeries
    pv: TimeSeries | None = None
    import_prices: TimeSeries | None = None
    export_prices: TimeSeries | None = None
    warnings: tuple[str, ...] = ()
    """What was made up or moved in the load and the PV's output."""
    price_warnings: tuple[str, ...] = ()
    """The same for the tariff's series."""


# A job may bill one load on many tariffs.
_whole_year = lru_cache(maxsize=1)(whole_year)


def one_year(
    load: TimeSeries,
    tariff: SiteTariff,
    output: TimeSeries | None = None,
    step_minutes: int = 60,
    tariff_path: FieldPath = ("tariff",),
    output_path: FieldPath = ("pv", "output"),
    complete_year: bool = False,
) -> Year:
    """Bring a site's series to one step, at most `step_minutes`, over the load's last year."""
    prices = {
        name: given.data
        for name, given in (
            ("import_prices", tariff.import_prices),
            ("export_prices", tariff.export_prices),
        )
        if given
    }
    try:
        year = _whole_year(load, complete_year)
    except ValueError as error:
        raise refusal(("load",), str(error)) from None
    try:
        step = math.gcd(step_minutes, tariff.step_for(load))
    except ValidationError as error:
        raise within(tariff_path, error) from None
    if load.typical or load.hours > 8784:
        load = _last_year(_dated(load.refined(step), [*prices.values(), output]))
        year = Completed(load, np.arange(len(load)))

    found, warnings, price_warnings = {"load": year.series}, list(year.warnings), []
    path = output_path
    try:
        if output:
            found["pv"], words = laid_output(output, year.series, complete_year, _dotted(path))
            warnings += words
        for name, series in prices.items():
            path = (*tariff_path, name)
            found[name], words = laid_prices(series, year, _dotted(path))
            price_warnings += words
    except ValueError as error:
        raise refusal(path, str(error)) from None
    step = math.gcd(step, *(series.step_minutes for series in found.values()))
    found = {name: series.refined(step) for name, series in found.items()}
    try:
        tariff.check_year(found["load"])
    except ValidationError as error:
        raise within(tariff_path, error) from None
    return Year(**found, warnings=tuple(warnings), price_warnings=tuple(price_warnings))


def _dated(load: TimeSeries, others: list[TimeSeries | None]) -> TimeSeries:
    """Lay a typical load on the first of the other series that has a year of its own."""
    for other in others if load.typical else ():
        if other and not other.typical and other.hours >= 8760:
            with suppress(ValueError):
                return replace(align(load=load, other=other)[0], typical=False)
    return load


def _last_year(load: TimeSeries) -> TimeSeries:
    return load.whole_years()[-1] if load.hours > 8784 else load


def _dotted(path: FieldPath) -> str:
    return ".".join(map(str, path))
