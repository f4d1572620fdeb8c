"""The growth of price spreads, and what the owner knows of it at each date.

Under every kind of uncertainty, the growth by year y is g = b·y + deviation(y)·z, where the score
z is standard normal. The kinds differ in the deviation and in how the years' scores are linked.
"""

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.processes import GaussianProcess

REACH = 6.0
"""Scores beyond this, two in a billion, are treated as if they were at it."""
SCORES = np.linspace(-REACH, REACH, 241)
"""The grid on which means are integrated."""


def normal_weights(means: Floats, deviation: float) -> Floats:
    """Return [mean, score]: weights that integrate over `SCORES` against a normal density."""
    density = np.exp(-(((SCORES - means[:, None]) / deviation) ** 2) / 2)
    weights: Floats = density / density.sum(axis=1, keepdims=True)
    return weights


def nearest_scores(scores: Floats) -> Integers:
    """Return the place in `SCORES` that is nearest to each score."""
    places = (np.clip(scores, -REACH, REACH) + REACH) / (SCORES[1] - SCORES[0])
    return np.asarray(np.rint(places), dtype=np.int64)


PRIOR = normal_weights(np.zeros(1), 1.0)[0]
"""The chance of each of `SCORES`, as seen from today."""


class Spreads:
    """The request's spread model. The owner's state at date t is the score of year t."""

    def __init__(self, request: StorageInvestmentRequest) -> None:
        growth = request.spread_growth
        self.mean, self.volatility = growth.parameters
        self.uncertainty, self.seasonal = growth.uncertainty, growth.seasonal
        self.learns = self.volatility > 0 and self.uncertainty != "yearly"
        self.last_year, self.dates = request.last_year, request.decision_years + 1
        self._inflation, self._weights = growth.inflation, np.array(growth.weights)

    def growth(self, year: int, scores: Floats) -> Floats:
        """Return g, the nominal growth from the history to `year`."""
        deviation = self.volatility * (year**0.5 if self.uncertainty == "brownian" else year)
        return self.mean * year + deviation * scores

    def stretch(self, year: int, scores: Floats) -> Floats:
        """Return β as [score, month]."""
        return self.stretch_at(year, self.growth(year, np.clip(scores, -REACH, REACH)))

    def stretch_at(self, year: int, growths: Floats) -> Floats:
        """Return β as [growth, month]."""
        nominal = 1 + np.outer(growths, self._weights)
        return np.maximum(nominal, 0.0) / (1 + self._inflation) ** year

    def link(self, date: int, year: int) -> float:
        """Return the correlation between the score known at `date` and that of a later year."""
        if not self.learns or date == 0:
            return 0.0
        return 1.0 if self.uncertainty == "persistent" else float((date / year) ** 0.5)

    def process(self, steps: int) -> GaussianProcess:
        """Return the owner's state, which has no factor where waiting teaches nothing."""
        factors = int(self.learns)
        links = np.array([self.link(date, date + 1) for date in range(steps)])
        decay = links[:, None][:, :factors]
        noise = (1 - decay**2).reshape(steps, factors, factors)
        return GaussianProcess(np.zeros(factors), np.zeros_like(decay), decay, noise)

    def next_scores(self, date: int, scores: Floats, random: np.random.Generator) -> Floats:
        """Draw the scores of the year after `date`."""
        link = self.link(date, date + 1)
        return link * scores + float(np.sqrt(1 - link**2)) * random.standard_normal(len(scores))
