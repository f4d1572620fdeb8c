"""Piecewise cubics that stand in for fitted functions of a single factor."""

from collections.abc import Callable

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel

Function = Callable[[Floats], Floats]
"""Maps `states[factor, path]` to values [node, path]."""

_POINTS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, within a cell.
_TO_CUBIC = np.linalg.inv(np.vander(_POINTS)).T


def tabulate(function: Function, low: float, high: float, cells: int) -> Function:
    """Return a quick stand-in for a smooth function, which defers to it outside `low` to `high`."""
    step = (high - low) / cells
    grid = low + step * (np.arange(cells)[:, None] + _POINTS)
    cubics = function(grid.reshape(1, -1)).reshape(-1, cells, 4) @ _TO_CUBIC

    def look_up(states: Floats) -> Floats:
        values, outside = _look_up(cubics, low, 1 / step, states[0])
        if outside:
            beyond = (states[0] < low) | (states[0] >= high - step)
            values[:, beyond] = function(np.ascontiguousarray(states[:, beyond]))
        return values

    return look_up


@kernel
def _look_up(cubics: Floats, low: float, density: float, state: Floats) -> tuple[Floats, int]:
    nodes, cells, _ = cubics.shape
    paths, outside = len(state), 0
    starts, shares = np.empty(paths, dtype=np.uint32), np.empty(paths)
    for path in range(paths):
        position = (state[path] - low) * density
        outside += (position < 0) | (position >= cells)
        cell = np.int32(min(max(position, 0.0), cells - 1.0))
        starts[path], shares[path] = 4 * cell, position - cell
    values = np.empty((nodes, paths))
    for node in range(nodes):
        terms, out = cubics[node].ravel(), values[node]
        cube, square, slope, level = terms, terms[1:], terms[2:], terms[3:]
        for path in range(paths):
            at, share = starts[path], shares[path]
            out[path] = ((cube[at] * share + square[at]) * share + slope[at]) * share + level[at]
    return values, outside
