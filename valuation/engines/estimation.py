"""Maximum-likelihood fits of log prices, exact at any spacing of dates."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from wattworth.arrays import Floats

_LEAST_VARIANCE = 1e-30
"""Keeps the likelihood finite for prices that lie exactly on their trend."""
_SLOWEST = math.log(2) / 1000
_FASTEST_PER_STEP = 4.0
"""By then 2% of a shock is left at the next date, and faster reversion looks the same."""


class Fit(NamedTuple):
    """ln price(t) = level + slope·t + X(t), with dX = −reversion·X·dt + volatility·dW.

    Time runs from the last date, in years. An error that cannot be told is None.
    """

    level: float
    slope: float
    volatility: float
    reversion: float
    log_likelihood: float
    slope_error: float
    volatility_error: float | None = None
    reversion_error: float | None = None

    def variance(self, years: Floats) -> Floats:
        """Return the variance of the log price so many years ahead."""
        decay = 2 * self.reversion
        return self.volatility**2 * (-np.expm1(-decay * years) / decay if decay else years)

    def median(self, latest: float, years: Floats) -> Floats:
        """Return the median of the log price so many years after it was `latest`."""
        fading = (latest - self.level) * np.exp(-self.reversion * years)
        return self.level + self.slope * years + fading


def fit_random_walk(years: Floats, logs: Floats) -> Fit:
    """Fit Brownian motion with drift, whose estimates and errors are in closed form."""
    steps, moves, span = np.diff(years), np.diff(logs), years[-1] - years[0]
    slope = moves.sum() / span
    variance = float(np.mean((moves - slope * steps) ** 2 / steps))
    volatility = math.sqrt(variance)
    errors = volatility / math.sqrt(span), volatility / math.sqrt(2 * len(steps))
    return Fit(logs[-1], slope, volatility, 0.0, _log_likelihood(variance, steps), *errors)


def fit_mean_reverting(years: Floats, logs: Floats) -> Fit:
    """Fit a stationary Ornstein–Uhlenbeck process around a straight trend.

    Given the reversion rate, the rest is weighted least squares, so the search is over that one
    number. Its error follows from the curvature of the likelihood along that search.
    """
    years = years - years[-1]

    def given(log_rate: float) -> Fit:
        return _fit_with_reversion(years, logs, math.exp(log_rate))

    fastest = _FASTEST_PER_STEP / np.quantile(np.diff(years), 0.1)
    grid = np.linspace(math.log(_SLOWEST), math.log(max(fastest, 2 * _SLOWEST)), 25)
    peak = int(np.argmax([given(each).log_likelihood for each in grid]))
    bracket = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    best = minimize_scalar(lambda x: -given(x).log_likelihood, bounds=bracket, method="bounded").x

    step = 0.01
    below, fit, above = (given(best + shift) for shift in (-step, 0, step))
    curvature = (2 * fit.log_likelihood - below.log_likelihood - above.log_likelihood) / step**2
    if curvature <= 0 or not grid[0] + step < best < grid[-1] - step:
        return fit
    # The volatility errs on its own account, and again by moving with the reversion rate.
    coupling = (above.volatility - below.volatility) / (2 * step)
    own = fit.volatility**2 / (2 * len(logs))
    return fit._replace(
        volatility_error=math.sqrt(own + coupling**2 / curvature),
        reversion_error=fit.reversion / math.sqrt(curvature),
    )


def _fit_with_reversion(years: Floats, logs: Floats, rate: float) -> Fit:
    """Take from each row what is left of the one before, which makes the rows independent."""
    kept = np.concatenate([[0.0], np.exp(-rate * np.diff(years))])
    weights = np.concatenate([[1.0], -np.expm1(-2 * rate * np.diff(years))]) / (2 * rate)
    columns = np.array([np.ones_like(years), years, logs])
    columns = (columns - kept * np.roll(columns, 1, axis=1)) / np.sqrt(weights)
    design, target = columns[:2], columns[2]
    solver = np.linalg.pinv(design.T)
    level, slope = solver @ target
    variance = float(np.mean((target - level * design[0] - slope * design[1]) ** 2))
    slope_error = math.sqrt(variance * solver[1] @ solver[1])
    likelihood = _log_likelihood(variance, weights)
    return Fit(level, slope, math.sqrt(variance), rate, likelihood, slope_error)


def _log_likelihood(variance: float, weights: Floats) -> float:
    """Of normal errors with variances `variance · weights`, where `variance` is the fitted one."""
    return -0.5 * float((np.log(2 * np.pi * max(variance, _LEAST_VARIANCE) * weights) + 1).sum())
