"""An exponential that compiles to vector instructions; NumPy's has none without AVX-512."""

import math

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import vector_kernel

_ROUNDER = 1.5 * 2**52 + 1023
"""Adding it to a whole number leaves that as a biased exponent in the lowest bits."""
_TERMS = tuple(1 / math.factorial(power) for power in range(13))


def exp(values: Floats) -> Floats:
    """Return e to each finite power, as exactly as the power itself is known; at least 1e-307."""
    found = np.empty(values.shape)
    _fill(np.asarray(values, np.float64).ravel(), found.ravel())
    return found


@vector_kernel
def _fill(values: Floats, found: Floats) -> None:
    c = _TERMS
    for at in range(len(values)):
        x = min(max(values[at], -707.0), 709.7)
        twos = np.floor(x * 1.4426950408889634 + 0.5)
        r = x - twos * math.log(2)
        square = r * r
        fourth = square * square
        low = c[2] + c[3] * r + (c[4] + c[5] * r) * square
        middle = c[6] + c[7] * r + (c[8] + c[9] * r) * square
        high = c[10] + c[11] * r + c[12] * square
        power = np.int64(np.float64(twos + _ROUNDER).view(np.int64) << 52).view(np.float64)
        found[at] = (1 + (r + square * (low + fourth * (middle + fourth * high)))) * power
