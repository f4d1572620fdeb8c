"""Parts of the design space within which profit is concave, or nearly so."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wattworth.valuation.engines.hybrid.system import System


class Region(NamedTuple):
    """A range of durations over which the capacity curve is concave, and one of solar shares."""

    shortest: float
    longest: float
    capacity_lines: tuple[tuple[float, float], ...]
    """The battery's capacity value is the least of these rates times its power and its energy."""
    shares: tuple[float, ...]
    """The ends of the range, or its only point."""


def regions(system: System) -> list[Region]:
    """Cover every design allowed. Without a solar-share rule, the share required is zero."""
    lowest = system.credit.min_solar_share
    shares = (0.0,) if lowest is None else tuple(sorted({lowest, 1.0}))
    hours, credits = system.capacity_curve
    if system.durations is not None:
        return [
            Region(fixed, fixed, ((float(np.interp(fixed, hours, credits)), 0.0),), shares)
            for fixed in system.durations
        ]
    slopes = np.append(np.diff(credits) / np.diff(hours), 0.0)
    lines = list(zip((credits - slopes * hours).tolist(), slopes.tolist(), strict=True))
    bends = (np.flatnonzero(np.diff(slopes) > 0) + 1).tolist() if system.capacity_payment else []
    edges = [*hours.tolist(), math.inf]
    return [
        Region(edges[first], edges[last], tuple(lines[first:last]), shares)
        for first, last in pairwise([0, *bends, len(lines)])
    ]


def credit_at(system: System, share: float) -> float:
    """Return the credit of a design held to a solar share of at least `share`."""
    return system.credit.rate * (1.0 if system.credit.min_solar_share is None else share)
