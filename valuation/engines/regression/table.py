"""Piecewise cubics that stand in for fitted functions of a single factor."""

from collections.abc import Callable

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import vector_kernel

Function = Callable[[Floats], Floats]
"""Maps `states[factor, path]` to values [node, path]."""

_POINTS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, within a cell.
_BLOCK = 512
_TO_CUBIC = np.linalg.inv(np.vander(_POINTS)).T


def tabulate(function: Function, low: float, high: float, cells: int) -> Function:
    """Return a quick stand-in for a smooth function, which defers to it outside `low` to `high`."""
    step = (high - low) / cells
    grid = low + step * (np.arange(cells)[:, None] + _POINTS)
    cubics = (function(grid.reshape(1, -1)).reshape(-1, 4) @ _TO_CUBIC).reshape(-1, cells, 4)
    nodes = len(cubics)
    paired = cubics[np.arange(nodes + nodes % 2) % nodes].reshape(-1, 2, cells, 4)
    cubics = np.ascontiguousarray(paired.transpose(0, 2, 3, 1))

    def look_up(states: Floats) -> Floats:
        values, outside = _look_up(cubics, low, 1 / step, states[0])
        values = values[:nodes]
        if outside:
            beyond = (states[0] < low) | (states[0] >= high - step)
            values[:, beyond] = function(np.ascontiguousarray(states[:, beyond]))
        return values

    return look_up


@numba.extending.intrinsic
def _two_cubics(context, terms, at, share):  # type: ignore[no-untyped-def]
    """Emit two cubics side by side, from the eight terms at one place: half the loads of two."""

    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        (array, place, x), pair, fused = arguments, ir.VectorType(ir.DoubleType(), 2), ("contract",)
        data = context.make_array(signature.args[0])(context, builder, array).data
        first = builder.bitcast(builder.gep(data, [place]), pair.as_pointer())
        lanes = [ir.Constant(ir.IntType(32), lane) for lane in range(4)]
        both, (value, *rest) = (
            pair(None),
            (builder.load(builder.gep(first, [k]), align=8) for k in lanes),
        )
        for lane in lanes[:2]:
            both = builder.insert_element(both, x, lane)
        for term in rest:
            value = builder.fadd(builder.fmul(value, both, flags=fused), term, flags=fused)
        halves = [builder.extract_element(value, lane) for lane in lanes[:2]]
        return context.make_tuple(builder, signature.return_type, halves)

    return numba.typeof((0.0, 0.0))(terms, numba.uint64, numba.float64), generate  # type: ignore[no-untyped-call, unused-ignore]


@vector_kernel
def _look_up(cubics: Floats, low: float, density: float, state: Floats) -> tuple[Floats, int]:
    """`cubics` is [pair of nodes, cell, power, 2]."""
    pairs, cells = cubics.shape[:2]
    paths, outside = len(state), 0
    starts, shares = np.empty(_BLOCK, dtype=np.uint32), np.empty(_BLOCK)
    values = np.empty((2 * pairs, paths))
    for first in range(0, paths, _BLOCK):
        some = state[first : first + _BLOCK]
        for path in range(len(some)):
            position = (some[path] - low) * density
            outside += (position < 0) | (position >= cells)
            cell = np.int32(min(max(position, 0.0), cells - 1.0))
            starts[path], shares[path] = 8 * cell, position - cell
        for pair in range(pairs):
            terms, one, other = cubics[pair], values[2 * pair, first:], values[2 * pair + 1, first:]
            for path in range(len(some)):
                one[path], other[path] = _two_cubics(terms, starts[path], shares[path])  # type: ignore[call-arg]
    return values, outside
