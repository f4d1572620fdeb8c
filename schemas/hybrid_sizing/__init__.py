"""Kind `hybrid-sizing`: how large a battery and inverter should go with this PV array?"""

from typing import Any

from wattworth.schemas.hybrid_sizing.request import HybridSizingRequest
from wattworth.schemas.hybrid_sizing.result import HybridSizingResult
from wattworth.schemas.series import synthetic

__all__ = ["HybridSizingRequest", "HybridSizingResult", "example"]


def example() -> dict[str, Any]:
    """Return Varghese and Sioshansi's system, on a year of made-up prices and PV output."""
    return {
        "label": "6 kW of PV on a synthetic time-of-use tariff and synthetic weather",
        "currency": "USD",
        "prices": synthetic.retail_prices(),
        "pv": {
            "output": synthetic.pv_output(6),
            "nameplate_kw": 6,
            "cost_per_kw": 2490,
            "lifetime_years": 25,
            "capacity_credit": 0.4,
        },
        "circuit_kw": 33,
        "discount_rate": 0.11,
        "inverter": {"cost_per_kw": 210, "lifetime_years": 22},
        "technologies": ["VRB", "NaS", "Li-ion"],
        "coupling": "prorated",
        "tax_credit": {"rate": 0.3, "min_solar_share": 0.75},
        "capacity_payment_per_kw_year": 0,
        "method": "fast",
    }
