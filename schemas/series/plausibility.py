"""Series that are well formed but look mistaken."""

import math
from dataclasses import replace

import numpy as np

from wattworth.schemas.common import FieldPath, refusal
from wattworth.schemas.series.timeseries import TimeSeries

USUAL_PER_MWH = (2.0, 2000.0)
"""Mean absolute prices seen in dollars or euros, from a glutted market to a dear retail tariff."""
MOST_CYCLES = 10_000
"""Full cycles that a good lithium battery lasts."""
PERPETUAL_YEARS = 30
"""The years over which a model with no horizon is checked for growth."""
NIGHT_NOISE = 0.02
"""The share of its nameplate that an array's inverter may be seen to draw in the dark."""


def price_warnings(prices: TimeSeries, field: str = "prices") -> list[str]:
    """Warn if prices look a unit too large or small. Some currencies make that legitimate."""
    typical = float(np.abs(prices.per_mwh()).mean())
    low, high = USUAL_PER_MWH
    if typical == 0 or low <= typical <= high:
        return []
    size, doubt = (
        ("low", "prices per kWh stated as per_mwh are 1,000 times too small")
        if typical < low
        else ("high", "in a currency such as JPY or INR this may be right")
    )
    return [
        f"The values of {field} average {typical:,.6g} per MWh in size, which is unusually {size} "
        f"for electricity. Check the unit ({prices.unit}) and scale: {doubt}."
    ]


def flat_price_warnings(per_kwh: float, field: str) -> list[str]:
    """Warn if one typed price looks like cents, or like a price per MWh."""
    if abs(per_kwh) * 1000 <= USUAL_PER_MWH[1]:
        return []
    return [
        f"{field} comes to {per_kwh:,.6g} per kWh, which is unusually high for electricity. Check "
        "the unit: 30 cents are 0.30. In a currency such as JPY or INR it may be right."
    ]


def growth_warnings(log_growth: float, years: int, field: str) -> list[str]:
    """Warn of a drift by which a mean price grows tenfold in real terms."""
    if log_growth <= math.log(10):
        return []
    return [
        f"{field} makes the price grow {math.exp(log_growth):,.0f}-fold in real terms by year "
        f"{years}, and the answer rests on that. A drift is a fraction per year, after inflation; "
        "one fitted to a short history is no forecast."
    ]


def wear_warnings(cycles_per_year: float, lifetime_years: float | None, what: str) -> list[str]:
    """Warn of more cycles than a battery survives; with no life given, in ten years."""
    cycles = cycles_per_year * (lifetime_years or 10)
    if cycles <= MOST_CYCLES:
        return []
    return [
        f"{what} runs {cycles_per_year:,.0f} full cycles a year, or {cycles:,.0f} in "
        f"{lifetime_years or 10:g} years. Most batteries wear out within {MOST_CYCLES:,}, and that "
        "wear is not counted."
    ]


def check_pv_output(output: TimeSeries, nameplate_kw: float, path: FieldPath) -> None:
    """Refuse PV output that is negative beyond night-time noise."""
    power = output.kw()
    step = int(power.argmin())
    if power[step] < -NIGHT_NOISE * nameplate_kw:
        raise refusal(
            path,
            f"PV output is negative: {power[step]:.6g} kW at {output.local_times()[step]} (value "
            f"{step + 1:,}). Night-time noise may reach {NIGHT_NOISE:.0%} of nameplate_kw; if the "
            "meter counts generation as negative, set scale to -1",
        )


def pv_warnings(output: TimeSeries, nameplate_kw: float, field: str) -> list[str]:
    """Warn of night-time noise, which counts as zero, and of a peak unlike the nameplate."""
    power, warnings = output.kw(), []
    if negative := int((power < 0).sum()):
        warnings.append(f"{negative:,} slightly negative values of {field} are taken as zero.")
    if not 0.1 <= power.max() / nameplate_kw <= 1.3:
        warnings.append(
            f"{field} peaks at {power.max():,.6g} kW, against a nameplate of {nameplate_kw:,.6g} "
            f"kW. Check its unit ({output.unit}) and scale."
        )
    return warnings


def daylight_warnings(output: TimeSeries, timezone: str, field: str) -> list[str]:
    """Warn of sun at night on a site's clock. Solar noon falls between 11:00 and 15:00 anywhere."""
    times = replace(output, timezone=timezone).local_times()
    hours = (times - times.astype("datetime64[D]")).astype(np.int64) / 3600 + output.step_hours / 2
    energy = np.maximum(output.values, 0)
    if not energy.any():
        return []
    middle = np.angle(energy @ np.exp(2j * np.pi * hours / 24)) * 12 / np.pi % 24
    at_night = energy[(hours < 4) | (hours > 22)].sum() / energy.sum()
    if 9.5 <= middle <= 16 and at_night < 0.05:
        return []
    clock = f"{int(middle):02}:{int(middle % 1 * 60):02}"
    return [
        f"On the clock of {timezone}, {field} centres on {clock}, "
        f"and {at_night:.0%} of it falls at night. Check the times and the timezone of each series."
    ]
