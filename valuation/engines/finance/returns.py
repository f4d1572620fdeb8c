"""What a run of yearly flows returns."""

import math
from collections.abc import Sequence

import numpy as np


def annuity_factor(discount_rate: float, years: float) -> float:
    """Return the yearly payment that repays 1 over `years`: γ / (1 − (1 + γ)^−λ)."""
    if abs(discount_rate) < 1e-12:
        return 1 / years
    return discount_rate / -math.expm1(-years * math.log1p(discount_rate))


def internal_rate_of_return(flows: Sequence[float]) -> float | None:
    """Return the highest rate, compounded yearly, at which yearly flows are worth nothing."""
    if min(flows) >= 0 or max(flows) <= 0:
        return None
    # With y = 1 + rate, the flows are a polynomial's coefficients, from the highest power down.
    roots = np.roots(flows)
    real = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(real.max() - 1) if len(real) else None


def payback_years(flows: Sequence[float]) -> float | None:
    """Return when the running sum first climbs back to zero, taking a year's flow as gradual."""
    running = np.cumsum(flows)
    for year in np.flatnonzero((running[:-1] < 0) & (running[1:] >= 0))[:1].tolist():
        return float(year - running[year] / flows[year + 1])
    return 0.0 if running.min() >= 0 and running.any() else None
