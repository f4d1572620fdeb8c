"""One store with any concave piecewise-linear reward for its level change in each step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch import kernels


class InfeasibleError(ValueError):
    """No schedule keeps the store within its bounds and reaches the end level."""


class StoreSolution(NamedTuple):
    """An optimal schedule, and of those one that moves the least energy."""

    reward: float
    """The total, each step's counted from its allowed change nearest to zero: from idling."""
    change: Floats
    level: Floats
    """At each step's end."""
    marginal_value: Floats
    """The duals λ of the level balances: what a unit of energy put in during a step is worth.

    With λ = 0 after a free end, the reward has the supergradient Σ max(λ[t+1] − λ[t], 0) in
    `max_level`, Σ min(λ[t+1] − λ[t], 0) in `min_level`, λ[0] in `initial_level` and −λ[-1] in
    `final_level`. Each step's change maximises its own reward plus λ[t] × change.
    """


def solve_store(
    lowest_change: ArrayLike,
    slopes: ArrayLike,
    lengths: ArrayLike,
    *,
    max_level: float,
    initial_level: float,
    final_level: float | None = None,
    min_level: float = 0.0,
) -> StoreSolution:
    """Maximise the total reward exactly, in O(n log n) time for n segments.

    In step t the level changes by `lowest_change[t]` plus up to `lengths[t, k]` of each segment k,
    which pays `slopes[t, k]` per unit. Slopes must not rise with k, except in segments of length
    zero, which serve as padding. `lowest_change` and `lengths` are broadcast. A `final_level` of
    None is free.
    """
    slopes = np.ascontiguousarray(slopes, np.float64)
    if slopes.ndim != 2 or not slopes.size:
        raise ValueError("slopes must be [step, segment], with at least one of each")
    lengths = np.array(np.broadcast_to(lengths, slopes.shape), np.float64, order="C")
    lowest = np.array(np.broadcast_to(lowest_change, len(slopes)), np.float64)
    levels = np.array([min_level, max_level, initial_level, final_level or 0.0])
    if not all(np.isfinite(part).all() for part in (slopes, lengths, lowest, levels)):
        raise ValueError("every slope, length, change and level must be finite")
    if (lengths < 0).any():
        raise ValueError("lengths must not be negative")
    least = np.full(len(slopes), np.inf)
    for slope, used in zip(slopes.T, lengths.T > 0, strict=True):
        if (used & (slope > least)).any():
            raise ValueError("the reward must be concave: slopes must not rise within a step")
        least = np.where(used, slope, least)
    for level in (initial_level, final_level):
        if level is not None and not min_level <= level <= max_level:
            raise InfeasibleError(f"the level {level:g} is outside the store's bounds")

    end = np.nan if final_level is None else final_level
    floor, ceiling, end = (float(level - initial_level) for level in (min_level, max_level, end))
    change, cuts = settled(lowest, slopes, lengths, floor, ceiling, end)
    return StoreSolution(
        kernels.reward(lowest, slopes, lengths, change),
        change,
        np.clip(initial_level + change.cumsum(), min_level, max_level),
        kernels.marginal_values(cuts),
    )


def settled(
    lowest: Floats, slopes: Floats, lengths: Floats, floor: float, ceiling: float, end: float
) -> tuple[Floats, Floats]:
    """Run the kernel on input known to be sound, with levels counted from the initial one."""
    change, cuts = np.empty(len(slopes)), np.empty((len(slopes), 2))
    if kernels.settle(lowest, slopes, lengths, floor, ceiling, end, change, cuts) != kernels.SOLVED:
        raise InfeasibleError("no schedule stays within the store and reaches the final level")
    return change, cuts
