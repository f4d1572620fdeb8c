"""When a geometric Brownian motion first leaves a range of prices."""

import math
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import erfcx

_STEADY = 1e-9
"""A volatility of this or less counts as none."""
_IMAGES = 20


class Passage(NamedTuple):
    """The odds of leaving by each end, and the median time among the paths that ever leave."""

    falls: float
    rises: float
    median_years: float | None


def first_passage(
    price: float, low: float, high: float, drift: float, volatility: float
) -> Passage:
    """Follow a price whose mean grows at `drift`. `high` may be infinite."""
    below, above = (max(math.log(ratio), 1e-16) for ratio in (price / low, high / price))
    if volatility <= _STEADY:
        years = (below if drift < 0 else above) / abs(drift) if drift else math.inf
        if math.isinf(years):
            return Passage(0.0, 0.0, None)
        return Passage(float(drift < 0), float(drift > 0), years)

    # In units of the volatility, the logarithm is a standard Brownian motion with this trend.
    trend = drift / volatility - volatility / 2
    below, above = below / volatility, above / volatility
    if math.isinf(above):
        falls = math.exp(-2 * max(trend, 0) * below)
        # The paths that get there against the trend take as long as they would with it.
        ends = [([below], abs(trend))]
    else:
        width, pull = below + above, -2 * abs(trend)
        behind = below if trend > 0 else above
        along = math.expm1(pull * behind) / math.expm1(pull * width) if trend else behind / width
        falls = 1 - along if trend > 0 else along
        images = [2 * width * turn for turn in range(-_IMAGES, _IMAGES + 1)]
        ends = [
            ([near + far for far in images], pull)
            for near, pull in ((below, -trend), (above, trend))
        ]

    speed, terms = abs(trend), []
    for images, towards in ends:
        lead = towards * min(map(abs, images))
        terms += [(abs(at), math.copysign(math.exp(lead - speed * abs(at)), at)) for at in images]

    def excess(log_years: float) -> float:
        """Sum the inverse Gaussian laws of each end and its mirror images, less a half."""
        root, total = math.exp(log_years / 2), -0.5
        for far, weight in terms:
            short, long = speed * root - far / root, speed * root + far / root
            if short > -9:
                mirrored = float(erfcx(long / math.sqrt(2))) * math.exp(-short * short / 2)
                total += weight * (math.erfc(-short / math.sqrt(2)) + mirrored) / 2
        return total

    nearest = min(below, above)
    start = math.log(nearest / (abs(trend) + 1 / nearest)) - 2
    while excess(start + 2) < 0:
        start += 2
    median = math.exp(brentq(excess, start - 4, start + 2, xtol=1e-10))
    return Passage(
        falls,
        0.0 if math.isinf(above) else 1 - falls,
        median if falls or above < math.inf else None,
    )
