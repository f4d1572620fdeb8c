"""The study of Fertig et al. (2012) on German prices of 2003 to 2010, and its reference values.

The values are in millions, for flat weights and `yearly` draws.
"""

from typing import NamedTuple

FILES = tuple(f"de-{year}.csv" for year in range(2003, 2011))
UNIT, TIMEZONE = "per_mwh", "+01:00"
SCALE = 1.54
COST_PER_MW = 1.71e6
SIZES_MW = (480, 960, 1440, 1920, 2400)


class Row(NamedTuple):
    growth: float
    npv_unscaled: float
    npv_scaled: float
    value_scaled: float
    npv_published: float
    value_published: float


ROWS = (
    Row(0.00, -632, -530, 0, -530, 0),
    Row(0.02, -530, -373, 0, -380, 0),
    Row(0.04, -409, -187, 0, -190, 0.77),
    Row(0.06, -277, 19, 247, 65, 240),
    Row(0.08, -140, 879, 1074, 880, 1100),
    Row(0.10, 1, 1897, 2009, 1900, 2100),
    Row(0.12, 460, 2925, 2992, 3000, 3200),
    Row(0.14, 1133, 3961, 4000, 4100, 4200),
)
FIGURE_9 = {("960 MW", 0.5): -3, ("2400 MW", 0.5): -9, ("960 MW", 1.5): 1, ("2400 MW", 1.5): 3}
"""The paper's change of revenue, in percent, by plant and multiple of the reservoir."""


def tolerance(npv):
    """1% of the present value of revenue behind a reference NPV, in millions.

    The best project is the smallest where the NPV is below 100 million, and otherwise the largest.
    """
    size = SIZES_MW[0] if npv < 100 else SIZES_MW[-1]
    return 0.01 * (npv + size * COST_PER_MW / 1e6)


def paper_projects(sizes=SIZES_MW, cost_factor=1.0, energy_mwh=75_000):
    return [
        {
            "name": f"{size} MW",
            "cost": cost_factor * COST_PER_MW * size,
            "storage": {
                "charge_mw": size,
                "discharge_mw": size,
                "energy_mwh": energy_mwh,
                "charge_efficiency": 0.8,
                "discharge_efficiency": 0.9,
                "initial_level": 0.5,
                "final_level": 0.5,
                "transmission_loss": 0.05,
                "availability": 0.95,
            },
        }
        for size in sizes
    ]


def paper_request(series_for, scale, **changes):
    """`series_for(file_name, scale)` returns a series. Changes to `spread_growth` are merged in."""
    growth = {"mean": 0.08, "volatility": 0.028, "uncertainty": "yearly", "inflation": 0.02}
    return {
        "price_years": [series_for(name, scale) for name in FILES],
        "spread_growth": growth | changes.pop("spread_growth", {}),
        "projects": paper_projects(),
        "foresight": {"mode": "rolling", "known_hours": 24, "horizon_hours": 168},
        "discount_rate": 0.06,
        "decision_years": 10,
        "construction_years": 3,
        "lifetime_years": 40,
        "revenue": "table",
        "paths": 10_000,
        "seed": 1,
    } | changes
