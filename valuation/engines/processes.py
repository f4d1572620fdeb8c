"""Gaussian Markov processes on a grid of dates, stepped exactly, and prices built on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel, vector_kernel

Singles = NDArray[np.float32]

_TWO_TO_52 = np.float64(2**52).view(np.uint64)
CHUNK_PATHS = 8192
"""Paths drawn from one random stream. Changing it changes every seeded result."""


@dataclass(frozen=True)
class GaussianProcess:
    """A vector x that steps as x[t + 1] = shift[t] + decay[t] * x[t] + normal noise.

    It may have no factors, and its noise may be singular or zero at any step.
    """

    start: Floats
    """Today's state, [factor]."""
    shift: Floats
    """[step, factor]."""
    decay: Floats
    """[step, factor]: 1 for a random walk, 0 for a fresh draw."""
    covariance: Floats
    """Of each step's noise, [step, factor, factor]."""
    logarithmic: bool = False
    """Whether x holds the logarithms of prices."""

    def __post_init__(self) -> None:
        shape = (self.steps, self.factors)
        if (self.shift.shape, self.decay.shape) != (shape, shape):
            raise ValueError("shift and decay need one row per step and one column per factor")
        if self.covariance.shape != (*shape, self.factors):
            raise ValueError("covariance needs one square matrix per step")

    @property
    def steps(self) -> int:
        """The number of steps, one fewer than the dates."""
        return len(self.shift)

    @property
    def factors(self) -> int:
        """The length of the vector."""
        return len(self.start)

    @property
    def uncertain_factors(self) -> int:
        """How many factors are ever random."""
        return int(self.covariance.any(axis=(0, 1)).sum())

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean [date, factor] and covariance [date, factor, factor] of x, seen from today."""
        mean = np.tile(self.start.astype(float), (self.steps + 1, 1))
        covariance = np.zeros((self.steps + 1, self.factors, self.factors))
        for step, decay in enumerate(self.decay):
            mean[step + 1] = self.shift[step] + decay * mean[step]
            covariance[step + 1] = np.outer(decay, decay) * covariance[step] + self.covariance[step]
        return mean, covariance

    @cached_property
    def _loadings(self) -> Floats:
        return square_root(self.covariance)

    def forecast(self, date: int) -> tuple[Floats, Floats]:
        """Return `level` and `power`, each [date and later, factor], of the price forecast.

        E[exp(x[later]) | x[date]] = level * exp(power * x[date]).
        """
        if date not in self._forecasts:
            self._forecasts[date] = self._forecast(date)
        return self._forecasts[date]

    @cached_property
    def _forecasts(self) -> dict[int, tuple[Floats, Floats]]:
        return {}

    def _forecast(self, date: int) -> tuple[Floats, Floats]:
        means, covariances = self.moments
        power = np.cumprod(np.vstack([np.ones(self.factors), self.decay[date:]]), axis=0)
        variances = covariances[date:].diagonal(axis1=1, axis2=2)
        # x[later] is power * x[date] plus an independent normal, whose moments are what is left.
        mean, variance = means[date:] - power * means[date], variances - power**2 * variances[0]
        return np.exp(mean + variance / 2), power

    def chunks(
        self, paths: int, seed: int, dates: int | None = None, *, reuse: bool = False
    ) -> Iterator[Floats]:
        """Draw x as [date, factor, path], a chunk of paths at a time, each from its own stream.

        Asking for more dates leaves the earlier ones as they were. With `reuse`, each chunk
        overwrites the one before, which is quicker than taking fresh memory.
        """
        dates = self.steps + 1 if dates is None else dates
        if not 1 <= dates <= self.steps + 1:
            raise ValueError(f"the process has {self.steps + 1} dates, not {dates}")
        states = np.empty((dates, self.factors, 0))
        for index, first in enumerate(range(0, paths, CHUNK_PATHS)):
            size = min(CHUNK_PATHS, paths - first)
            if not reuse or size != states.shape[2]:
                states = np.empty((dates, self.factors, size))
            (key,) = np.random.SeedSequence(seed, spawn_key=(index,)).generate_state(1, np.uint64)
            states[0] = self.start[:, None]
            _simulate(key, self.shift, self.decay, self._loadings, states)
            yield states


def log_prices(
    growth: ArrayLike,
    volatility: ArrayLike,
    reversion: ArrayLike = 0.0,
    correlation: ArrayLike | None = None,
    step_years: float = 1.0,
) -> GaussianProcess:
    """Build the logarithms of price indices that start at 1.

    `growth[step, factor]` is the drift integrated over each step, and an index's mean is the
    exponential of its running sum. Around that trend, the logarithm follows
    dy = −reversion·y·dt + volatility·dW (per year), which is GBM when `reversion` is 0.
    """
    trend = np.asarray(growth, dtype=float)
    steps, factors = trend.shape
    sigma = np.broadcast_to(np.asarray(volatility, dtype=float), factors)
    kappa = np.broadcast_to(np.asarray(reversion, dtype=float), factors)
    rho = np.eye(factors) if correlation is None else np.asarray(correlation, dtype=float)

    joint = (kappa[:, None] + kappa) * step_years
    damping = np.divide(-np.expm1(-joint), joint, out=np.ones_like(joint), where=joint > 0)
    noise = rho.reshape(factors, factors) * np.outer(sigma, sigma) * step_years * damping
    decay = np.exp(-kappa * step_years)

    variance, median = np.zeros((2, steps + 1, factors))
    variance[1:] = noise.diagonal() * np.cumsum(decay ** (2 * np.arange(steps)[:, None]), axis=0)
    median[1:] = np.cumsum(trend, axis=0) - variance[1:] / 2
    return GaussianProcess(
        start=np.zeros(factors),
        shift=median[1:] - decay * median[:-1],
        decay=np.tile(decay, (steps, 1)),
        covariance=np.tile(noise, (steps, 1, 1)),
        logarithmic=True,
    )


def square_root(covariance: Floats) -> Floats:
    """Return L with L·Lᵀ = covariance, for one matrix or a stack, singular or not."""
    # Going through correlations keeps a factor without variance exactly still.
    deviation = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    unit = np.where(deviation > 0, deviation, 1.0)
    values, vectors = np.linalg.eigh(covariance / unit[..., :, None] / unit[..., None, :])
    scaled = vectors * np.sqrt(np.where(values > 1e-13, values, 0.0))[..., None, :]
    root: Floats = deviation[..., :, None] * (scaled @ np.swapaxes(vectors, -1, -2))
    return root


@kernel
def _simulate(
    key: np.uint64, shift: Floats, decay: Floats, loadings: Floats, states: Floats
) -> None:
    """Step `states[0]` through the later dates."""
    dates, factors, paths = states.shape
    pairs = (paths + 1) // 2
    shares, angles = np.empty(pairs, np.float32), np.empty(pairs, np.float32)
    normals = np.empty((factors, 2 * pairs), np.float32)
    for step in range(dates - 1):
        for factor in range(factors):
            _uniforms(key, np.uint64((step * factors + factor) * pairs), shares, angles)
            _to_radii(shares)
            _turn(shares, angles, normals[factor, :pairs], normals[factor, pairs:])
        for factor in range(factors):
            old, new = states[step, factor], states[step + 1, factor]
            constant, slope = shift[step, factor], decay[step, factor]
            loading, normal = loadings[step, factor, 0], normals[0]
            for path in range(paths):
                new[path] = constant + slope * old[path] + loading * normal[path]
            for source in range(1, factors):
                loading, normal = loadings[step, factor, source], normals[source]
                if loading != 0.0:
                    for path in range(paths):
                        new[path] += loading * normal[path]


@vector_kernel
def _to_radii(shares: Singles) -> None:
    """Begin Box and Muller's method for a pair of normals, in place; `_turn` ends it.

    In single precision, with series for the logarithm and the sine, this is many times faster than
    NumPy's normals. Draws are good to 6 digits and reach 7.5 deviations.
    """
    f, i = np.float32, np.uint32
    for pair in range(len(shares)):
        # Split off a power of two, to leave a factor from 1/√2 to √2.
        shifted = i(f(shares[pair]).view(np.uint32) + i(0x3F800000 - 0x3F3504F3))
        twos = f(np.int32(i(shifted >> i(23)))) - f(127)
        rest = i(i(shifted & i(0x7FFFFF)) + i(0x3F3504F3)).view(np.float32)
        u = (rest - f(1)) / (rest + f(1))
        v = u * u
        log = u * (f(2) + v * (f(2 / 3) + v * (f(2 / 5) + v * (f(2 / 7) + v * f(2 / 9)))))
        shares[pair] = np.sqrt(f(-2) * (log + twos * f(0.6931471805599453)))


@vector_kernel
def _turn(radii: Singles, angles: Singles, first: Singles, second: Singles) -> None:
    f = np.float32
    for pair in range(len(radii)):
        x = f(0.5) * angles[pair] - f(np.pi / 2)
        y = x * x
        sine = f(1 / 120) + y * (f(-1 / 5040) + y * (f(1 / 362880) + y * f(-1 / 39916800)))
        sine = x * (f(1) + y * (f(-1 / 6) + y * sine))
        cosine = f(1 / 40320) + y * (f(-1 / 3628800) + y * f(1 / 479001600))
        cosine = f(1) + y * (f(-1 / 2) + y * (f(1 / 24) + y * (f(-1 / 720) + y * cosine)))
        radius = radii[pair]
        first[pair] = radius * (sine * sine - cosine * cosine)
        second[pair] = radius * f(-2) * sine * cosine


@kernel
def _uniforms(key: np.uint64, skip: np.uint64, shares: Singles, angles: Singles) -> None:
    """Split each output of SplitMix64 into 40 bits on (0, 1] and 24 bits around the circle.

    That generator (Steele, Lea and Flood, 2014) hashes a counter, so its draws do not wait on one
    another and compile to vector instructions.
    """
    for index in range(len(shares)):
        bits = key + (skip + np.uint64(index)) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        # As the last digits of 2⁵², they need no conversion, for which AVX2 has no instruction.
        high = np.uint64(_TWO_TO_52 | bits >> np.uint64(24)).view(np.float64)
        low = np.uint64(_TWO_TO_52 | bits & np.uint64(0xFFFFFF)).view(np.float64)
        shares[index] = (high - (2.0**52 - 0.5)) * 2.0**-40
        angles[index] = (low - (2.0**52 - 0.5)) * (2 * np.pi * 2.0**-24)
