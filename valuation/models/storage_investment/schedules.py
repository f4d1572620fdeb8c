"""One plant's dispatched years, and what the best of them earns in any market and at any size."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.models.storage_investment.spreads import PRIOR, SCORES, Spreads

STRESS, DELIVERED, CYCLES, MONEY = slice(0, 2), 2, 3, slice(4, None)
"""The figures of a mean year. The money is that of energy, wear and each reserve."""


class Outcome(NamedTuple):
    """What one year's schedule does, and what it earns on the history as it stands."""

    use: Floats
    """The two sums of stress, the MWh delivered, and the full cycles."""
    flat: Floats
    """The money from energy at its monthly mean price, and from wear."""
    swings: Floats
    """[month]: the money from the swings about that mean."""
    reserves: Floats
    """[product]."""

    def revenue(self, stretch: Floats, level: float) -> Floats:
        """Settle it at β [month] or [month, score], and at a multiple of the reserve prices."""
        rest = self.flat.sum(axis=-1) + level * self.reserves.sum(axis=-1)
        return np.asarray(self.swings @ stretch + (rest[..., None] if stretch.ndim > 1 else rest))


class Schedules:
    """`found` has, for each size, outcomes [market, historical year]. Market 0 is the history."""

    def __init__(
        self, request: StorageInvestmentRequest, spreads: Spreads, found: Mapping[float, Outcome]
    ) -> None:
        self._level, self._spreads, self.sizes = request.reserve_level, spreads, sorted(found)
        self._outcomes = [found[size] for size in self.sizes]
        self._spline = CubicSpline(self.sizes, np.eye(len(found))) if len(found) > 1 else None
        self._means: dict[int, Floats] = {}
        self.historical: Floats = found[1.0].revenue(np.ones(12), 1.0)[0]

    def revenue(self, year: int) -> Floats:
        """Return [size, score, historical year]."""
        market = self._spreads.stretch(year, SCORES).T, self._level(year)
        return np.array([own.revenue(*market).max(axis=0).T for own in self._outcomes])

    def at(self, size: float, by_size: Floats) -> Floats:
        """Interpolate [size, …]. Below the smallest size, the whole plant shrinks in proportion."""
        inside = min(max(size, self.sizes[0]), self.sizes[-1])
        weights = np.ones(1) if self._spline is None else self._spline(inside)
        return np.tensordot(min(size / inside, 1) * weights, by_size, 1)

    def mean(self, year: int, size: float) -> Floats:
        """Return a year's figures, as means over scores and historical years."""
        if year not in self._means:
            self._means[year] = np.array([self._mean(year, own) for own in self._outcomes])
        return self.at(size, self._means[year])

    def _mean(self, year: int, outcome: Outcome) -> Floats:
        stretch, level = self._spreads.stretch(year, SCORES), self._level(year)
        revenue = outcome.revenue(stretch.T, level)
        runs = revenue.argmax(axis=0) == np.arange(len(revenue))[:, None, None]
        chances = runs * PRIOR / revenue.shape[1]
        figures = np.concatenate([outcome.use, outcome.flat, level * outcome.reserves], axis=-1)
        mean: Floats = np.tensordot(chances.sum(axis=-1), figures, 2)
        mean[MONEY.start] += (chances * (outcome.swings @ stretch.T)).sum()
        return mean
