"""The example: a made-up home."""

from typing import Any

from wattworth.schemas import staged_investment
from wattworth.schemas.series import synthetic


def example() -> dict[str, Any]:
    """Return a synthetic home on a time-of-use tariff, with the price trends of Hassi (2019)."""
    return {
        "label": "A synthetic home",
        "currency": "USD",
        "pv": {
            "sizes_kw": [3, 5],
            "cost_per_kw": 1600,
            "fixed_cost": 1500,
            "lifetime_years": 25,
            "nameplate_kw": 6,
            "output": synthetic.pv_output(6),
        },
        "battery": {
            "sizes_kwh": [5, 10],
            "duration_hours": 2,
            "round_trip_efficiency": 0.9,
            "cost_per_kwh": 500,
            "fixed_cost": 2000,
            "lifetime_years": 10,
        },
        "factors": staged_investment.example()["factors"],
        "discount_rate": 0.05,
        "decision_years": 10,
        "horizon_years": 35,
        "tariff": {"export_price_per_kwh": 0.05, "import_prices": synthetic.retail_prices()},
        "load": synthetic.household_load(),
    }
