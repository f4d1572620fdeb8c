"""Functions of a Gaussian state whose means, one step earlier, are closed form.

With a numeraire w = exp(b·x), the functions are 1, each price exp(x_i), w, each w·x_i, and the
rounded hinges w·h(a·x − k, s), where h(m, s) = E[max(m + s·Z, 0)] for a standard normal Z.

If x is normal with mean m and covariance C, then E[w·f(x)] = exp(b·m + b·C·b/2)·E[f(x + C·b)],
and the mean of h(a·x − k, s) is h(a·m − k, √(s² + a·C·a)). So the mean of the basis is the same
basis with moved knots and wider hinges, and one kernel evaluates both.
"""

from dataclasses import dataclass, replace

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import ndtr

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.exponential import exp

_BLOCK = 512  # Paths whose features stay in cache until they are multiplied out.
REACH = 5.0
"""Widths from the knot beyond which the rounding is below 6e-8."""


def _rounding(position: Floats) -> Floats:
    """Return h(d, 1) − max(d, 0), with |d| from 0 to the reach mapped onto −1 to 1."""
    distance = (position + 1) * REACH / 2
    density: Floats = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    return density - distance * ndtr(-distance)


# Unlike erf and exp, a polynomial compiles to vector instructions. This one errs by under 3e-7.
_ROUNDING = tuple(
    float(term) for term in Chebyshev.interpolate(_rounding, 13).convert(kind=Polynomial).coef[::-1]
)


@dataclass(frozen=True)
class Basis:
    """One date's functions, in terms of y = x − centre."""

    centre: Floats
    """[factor]."""
    exponents: Floats
    """[row, factor]: the functions exp(row·y + offset). The last row is the numeraire."""
    exponent_offsets: Floats
    """[row]."""
    directions: Floats
    """[ridge, factor]: the projections u = direction·y + offset."""
    direction_offsets: Floats
    """[ridge]."""
    knots: Floats
    """[ridge, knot]."""
    widths: Floats
    """[ridge]: how far each ridge's hinges are rounded; above 0."""

    @property
    def size(self) -> int:
        """The number of functions."""
        return 1 + len(self.exponents) + len(self.directions) + self.knots.size

    def one_step_earlier(self, shift: Floats, decay: Floats, covariance: Floats) -> "Basis":
        """Return the functions' conditional means, as functions of the state before a step."""
        mean = shift - self.centre
        tilted = mean + covariance @ self.exponents[-1]
        convexity = ((self.exponents @ covariance) * self.exponents).sum(axis=1) / 2
        variance = ((self.directions @ covariance) * self.directions).sum(axis=1)
        return replace(
            self,
            centre=np.zeros_like(self.centre),
            exponents=self.exponents * decay,
            exponent_offsets=self.exponent_offsets + self.exponents @ mean + convexity,
            directions=self.directions * decay,
            direction_offsets=self.direction_offsets + self.directions @ tilted,
            widths=np.sqrt(self.widths**2 + variance),
        )

    def features(self, states: Floats) -> Floats:
        """Evaluate every function at `states[factor, path]`, as [function, path]."""
        features = np.empty((self.size, states.shape[1]))
        _fill(*self._arguments(states), 0, features)
        return features

    def combine(self, coefficients: Floats, states: Floats) -> Floats:
        """Return `coefficients @ features(states)` without holding all the features at once."""
        return _combine(*self._arguments(states), np.ascontiguousarray(coefficients))

    def along_ridges(self, coefficients: Floats, places: Floats) -> Floats:
        """Sum each ridge's functions, without the numeraire, at [ridge, place]; a row each node."""
        ridges, count = self.knots.shape
        own = coefficients[:, 1 + len(self.exponents) :].reshape(-1, ridges, count + 1)
        features = np.empty((ridges, count + 3, places.shape[1]))
        ones = np.ones((1, places.shape[1]))
        for ridge, out in enumerate(features):
            one = slice(ridge, ridge + 1)
            _fill(ones, places[one], self.knots[one], self.widths[one], 0, out)
        return (own.transpose(1, 0, 2) @ features[:, 2:]).transpose(1, 0, 2)

    def projected(self, states: Floats) -> tuple[Floats, Floats]:
        """Return the exponential functions [row, path], and the projections [ridge, path]."""
        powers = _project(self.exponents, self.exponent_offsets, self.centre, states)
        return exp(powers), _project(self.directions, self.direction_offsets, self.centre, states)

    def _arguments(self, states: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return *self.projected(states), self.knots, self.widths


@kernel
def _project(rows: Floats, offsets: Floats, centre: Floats, states: Floats) -> Floats:
    projections = np.empty((len(rows), states.shape[1]))
    for row in range(len(rows)):
        out = projections[row]
        offset = offsets[row]
        for path in range(len(out)):
            out[path] = offset
        for factor in range(len(centre)):
            slope, middle, state = rows[row, factor], centre[factor], states[factor]
            if slope != 0.0:
                for path in range(len(out)):
                    out[path] += slope * (state[path] - middle)
    return projections


@numba.extending.intrinsic
def _fast_rounding(context, position):  # type: ignore[no-untyped-def]
    """Emit the polynomial as fused multiply-adds. A loop over its terms would not vectorise."""

    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        fused, (x,) = ("contract",), arguments
        square = builder.fmul(x, x)
        # Odd and even terms form two chains, which the processor overlaps.
        odd, even = x.type(_ROUNDING[0]), x.type(_ROUNDING[1])
        for high, low in zip(_ROUNDING[2::2], _ROUNDING[3::2], strict=True):
            odd = builder.fadd(builder.fmul(odd, square, flags=fused), x.type(high), flags=fused)
            even = builder.fadd(builder.fmul(even, square, flags=fused), x.type(low), flags=fused)
        return builder.fadd(builder.fmul(odd, x, flags=fused), even, flags=fused)

    return numba.float64(numba.float64), generate


@kernel
def _fill(
    powers: Floats, ridges: Floats, knots: Floats, widths: Floats, first: int, features: Floats
) -> None:
    """Write the features of as many paths as fit, from path `first` on."""
    count = features.shape[1]
    for path in range(count):
        features[0, path] = 1.0
    for power in range(len(powers)):
        source, out = powers[power, first : first + count], features[1 + power]
        for path in range(count):
            out[path] = source[path]
    numeraire = features[len(powers)]
    row = 1 + len(powers)
    for ridge in range(len(ridges)):
        projection, width = ridges[ridge, first : first + count], widths[ridge]
        stretch = 2.0 / (REACH * width)
        out = features[row]
        for path in range(count):
            out[path] = numeraire[path] * projection[path]
        row += 1
        for knot in knots[ridge]:
            out = features[row]
            for path in range(count):
                distance = projection[path] - knot
                position = min(abs(distance) * stretch - 1.0, 1.0)
                rounding: float = _fast_rounding(position)  # type: ignore[call-arg]
                out[path] = numeraire[path] * (max(distance, 0.0) + width * rounding)
            row += 1


@kernel
def _combine(
    powers: Floats, ridges: Floats, knots: Floats, widths: Floats, coefficients: Floats
) -> Floats:
    paths = powers.shape[1]
    sums = np.empty((len(coefficients), paths))
    features = np.empty((coefficients.shape[1], _BLOCK))
    for first in range(0, paths, _BLOCK):
        count = min(_BLOCK, paths - first)
        if count < _BLOCK:
            features = np.empty((coefficients.shape[1], count))
        _fill(powers, ridges, knots, widths, first, features)
        block = np.dot(coefficients, features)
        for row in range(len(sums)):
            source, out = block[row], sums[row, first : first + count]
            for path in range(count):
                out[path] = source[path]
    return sums
