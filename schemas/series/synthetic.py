"""Made-up series for examples. They have plausible shapes and describe no real place."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.units import Unit


def _clock(days: int) -> tuple[Floats, Integers, Floats]:
    """Return each hour's time of day, its day, and a season from -1 (winter) to 1 (summer)."""
    day, hour = np.divmod(np.arange(24 * days), 24)
    return hour + 0.5, day, -np.cos(2 * np.pi * (day + 10) / 365)


def _bump(hour: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((hour - centre) / width) ** 2))


def _inline(values: Floats, unit: Unit, digits: int, year: int) -> dict[str, Any]:
    return {
        "start": f"{year}-01-01T00:00:00Z",
        "step_minutes": 60,
        "unit": unit,
        "values": (values.round(digits) + 0.0).tolist(),
    }


def wholesale_prices(days: int = 365, year: int = 2023) -> dict[str, Any]:
    """Make hourly prices with morning and evening peaks, a solar dip and cheap weekends."""
    hour, day, season = _clock(days)
    random = np.random.default_rng(year)
    shape = 35 * _bump(hour, 8, 2) + 60 * _bump(hour, 19, 2.5)
    shape -= (35 + 25 * season) * _bump(hour, 13, 3)
    level = 70 - 10 * season - 15 * (day % 7 % 6 == 0) + random.normal(0, 12, days)[day]
    return _inline(level + shape + random.normal(0, 5, len(day)), "per_mwh", 1, year)


def reserve_prices(days: int = 365, year: int = 2023) -> dict[str, Any]:
    """Make prices per MW and hour, in blocks of four hours, that are dearest on summer middays."""
    hour, day, season = _clock(days)
    shape = 10 + (8 + 6 * season[::4]) * _bump(hour[::4] + 1.5, 13, 4) + 2 * (day[::4] % 7 % 6 == 0)
    scatter = np.random.default_rng(year + 3).gamma(6, 1 / 6, len(shape))
    return _inline(np.repeat(shape * scatter, 4), "per_mwh", 1, year)


def retail_prices(days: int = 365, year: int = 2023) -> dict[str, Any]:
    """Make a time-of-use tariff with a cheap night and a dear evening."""
    hour, _, _ = _clock(days)
    rates = np.select([hour < 7, (hour > 16) & (hour < 21)], [0.13, 0.42], 0.24)
    return _inline(rates, "per_kwh", 2, year)


def pv_output(nameplate_kw: float, days: int = 365, year: int = 2023) -> dict[str, Any]:
    """Make the hourly output of an array in a sunny place, with some cloudy days."""
    hour, day, season = _clock(days)
    height = np.cos(np.pi * np.clip((hour - 12) / (12 + 2.5 * season), -0.5, 0.5))
    clear = np.random.default_rng(year + 1).beta(5, 1.2, days)[day]
    return _inline(nameplate_kw * (0.72 + 0.1 * season) * clear * height**1.3, "kw", 2, year)


def household_load(days: int = 365, year: int = 2023) -> dict[str, Any]:
    """Make the hourly load of a home that uses about 7,000 kWh a year."""
    hour, day, season = _clock(days)
    shape = 0.5 + 0.5 * _bump(hour, 7.5, 1.5) + (1.2 + 0.2 * season) * _bump(hour, 19.5, 2.8)
    return _inline(
        shape * np.random.default_rng(year + 2).gamma(25, 1 / 25, len(day)), "kw", 2, year
    )


def monthly_prices(years: int = 20, last_year: int = 2024) -> dict[str, Any]:
    """Make a monthly retail price that wanders upwards."""
    months = np.datetime64(f"{last_year + 1}-01") - np.arange(12 * years, 0, -1)
    steps = np.random.default_rng(last_year).normal(0.02 / 12, 0.08 / 12**0.5, len(months))
    values = (0.15 * np.exp(steps.cumsum())).round(4)
    return {"dates": months.astype(str).tolist(), "values": values.tolist()}


SeriesName = Literal[
    "home-load", "home-pv", "reserve-prices", "retail-prices", "wholesale-prices", "wholesale-week"
]
HistoryName = Literal["monthly-prices", SeriesName]

NOTICE = (
    "This result rests on built-in synthetic series, which describe no real place. Put your own "
    "data in place of each `example` before deciding anything."
)

_MAKERS: dict[str, Callable[[], dict[str, Any]]] = {
    "home-load": household_load,
    "home-pv": partial(pv_output, 6),
    "reserve-prices": reserve_prices,
    "retail-prices": retail_prices,
    "wholesale-prices": wholesale_prices,
    "wholesale-week": partial(wholesale_prices, days=7),
    "monthly-prices": monthly_prices,
}


@cache
def built_in(name: str) -> dict[str, Any]:
    """Return the series that `{"example": name}` stands for. Callers share it."""
    return _MAKERS[name]()


def by_name(document: Any) -> Any:
    """Name each built-in series that a request writes out."""
    if isinstance(document, list):
        return [by_name(item) for item in document]
    if not isinstance(document, dict):
        return document
    for name in _MAKERS if "values" in document else ():
        if built_in(name).items() <= document.items():
            return {"example": name} | {
                k: v for k, v in document.items() if k not in built_in(name)
            }
    return {key: by_name(value) for key, value in document.items()}
