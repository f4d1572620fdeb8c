"""Laying a site's PV output and prices on the calendar of its load."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.completion import Completed, check_enough, like_days, listed
from wattworth.schemas.series.plausibility import daylight_warnings
from wattworth.schemas.series.timeseries import STEPS_MINUTES, TimeSeries, align
from wattworth.schemas.series.zones import standard_offset

Laid = tuple[TimeSeries, list[str]]
"""A series over the load's time, and what to say of how it got there."""


def laid_output(output: TimeSeries, load: TimeSeries, complete_year: bool, field: str) -> Laid:
    """Take each date's output from the nearest year that has it, or else from a like day."""
    own, instants = _on_shared_steps(output, load)
    values, warnings = _at(own, instants), []
    if np.isnan(values).any():
        check_enough(output, complete_year)
    laid = replace(own, start=load.start, values=values, timezone=load.timezone, typical=False)
    absent, offset = np.isnan(values), standard_offset(load.timezone, int(instants[0]))
    shifts = range(own.start.year - load.end.year - 1, own.end.year - load.start.year + 2)
    for years in sorted(shifts, key=abs):
        if (lacking := np.isnan(values)).any():
            values[lacking] = _at(own, _years_later(instants[lacking] + offset, years) - offset)
    lacking = np.isnan(values)
    if output.typical:
        if (load.start, load.end) != (output.start, output.end) and (
            output.new_year_offset != offset
        ):
            clocks = f"a typical year on the clock of {output.timezone}"
            if daylight_warnings(laid, load.timezone, field):
                raise ValueError(
                    f"is {clocks}, which puts the sun at the wrong hours in {load.timezone}. "
                    "Upload it with the same `timezone` as the load"
                )
            warnings.append(
                f"{field} is {clocks}, and was laid on the load's calendar in {load.timezone}. If "
                "its hours are the site's own, upload it with the load's timezone."
            )
    elif (moved := absent & ~lacking).any():
        part = "It was" if absent.all() else f"For {listed(laid, moved)}, it was"
        warnings.append(
            f"{field} covers {output.span()}. {part} laid on the load's calendar from the same "
            "dates of another year, so its weather is not the weather that the load had."
        )
    if lacking.any():
        warnings.append(
            f"{field} lacks {listed(laid, lacking)}, made up from the days on which the sun is "
            "nearest to the same height. This can bias the answer."
        )
        laid = replace(laid, values=values[like_days(laid, by_sun=True)])
    return laid, warnings


def laid_prices(prices: TimeSeries, year: Completed, field: str) -> Laid:
    """Take the prices of the load's dates. A made-up day that has none takes its like day's."""
    load = year.series
    if prices.typical:
        return align(**{"load": replace(load, typical=False), field: prices})[1], []
    own, instants = _on_shared_steps(prices, load)
    values, parts = _at(own, instants), load.step_minutes // own.step_minutes
    laid = replace(own, start=load.start, values=values)
    if not (lacking := np.isnan(values)).any():
        return laid, []
    if (lacking & ~year.made_up.repeat(parts)).any():
        raise ValueError(
            f"{field} covers {prices.span()}, but the year that is billed is {load.span()}; "
            "they must cover the same time, wherever the load was measured"
        )
    sources = (parts * year.sources[:, None] + np.arange(parts)).ravel()
    words = (
        f"{field} lacks {listed(laid, lacking)}, as the load does. Each made-up day has the "
        "prices of the day that its load was copied from."
    )
    return replace(laid, values=np.where(lacking, values[sources], values)), [words]


def _on_shared_steps(series: TimeSeries, load: TimeSeries) -> tuple[TimeSeries, Integers]:
    """Split a series until its steps fall on the load's; also return the load's Unix times."""
    apart = (series.start - load.start) // timedelta(minutes=1)
    step = math.gcd(series.step_minutes, load.step_minutes, apart)
    if step not in STEPS_MINUTES:
        raise ValueError(
            f"its {series.step_minutes}-minute steps, {series.span()}, share no step of five "
            f"minutes or more with the load's {load.step_minutes}-minute ones, {load.span()}"
        )
    times = np.arange(int(load.start.timestamp()), int(load.end.timestamp()), 60 * step)
    return series.refined(step), times


def _at(series: TimeSeries, instants: Integers) -> Floats:
    """Return the values at some Unix times, with NaN outside the series."""
    places = (instants - int(series.start.timestamp())) // (60 * series.step_minutes)
    inside = (places >= 0) & (places < len(series))
    return np.where(inside, series.values.take(places, mode="clip"), np.nan)


def _years_later(clock: Integers, years: int) -> Integers:
    """Move times, in seconds, to the same date of another year; 29 February may become the 28th."""
    months = clock.astype("datetime64[s]").astype("datetime64[M]")
    own, first, last = (
        (months + later).astype("datetime64[s]").astype(np.int64)
        for later in (0, 12 * years, 12 * years + 1)
    )
    moved: Integers = first + clock - own
    return np.where(moved < last, moved, moved - 86_400)
