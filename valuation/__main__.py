"""`python -m wattworth.valuation` compiles the kernels, so that no first job has to wait."""

from typing import Any

from wattworth.schemas.kinds import KINDS
from wattworth.valuation import evaluate

_RESERVE = {
    "name": "reserve",
    "direction": "both",
    "prices": {"example": "wholesale-week", "scale": 0.1},
    "hold_hours": 1,
    "block_hours": 4,
}
_VARIANTS: list[tuple[str, dict[str, Any]]] = [
    ("staged-investment", {"method": "clsm"}),
    ("site-plan", {"tariff": {"import_price_per_kwh": 0.1, "export_price_per_kwh": 0.2}}),
    ("dispatch", {"foresight": {"mode": "rolling"}}),
    (
        "dispatch",
        {
            "prices": {"example": "wholesale-week"},
            "reserves": [_RESERVE],
            "foresight": {"mode": "day_ahead"},
        },
    ),
    ("storage-investment", {"simultaneous": "forbid", "lifetime_years": 5}),
]
"""Changes to examples that reach kernels which the examples alone do not."""

for name, changes in [*((name, {}) for name in KINDS), *_VARIANTS]:
    evaluate(KINDS[name].request.model_validate(KINDS[name].example() | changes))
