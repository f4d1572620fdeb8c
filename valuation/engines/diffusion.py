"""What closed-form models of a one-dimensional diffusion share."""

import math
from collections.abc import Callable

from scipy.optimize import brentq


def exponents(drift: float, volatility: float, rate: float) -> tuple[float, float]:
    """Return the positive and negative roots of ½σ²η² + μη − r = 0, free of cancellation."""
    variance = volatility**2
    total = math.sqrt(drift**2 + 2 * rate * variance) + abs(drift)
    if drift >= 0:
        return 2 * rate / total, -total / variance
    return total / variance, -2 * rate / total


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """Find a bracketed root to full relative precision, whatever its size."""
    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=3000))
