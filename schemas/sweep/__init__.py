"""Kind `sweep`: any other kind, run over a range of inputs."""

from typing import Any

from wattworth.schemas import staged_investment
from wattworth.schemas.sweep.request import Case, SweepRequest
from wattworth.schemas.sweep.result import (
    CaseOutcome,
    CaseResult,
    DecisionChange,
    Effect,
    SweepResult,
)

__all__ = [
    "Case",
    "CaseOutcome",
    "CaseResult",
    "DecisionChange",
    "Effect",
    "SweepRequest",
    "SweepResult",
    "example",
]


def example() -> dict[str, Any]:
    """Vary each input of Hassi's (2019) Table 7 by a quarter either way."""
    inputs = {
        "PV drift": ["/factors/pv/drift/0/rate"],
        "battery drift": [f"/factors/battery/drift/{period}/rate" for period in (0, 1)],
        "electricity drift": ["/factors/electricity/drift"],
        "volatility": [f"/factors/{name}/volatility" for name in ("electricity", "pv", "battery")],
        "bill savings": ["/bill/annual_kwh"],
    }
    return {
        "label": "What matters most to Hassi's (2019) household",
        "kind": "staged-investment",
        "request": staged_investment.example(),
        "mode": "one_at_a_time",
        "vary": [
            {"name": name, "paths": paths, "scale": [0.75, 1.25]} for name, paths in inputs.items()
        ],
    }
