"""Where a date's values are sampled, and which basis suits them."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from wattworth.arrays import Floats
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
        variances, axes = np.linalg.eigh(covariance)
        live = variances > max(1e-18, 1e-12 * variances.max(initial=0.0))
        deviations, axes = np.sqrt(variances[live])[::-1], axes[:, live][:, ::-1]
        self.dimensions = len(deviations)
        self._mean, self._numeraire = mean, numeraire
        self._moving = covariance.diagonal() > 1e-18
        self._whiten = (axes / deviations).T
        self.axes: Floats = axes * deviations
        """[factor, axis]: one deviation along each principal axis."""
        self._normals, slopes = _even_normals(len(deviations), points)
        # Value gathers where the numeraire is high, so the points stretch that way.
        self._tilt = (axes * deviations).T @ numeraire
        scores = _SPREAD * self._normals + np.outer(self._tilt, np.arange(self.points) % 2)
        offsets = (axes * deviations) @ scores
        self.states: Floats = mean[:, None] + offsets
        self._scale = np.exp(numeraire @ offsets)
        self._to_slopes: Floats = slopes / self._scale[:, None]

    @property
    def points(self) -> int:
        """The number of states: one when nothing is uncertain."""
        return int(self._normals.shape[1])

    def slopes(self, values: Floats) -> Floats:
        """Return the trend of each row of values, in numeraire units, along each principal axis."""
        return values @ self._to_slopes

    def basis(self, ridges: Floats, hinges: int, prices: bool) -> Basis:
        """Lay about `hinges` hinges across `ridges`, unit vectors on the principal axes."""
        count = hinges // max(1, len(ridges))
        lean = ridges @ self._tilt
        gap = (2 * _KNOT_RANGE + np.abs(lean)) / count
        # Staggered knots let nearly parallel ridges fill each other's gaps.
        stagger = (0.5 + _GOLDEN * np.arange(len(ridges))) % 1
        lowest = np.minimum(lean, 0) - _KNOT_RANGE
        exponents = np.vstack([np.eye(len(self._mean))[self._moving & prices], self._numeraire])
        return Basis(
            centre=self._mean,
            exponents=exponents,
            exponent_offsets=np.zeros(len(exponents)),
            directions=ridges @ self._whiten,
            direction_offsets=np.zeros(len(ridges)),
            knots=lowest[:, None] + gap[:, None] * (np.arange(count) + stagger[:, None]),
            widths=_ROUNDNESS * gap,
        )

    def regress(self, basis: Basis, values: Floats) -> Floats:
        """Fit each row of values by least squares, and return [row, function]."""
        gram, weighted, norms = self._normal_equations(basis)
        moments = weighted @ values.T / norms[:, None]
        return np.ascontiguousarray(np.linalg.solve(gram, moments).T / norms)

    def projection(self, basis: Basis) -> Floats:
        """Return the matrix [point, function] by which `regress` multiplies the values."""
        gram, weighted, norms = self._normal_equations(basis)
        return np.ascontiguousarray(np.linalg.solve(gram, weighted / norms[:, None]).T / norms)

    def _normal_equations(self, basis: Basis) -> tuple[Floats, Floats, Floats]:
        weights = 1 / (1 + self._scale)
        features = basis.features(self.states)
        features *= weights
        gram = features @ features.T
        norms = np.sqrt(gram.diagonal()) + 1e-300
        # Neighbouring hinges are nearly collinear; a trace of ridge keeps their weights modest.
        gram /= norms * norms[:, None]
        gram.flat[:: len(gram) + 1] += 1e-10
        features *= weights
        return gram, features, norms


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
