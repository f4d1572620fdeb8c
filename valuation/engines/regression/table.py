"""Piecewise cubics that stand in for fitted values, when those are read on many paths."""

import math
from collections.abc import Callable

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import vector_kernel
from wattworth.valuation.engines.regression.basis import REACH, Basis
from wattworth.valuation.engines.regression.policy import STAY, Choices

_POINTS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, within a cell.
_TO_CUBIC = np.linalg.inv(np.vander(_POINTS)).T
_BLOCK, _LANES = 512, 4
_CELL = 0.3  # Of a hinge's width.


def _grid(cells: int) -> Floats:
    return np.ravel(np.arange(cells)[:, None] + _POINTS)


class RidgeTable:
    """Does what `Basis.combine` does. A ridge's hinges add up to a function of one number."""

    def __init__(self, basis: Basis, coefficients: Floats) -> None:
        self._basis, nodes = basis, len(coefficients)
        self._plain = np.ascontiguousarray(coefficients[:, : 1 + len(basis.exponents)])
        spans = np.ptp(basis.knots, axis=1) + 2 * REACH * basis.widths
        inner = math.ceil((spans / basis.widths).max() / _CELL)
        steps = spans / inner
        lows = basis.knots[:, 0] - REACH * basis.widths - steps
        values = basis.along_ridges(coefficients, lows[:, None] + np.outer(steps, _grid(inner + 2)))
        cubics = np.zeros((-(-nodes // _LANES) * _LANES, len(steps), inner + 2, 4))
        cubics[:nodes] = values.reshape(nodes, len(steps), -1, 4) @ _TO_CUBIC
        cubics[:, :, [0, -1], :2] = 0  # The outer cells are straight, and reach on without end.
        in_lanes = cubics.reshape(-1, _LANES, *cubics.shape[1:]).transpose(0, 2, 3, 4, 1)
        self._cubics = np.ascontiguousarray(in_lanes), lows, 1 / steps

    def __call__(self, states: Floats) -> Floats:
        """Return the values [node, path] at `states[factor, path]`."""
        return _combine(*self._cubics, self._plain, *self._basis.projected(states))


class StoppingTable:
    """A date's expected and fitted value, where one factor moves and the only move is to stop."""

    def __init__(
        self, both: Callable[[Floats], Floats], low: float, high: float, cells: int
    ) -> None:
        step = (high - low) / cells
        cubics = both((low + step * _grid(cells))[None]).reshape(2, cells, 4) @ _TO_CUBIC
        self._cubics = np.ascontiguousarray(cubics.transpose(1, 2, 0)), low, 1 / step

    def step_back(self, states: Floats, payoffs: Floats, choices: Choices, totals: Floats) -> bool:
        """Take both bounds back a date in one pass; or do nothing, if a state is off the table."""
        return _stop(*self._cubics, states[0], payoffs[0], choices[0], totals)


def _emit_cubics(context, builder, signature, arguments, lanes):  # type: ignore[no-untyped-def]
    """Emit several cubics side by side, from terms [power, lane] that start at some place."""
    (array, place, x), vector = arguments[:3], ir.VectorType(ir.DoubleType(), lanes)
    data = context.make_array(signature.args[0])(context, builder, array).data
    first = builder.bitcast(builder.gep(data, [place]), vector.as_pointer())
    value, *rest = (builder.load(builder.gep(first, [place.type(k)]), align=8) for k in range(4))
    spread, fused = vector(None), ("contract",)
    for lane in range(lanes):
        spread = builder.insert_element(spread, x, place.type(lane))
    for term in rest:
        value = builder.fadd(builder.fmul(value, spread, flags=fused), term, flags=fused)
    return value


@numba.extending.intrinsic
def _two_cubics(context, terms, at, share):  # type: ignore[no-untyped-def]
    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        value = _emit_cubics(context, builder, signature, arguments, 2)  # type: ignore[no-untyped-call]
        halves = [builder.extract_element(value, ir.IntType(32)(lane)) for lane in range(2)]
        return context.make_tuple(builder, signature.return_type, halves)

    return numba.typeof((0.0, 0.0))(terms, numba.uint64, numba.float64), generate  # type: ignore[no-untyped-call, unused-ignore]


@numba.extending.intrinsic
def _add_cubics(context, terms, at, share, sums, row):  # type: ignore[no-untyped-def]
    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        value = _emit_cubics(context, builder, signature, arguments, _LANES)  # type: ignore[no-untyped-call]
        data = context.make_array(signature.args[3])(context, builder, arguments[3]).data
        out = builder.gep(builder.bitcast(data, value.type.as_pointer()), [arguments[4]])
        builder.store(builder.fadd(builder.load(out, align=8), value), out, align=8)

    return numba.void(terms, numba.uint64, numba.float64, sums, numba.uint64), generate


@vector_kernel
def _locate(
    terms: Floats, low: float, density: float, state: Floats, starts: Choices, shares: Floats
) -> None:
    """Find where each path's cell starts in `terms` [cell, power, lane], and how far in it is."""
    last, size = len(terms) - 1.0, np.int32(4 * terms.shape[2])
    for path in range(len(state)):
        position = (state[path] - low) * density
        cell = np.int32(min(max(position, 0.0), last))
        starts[path], shares[path] = size * cell, position - cell


@vector_kernel
def _combine(
    cubics: Floats, lows: Floats, densities: Floats, plain: Floats, powers: Floats, ridges: Floats
) -> Floats:
    """`cubics` is [group of nodes, ridge, cell, power, lane]."""
    nodes, paths = len(plain), powers.shape[1]
    values, sums = np.empty((nodes, paths)), np.empty((len(cubics), _BLOCK, _LANES))
    starts, shares = np.empty(_BLOCK, np.int32), np.empty(_BLOCK)
    for first in range(0, paths, _BLOCK):
        count, last = min(_BLOCK, paths - first), first + _BLOCK
        sums.fill(0.0)
        for ridge in range(len(ridges)):
            some = ridges[ridge, first:last]
            _locate(cubics[0, ridge], lows[ridge], densities[ridge], some, starts, shares)
            for group in range(len(cubics)):
                terms, own = cubics[group, ridge], sums[group]
                for path in range(count):
                    _add_cubics(terms, starts[path], shares[path], own, path)  # type: ignore[call-arg]
        numeraire = powers[-1, first:last]
        for node in range(nodes):
            out, constant = values[node, first:last], plain[node, 0]
            lane, weight = sums[node // _LANES].reshape(-1)[node % _LANES :], plain[node, -1]
            for path in range(count):
                out[path] = constant + numeraire[path] * (weight + lane[_LANES * path])
            for power in range(len(powers) - 1):
                price, weight = powers[power, first:last], plain[node, 1 + power]
                for path in range(count):
                    out[path] += weight * price[path]
    return values


@vector_kernel
def _stop(
    cubics: Floats,
    low: float,
    density: float,
    state: Floats,
    payoffs: Floats,
    choices: Choices,
    totals: Floats,
) -> bool:
    high, outside = low + len(cubics) / density, 0
    for path in range(len(state)):
        outside += (state[path] < low) | (state[path] >= high)
    if outside:
        return False
    starts, shares = np.empty(_BLOCK, np.int32), np.empty(_BLOCK)
    mean, fit = np.empty(_BLOCK), np.empty(_BLOCK)
    for first in range(0, len(state), _BLOCK):
        some, payoff, choice = state[first : first + _BLOCK], payoffs[first:], choices[first:]
        honest, seeing = totals[0, 0, first:], totals[1, 0, first:]
        _locate(cubics, low, density, some, starts, shares)
        for path in range(len(some)):
            mean[path], fit[path] = _two_cubics(cubics, starts[path], shares[path])  # type: ignore[call-arg]
        for path in range(len(some)):
            paid, ahead, charge = payoff[path], mean[path], fit[path]
            stops, waited = paid > max(ahead, 0.0), honest[path] + ahead
            choice[path] = 0 if stops else STAY
            honest[path] = (paid if stops else waited) - charge
            seeing[path] = max(seeing[path] + ahead, paid) - charge
    return True
