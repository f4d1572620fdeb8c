"""Where a date's values are sampled, and which basis suits them."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.special import ndtri
from scipy.stats import qmc

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.regression.basis import Basis

_SPREAD = 1.35  # Sampling wider than the process keeps the fit sound in its tails.
_KNOT_RANGE = 3.4  # In standard deviations either side.
_ROUNDNESS = 0.35  # A hinge's width, as a share of the gap between knots.
_KNOTS_PER_RIDGE = 7
_SAME_DIRECTION = 2e-3  # Squared sine of the angle within which two ridges count as one.
_GOLDEN = (5**0.5 - 1) / 2


class Design:
    """Evenly spread states that cover what the process can reach by one date."""

    def __init__(self, mean: Floats, covariance: Floats, numeraire: Floats, points: int) -> None:
        self._mean, self._numeraire = mean, numeraire
        self._moving = covariance.diagonal() > 1e-18
        axes, self._whiten, self._tilt = _principal_axes(*_eigen(covariance), numeraire)
        self.axes: Floats = axes
        """[factor, axis]: one deviation along each principal axis."""
        self.dimensions = len(self._tilt)
        self._normals, self._slopes = _even_normals(self.dimensions, points)
        self.states, self._scale = _spread(mean, axes, self._tilt, numeraire, self._normals)

    @property
    def points(self) -> int:
        """The number of states: one when nothing is uncertain."""
        return int(self._normals.shape[1])

    def slopes(self, values: Floats) -> Floats:
        """Return the trend of each row of values, in numeraire units, along each principal axis."""
        return values @ (self._slopes / self._scale[:, None])

    def basis(self, ridges: Floats, hinges: int, prices: bool) -> Basis:
        """Lay about `hinges` hinges across `ridges`, unit vectors on the principal axes."""
        knots, widths = _knots(ridges @ self._tilt, hinges // max(1, len(ridges)))
        exponents = _exponents(self._moving & prices, self._numeraire)
        return Basis(
            centre=self._mean,
            exponents=exponents,
            exponent_offsets=np.zeros(len(exponents)),
            directions=ridges @ self._whiten,
            direction_offsets=np.zeros(len(ridges)),
            knots=knots,
            widths=widths,
        )

    def regress(self, basis: Basis, values: Floats) -> Floats:
        """Fit each row of values by least squares, and return [row, function]."""
        weighted = basis.features(self.states)
        gram, norms = _normal_equations(weighted, self._scale)
        return _solved(gram, weighted @ values.T, norms)

    def projection(self, basis: Basis) -> Floats:
        """Return the matrix [point, function] by which `regress` multiplies the values."""
        weighted = basis.features(self.states)
        gram, norms = _normal_equations(weighted, self._scale)
        return _solved(gram, weighted, norms)


def _eigen(covariance: Floats) -> tuple[Floats, Floats]:
    if len(covariance) <= 1:
        return covariance.ravel(), np.ones(covariance.shape)
    return np.linalg.eigh(covariance)


def _solved(gram: Floats, sides: Floats, norms: Floats) -> Floats:
    *_, solution, singular = lapack.dgesv(gram, sides / norms[:, None])
    if singular:
        raise np.linalg.LinAlgError("the basis is singular")
    return np.ascontiguousarray(solution.T / norms)


@kernel
def _principal_axes(
    variances: Floats, vectors: Floats, numeraire: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the live axes, longest first; their inverse; and the numeraire's slope on each."""
    factors, count = len(variances), 0
    for variance in variances:
        count += variance > max(1e-18, 1e-12 * variances[-1])
    axes, whiten, tilt = np.empty((factors, count)), np.empty((count, factors)), np.zeros(count)
    for axis in range(count):
        deviation = np.sqrt(variances[-1 - axis])
        for factor in range(factors):
            axes[factor, axis] = vectors[factor, -1 - axis] * deviation
            whiten[axis, factor] = vectors[factor, -1 - axis] / deviation
            tilt[axis] += axes[factor, axis] * numeraire[factor]
    return axes, whiten, tilt


@kernel
def _spread(
    mean: Floats, axes: Floats, tilt: Floats, numeraire: Floats, normals: Floats
) -> tuple[Floats, Floats]:
    """Return the states and the numeraire at each.

    Value gathers where the numeraire is high, so every other point is moved that way.
    """
    points = normals.shape[1]
    states, scale = np.empty((len(mean), points)), np.empty(points)
    for point in range(points):
        power = 0.0
        for factor in range(len(mean)):
            offset = 0.0
            for axis in range(len(tilt)):
                score = _SPREAD * normals[axis, point] + tilt[axis] * (point % 2)
                offset += axes[factor, axis] * score
            states[factor, point] = mean[factor] + offset
            power += numeraire[factor] * offset
        scale[point] = np.exp(power)
    return states, scale


@kernel
def _knots(leans: Floats, count: int) -> tuple[Floats, Floats]:
    """Return each ridge's knots and their width. Staggered, near parallel ridges fill gaps."""
    knots, widths = np.empty((len(leans), count)), np.empty(len(leans))
    for ridge, lean in enumerate(leans):
        gap, stagger = (2 * _KNOT_RANGE + abs(lean)) / count, (0.5 + _GOLDEN * ridge) % 1
        widths[ridge] = _ROUNDNESS * gap
        for knot in range(count):
            knots[ridge, knot] = min(lean, 0.0) - _KNOT_RANGE + gap * (knot + stagger)
    return knots, widths


def _exponents(is_price: NDArray[np.bool_], numeraire: Floats) -> Floats:
    return np.concatenate([np.eye(len(numeraire))[is_price], numeraire[None]])


@kernel
def _normal_equations(features: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return the Gram matrix with a unit diagonal, and the norms that were taken out of it.

    `features` is left multiplied by the squares of the weights, ready for the other side.
    """
    weights = 1 / (1 + scale)
    _scale_rows(features, weights)
    gram, norms = np.dot(features, features.T), np.empty(len(features))
    _scale_rows(features, weights)
    for row in range(len(gram)):
        norms[row] = np.sqrt(gram[row, row]) + 1e-300
    for row in range(len(gram)):
        for column in range(len(gram)):
            gram[row, column] /= norms[row] * norms[column]
        # Neighbouring hinges are nearly collinear; a trace of ridge keeps their weights modest.
        gram[row, row] += 1e-10
    return gram, norms


@kernel
def _scale_rows(rows: Floats, weights: Floats) -> None:
    for at in range(len(rows)):
        row = rows[at]
        for point in range(len(weights)):
            row[point] *= weights[point]


@lru_cache(maxsize=8)
def _even_normals(dimensions: int, points: int) -> tuple[Floats, Floats]:
    """Return Sobol normals [axis, point], and the map from values there to slopes near 0."""
    if dimensions == 0:
        return np.zeros((0, 1)), np.zeros((1, 0))
    half = qmc.Sobol(dimensions, seed=0).random_base2((points - 1).bit_length() - 1)
    # Each point comes twice, for the plain and the tilted half of the design; one is mirrored.
    normals = np.repeat(ndtri(np.clip(half, 1e-9, 1 - 1e-9)).T, 2, axis=1)
    normals[:, 1::2] *= -1
    nearness = np.exp(-(normals**2).mean(axis=0) / 2)
    lines = np.vstack([np.ones(normals.shape[1]), normals]) * nearness
    return normals, np.linalg.pinv(lines)[:, 1:] * nearness[:, None]


def spread_directions(slopes: Floats, weights: Floats, hinges: int) -> Floats:
    """Pick unit vectors in turn: each the slope that those before it serve worst, by weight."""
    dimensions, most = slopes.shape[1], max(1, hinges // _KNOTS_PER_RIDGE)
    lengths = np.linalg.norm(slopes, axis=1)
    useful = lengths > 1e-9 * lengths.max()
    if not useful.any():
        return np.eye(dimensions)
    units = slopes[useful] / lengths[useful, None]
    importance = weights[useful] * lengths[useful]
    miss = np.ones(len(units))
    chosen: list[Floats] = []
    while len(chosen) < most and miss.max() > _SAME_DIRECTION:
        score = importance * np.where(miss > _SAME_DIRECTION, miss, 0.0)
        # Taking the first of near ties keeps rounding error out of the choice.
        chosen.append(units[np.argmax(score >= score.max() * (1 - 1e-6))])
        miss = np.minimum(miss, 1 - (units @ chosen[-1]) ** 2)
    return np.array(chosen)
