"""What the customers behind one meter come to own."""

from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.portfolio.parts import Adoption


class Uptake(NamedTuple):
    """Either all of them act as one, or a share of them buys at each date."""

    places: Integers
    """[date, path]: what all own, or what that date's buyers get. 0 is nothing."""
    buyers: Floats | None = None
    """[date, path]: the share who buy."""

    def mix(self, amounts: Floats) -> Floats:
        """Turn [figure, place] into the customers' mean [figure, date, path]."""
        if self.buyers is None:
            return amounts.take(self.places, axis=1)
        added = (amounts - amounts[:, :1]).take(self.places, axis=1) * self.buyers
        return np.asarray(amounts[:, :1, None] + added.cumsum(axis=1))

    def shares(self, count: int) -> Floats:
        """Return the share who own each of `count` places, [date, place], over all paths."""
        dates, paths = self.places.shape
        cells = (self.places + count * np.arange(dates)[:, None]).ravel()
        weights = None if self.buyers is None else self.buyers.ravel()
        shares = np.bincount(cells, weights, dates * count).reshape(dates, count) / paths
        if self.buyers is not None:
            shares = shares.cumsum(axis=0)
            shares[:, 0] = 1 - shares[:, 1:].sum(axis=1)
        return np.asarray(shares)

    def firsts(self) -> Floats:
        """Return the chance of first buying at each date."""
        if self.buyers is not None:
            return np.asarray(self.buyers.mean(axis=1))
        ever = np.logical_or.accumulate(self.places > 0).sum(axis=1)
        return np.asarray(np.diff(ever, prepend=0) / self.places.shape[1])


def diffusion(adoption: Adoption, paybacks: Floats) -> Floats:
    """Return the share who buy at each [date, path], a year along Bass's curve at a time.

    With f the part of the market that has bought, e^(−(p+q)t) = (1 − f) / (1 + f·q/p).
    """
    assert adoption.innovation
    assert adoption.imitation is not None
    ratio = adoption.imitation / adoption.innovation
    decay, curve = np.exp(-adoption.innovation - adoption.imitation), adoption.curve
    markets = np.interp(paybacks, list(curve), list(curve.values())) * np.isfinite(paybacks)
    buyers, share = np.zeros(paybacks.shape), np.full(paybacks.shape[1], adoption.initial_share)
    for market, new in zip(markets[1:], buyers[1:], strict=True):
        filled = np.divide(share, market, out=np.ones(len(share)), where=market > share)
        left = decay * (1 - filled) / (1 + ratio * filled)
        new[:] = np.maximum(market * (1 - left) / (1 + ratio * left) - share, 0)
        share += new
    return buyers
