"""Kind `site-sizing`: the PV and battery with the least life-cycle cost, bought today."""

from typing import Any

from wattworth.schemas.series import synthetic
from wattworth.schemas.site_sizing.request import SiteSizingRequest
from wattworth.schemas.site_sizing.result import NearBest, SiteSizingResult, SizeRange

__all__ = ["NearBest", "SiteSizingRequest", "SiteSizingResult", "SizeRange", "example"]


def example() -> dict[str, Any]:
    """Return a synthetic home on a time-of-use tariff."""
    return {
        "label": "A synthetic home",
        "currency": "USD",
        "years": 20,
        "discount_rate": 0.05,
        "pv": {"cost_per_kw": 1800, "nameplate_kw": 6, "output": synthetic.pv_output(6)},
        "battery": {
            "cost_per_kw": 400,
            "cost_per_kwh": 400,
            "round_trip_efficiency": 0.9,
            "replacement": {"year": 10, "cost_per_kwh": 250},
        },
        "tariff": {"export_price_per_kwh": 0.05, "import_prices": synthetic.retail_prices()},
        "load": synthetic.household_load(),
    }
