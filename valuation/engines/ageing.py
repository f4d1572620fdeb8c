"""How an LFP cell loses capacity with time and with use (Naumann et al., 2018 and 2020).

Each loss grows with the square root of a sum. The sums add up over time; the losses do not.
"""

from typing import NamedTuple

import numpy as np
import rainflow  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats

_RESTING = 0.005
"""A slower change of level, in shares an hour, is rest: it must not dilute the mean rate."""
_HIDDEN_DEPTH = 0.1
"""The depth given to cycles that happen within steps, as when reserves are called."""


class Stress(NamedTuple):
    """The squares of the two losses that a run would cause in a new cell."""

    calendar: float
    cycling: float


def stress_of(
    levels: Floats, step_hours: float, temperature_c: float, drawn: float | None = None
) -> Stress:
    """Take levels as shares of present capacity, the first at the start and straight between.

    `drawn` is the full cycles really run. What the levels do not show counts as shallow cycles.
    """
    changes = np.diff(levels)
    points, weights = np.polynomial.legendre.leggauss(4)  # Exact for the square of a cubic.
    along = levels[:-1, None] + changes[:, None] * (points + 1) / 2
    warmth = np.exp(-17126 / 8.31446 * (1 / (temperature_c + 273.15) - 1 / 298.15))
    by_time = 1.2571e-5 * warmth * (2.8575 * (along - 0.5) ** 3 + 0.60225)
    calendar = (by_time**2 @ weights).sum() / 2 * 3600 * step_hours

    rates = np.abs(changes) / step_hours
    rate = rates[rates > _RESTING].mean() if (rates > _RESTING).any() else 0.0
    hidden = max((drawn or 0.0) + np.minimum(changes, 0).sum(), 0.0)
    depths, counts = np.array([*cycles_of(levels), (_HIDDEN_DEPTH, hidden / _HIDDEN_DEPTH)]).T
    by_use = 0.01 * (0.0630 * rate + 0.0971) * (4.0253 * (depths - 0.6) ** 3 + 1.0923)
    return Stress(float(calendar), float((by_use**2 * depths) @ counts))


def cycles_of(levels: Floats) -> list[tuple[float, float]]:
    """Count cycles by rainflow (ASTM E1049), as pairs of a depth and a number."""
    padded = [float(levels[0]), *levels.tolist(), float(levels[-1])]
    return [(depth, count) for depth, count in rainflow.count_cycles(padded, ndigits=9) if depth]


def capacity(stress: Stress, years: Floats, scale: float = 1.0) -> Floats:
    """Return the share of new capacity after so many years of a yearly stress."""
    loss = np.sqrt(stress.calendar * years) + np.sqrt(stress.cycling * years)
    return np.asarray(np.maximum(1 - scale * loss, 0))
