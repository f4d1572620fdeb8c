"""Series that are well formed but look mistaken."""

import numpy as np

from wattworth.schemas.common import FieldPath, refusal
from wattworth.schemas.series.timeseries import TimeSeries

USUAL_PER_MWH = (2.0, 2000.0)
"""Mean absolute prices seen in dollars or euros, from a glutted market to a dear retail tariff."""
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
