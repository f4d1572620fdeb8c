"""The example: two sizes of pumped storage on made-up prices."""

from typing import Any

from wattworth.schemas.series.synthetic import wholesale_prices


def _project(power_mw: int, cost: float) -> dict[str, Any]:
    return {
        "name": f"{power_mw} MW",
        "cost": cost,
        "fixed_cost_per_year": 12_000 * power_mw,
        "storage": {
            "charge_mw": power_mw,
            "discharge_mw": power_mw,
            "energy_mwh": 4000,
            "charge_efficiency": 0.87,
            "discharge_efficiency": 0.9,
            "availability": 0.95,
        },
    }


def example() -> dict[str, Any]:
    """Return a request in which it pays to see how spreads grow before choosing a size."""
    return {
        "label": "Pumped storage in two sizes, on one synthetic price year",
        "currency": "EUR",
        "price_years": [wholesale_prices()],
        "spread_growth": {
            "mean": 0.03,
            "volatility": 0.1,
            "uncertainty": "brownian",
            "inflation": 0.02,
        },
        "projects": [_project(250, 320e6), _project(600, 790e6)],
        "foresight": {"mode": "rolling", "known_hours": 24, "horizon_hours": 168},
        "discount_rate": 0.06,
        "decision_years": 10,
        "construction_years": 3,
        "lifetime_years": 40,
        "paths": 10_000,
        "seed": 1,
    }
