"""How long a study would take, and how much a full simulation would hold in memory."""

import math
from typing import NamedTuple

from wattworth.schemas.common import Work, refusal
from wattworth.schemas.storage import Foresight
from wattworth.schemas.storage_investment.growth import SpreadGrowth

CHECKED_YEARS = 24
"""Scenario years dispatched in full to measure the table's error."""
SLOW_CHECKED_YEARS = 6
"""The same, with reserves or another term that makes dispatch slow."""
MAX_SIMULATED_YEARS = 5_000_000
"""Project years whose revenues a simulation may hold in memory."""
MAX_LSM_PATHS, MAX_LSM_VALUES = 500_000, 25_000_000
"""Scenarios, and their present values by date and project, that `lsm` may hold in memory."""


class Detail(NamedTuple):
    """How many markets a plant with reserves or a changing size is dispatched in."""

    most: int
    close_enough: float
    """The mean squared distance from a market to the nearest of them, at which none is added."""


def detail_for(seconds_per_dispatch: float) -> Detail:
    """Take fewer markets where each takes longer."""
    if seconds_per_dispatch < 0.02:
        return Detail(40, 2e-4)
    return Detail(16, 0.004) if seconds_per_dispatch < 1 else Detail(6, 0.008)


def estimate_work(
    seconds_per_year: float, tabulated_years: float, simulated_years: int, foresight: Foresight
) -> Work:
    """Add up the years dispatched, and name the field that accounts for most of them."""
    table = seconds_per_year * (tabulated_years + CHECKED_YEARS)
    simulated = seconds_per_year * simulated_years
    if simulated > table:
        return Work(table + simulated, ("paths",), 'use fewer paths, or "revenue": "table"')
    return Work(
        table + simulated,
        ("foresight", "known_hours") if foresight.overlap > 14 else ("price_years",),
        "use fewer price years or projects, longer steps, or a shorter horizon_hours or longer "
        "known_hours",
    )


def check_simulation_size(paths: int, project_years: int) -> None:
    """Refuse a full simulation whose revenues would not fit in memory."""
    if paths * project_years > MAX_SIMULATED_YEARS:
        raise refusal(
            ("paths",),
            f"simulating in full is limited to {MAX_SIMULATED_YEARS:,} project years, which here "
            f"allows {MAX_SIMULATED_YEARS // project_years:,} paths; use fewer, or "
            '"revenue": "table"',
        )


def check_lsm_size(paths: int, values_per_path: int) -> None:
    """Refuse a regression whose present values would not fit in memory."""
    if paths > (most := min(MAX_LSM_PATHS, MAX_LSM_VALUES // values_per_path)):
        raise refusal(
            ("paths",),
            f"lsm holds every scenario in memory, which here allows {most:,} paths; use fewer, "
            "or method optimal",
        )


def table_points(growth: SpreadGrowth, years: int) -> float:
    """Estimate the table's knots, which are even in log(1 + 2β) up to six standard deviations."""
    mean, volatility = growth.parameters
    widest = 1 + max(growth.weights) * years * max(0.0, mean + 6 * volatility)
    widest /= min(1.0, 1 + growth.inflation) ** years
    return 15 * math.log1p(2 * widest) + 16 + (30 * math.log1p(years) if growth.seasonal else 0)
