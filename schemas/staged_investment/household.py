"""The example request."""

from typing import Any


def example() -> dict[str, Any]:
    """Return the Chilean household of Hassi (2019), choosing among PV and battery sizes."""
    return {
        "label": "A Chilean household's PV and battery (Hassi, 2019)",
        "currency": "USD",
        "discount_rate": 0.05,
        "decision_years": 10,
        "horizon_years": 35,
        "benefit_lag_years": 1,
        "bill": {"annual_kwh": 6924, "price_per_kwh": 0.165, "factor": "electricity"},
        "factors": {
            "electricity": {"process": "gbm", "drift": 0.023, "volatility": 0.082},
            "pv": {
                "process": "gbm",
                "drift": [{"until_year": 10, "rate": -0.061}, {"rate": 0}],
                "volatility": 0.0659,
            },
            "battery": {
                "process": "gbm",
                "drift": [
                    {"until_year": 5, "rate": -0.12},
                    {"until_year": 10, "rate": -0.07},
                    {"rate": 0},
                ],
                "volatility": 0.102,
            },
        },
        "components": {
            "pv": {
                "cost_factor": "pv",
                "lifetime_years": 25,
                "costs": [
                    {"to": "3 kW", "cost": 6290},
                    {"to": "5 kW", "cost": 9440},
                    {"from": "3 kW", "to": "5 kW", "cost": 5090},
                ],
            },
            "battery": {
                "cost_factor": "battery",
                "lifetime_years": 10,
                "costs": [
                    {"to": "4 kWh", "cost": 4120},
                    {"to": "13.5 kWh", "cost": 8820},
                    {"from": "4 kWh", "to": "13.5 kWh", "cost": 6840},
                ],
            },
        },
        "bundle_discount": 0.05,
        "states": [
            {"name": "Pmin", "levels": {"pv": "3 kW"}, "bill_saving": 0.45},
            {"name": "Pmax", "levels": {"pv": "5 kW"}, "bill_saving": 0.65},
            {"name": "Pmin+Bmin", "levels": {"pv": "3 kW", "battery": "4 kWh"}, "bill_saving": 0.6},
            {
                "name": "Pmax+Bmin",
                "levels": {"pv": "5 kW", "battery": "4 kWh"},
                "bill_saving": 0.78,
            },
            {
                "name": "Pmax+Bmax",
                "levels": {"pv": "5 kW", "battery": "13.5 kWh"},
                "bill_saving": 0.83,
            },
        ],
        "method": "optimal",
        "paths": 50000,
        "seed": 1,
    }
