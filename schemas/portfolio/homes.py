"""The example: made-up homes on two feeders."""

from typing import Any

from wattworth.schemas import site_plan


def example() -> dict[str, Any]:
    """Return six synthetic homes that stand for 600, and a move to a flat rate."""
    home = site_plan.example()
    shared = "currency", "pv", "battery", "factors", "discount_rate", "decision_years"
    flat = {"import_price_per_kwh": 0.2, "fixed_charge_per_month": 40, "export_price_per_kwh": 0.05}
    return {
        "label": "Synthetic homes on two feeders",
        "meters": [{"example": "homes", "count": 6}],
        "sites": [
            {"name": f"home-{number:02}", "group": group, "weight": weight}
            for group, weight, numbers in (("north", 120, (1, 2, 3)), ("south", 80, (4, 5, 6)))
            for number in numbers
        ],
        "adoption": {"rule": "payback", "innovation": 0.01, "imitation": 0.4},
        "cases": [{"name": "a flat rate", "tariffs": {"time of use": "flat"}}],
        **{name: home[name] for name in (*shared, "horizon_years")},
        "tariffs": [{"name": "time of use"} | home["tariff"], {"name": "flat"} | flat],
    }
