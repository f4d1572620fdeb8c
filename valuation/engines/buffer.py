"""The cost of a store whose stock is a reflected Brownian motion (Castellini et al., 2025).

The grid tops the stock up at its floor, at a price of 1, and buys what overflows, at 1 + k.
Holding a unit costs c = κ(1 + k) a year. Sizes and stocks count from the floor. The formulas are
arranged so that no exponent is positive.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from wattworth.valuation.engines.diffusion import exponents, root

MIN_VOLATILITY = 1e-12
"""Anything less counts as none."""


@dataclass(frozen=True)
class Buffer:
    """A store in MWh and years. Costs are in units of today's buying price of one MWh."""

    volatility: float
    net_supply: float
    rate: float
    """The discount rate less the price's drift, r."""
    sell_ratio: float
    """1 + k."""
    holding_ratio: float
    """κ."""
    stock: float

    @property
    def holding(self) -> float:
        """Return what it costs to hold one MWh for ever, c / r."""
        return self.holding_ratio * self.sell_ratio / self.rate

    @property
    def steady(self) -> bool:
        """Say whether net supply is certain."""
        return self.volatility < MIN_VOLATILITY

    def cost(self, size: float) -> float:
        """Return expected discounted purchases and holding charges, less sales.

        It solves ½σ²Δ″ + μΔ′ − rΔ + c·x = 0 with Δ′(0) = −1 and Δ′(size) = −(1 + k). Stock that
        does not fit is sold at once. `size` may be infinite.
        """
        stock = min(self.stock, size)
        sold = self.sell_ratio * (self.stock - stock)
        if size == 0 and not self.steady:
            return -self.net_supply / self.rate - sold if self.sell_ratio == 1 else math.inf
        unbounded = self.holding * (stock + self.net_supply / self.rate)
        return unbounded + self._barriers(size, stock) - sold

    def _barriers(self, size: float, stock: float) -> float:
        """Return what the floor and the top add to the cost of a stock that has neither."""
        buy, sell = 1 + self.holding, self.sell_ratio + self.holding
        if self.steady:
            if self.net_supply == 0:
                return 0.0
            price, distance = (buy, stock) if self.net_supply < 0 else (sell, size - stock)
            delay = math.exp(-self.rate * distance / abs(self.net_supply))
            return -price * self.net_supply / self.rate * delay
        up, down = exponents(self.net_supply, self.volatility, self.rate)
        spread = 1 - self.sell_ratio
        top = (buy * math.expm1(down * size) + spread) / up * math.exp(up * (stock - size))
        floor = (sell * math.expm1(-up * size) - spread) / down * math.exp(down * stock)
        return (top + floor) / -math.expm1((down - up) * size)

    def yearly_purchases(self, size: float) -> float:
        """Return what the grid supplies to a random store of some size, in a long-run year."""
        tilt = 2 * self.net_supply * size / self.volatility**2
        return self.volatility**2 / (2 * size) / float(exprel(tilt))

    def free_size(self) -> float:
        """Return the size of least cost when capacity is free (eq. 11); infinite if k = −1."""
        if self.sell_ratio == 0:
            return math.inf
        target = math.log1p((1 - self.sell_ratio) / (self.sell_ratio + self.holding))
        if self.steady or target == 0:
            return max(0.0, -self.net_supply) * target / self.rate
        up, down = exponents(self.net_supply, self.volatility, self.rate)
        share, rest = up / (up - down), -down / (up - down)

        def excess(size: float) -> float:
            decay = (down - up) * size
            if decay > -1:
                return -down * size + math.log1p(rest * math.expm1(decay)) - target
            return -down * size + math.log(share + rest * math.exp(decay)) - target

        return root(excess, 0, 2 * (target + math.log1p(-down / up)) / -down)

    def scale(self) -> float:
        """Return a size past which more capacity changes little: a guide when none is best."""
        if self.steady:
            return self.stock + abs(self.net_supply) / self.rate or 1.0
        up, down = exponents(self.net_supply, self.volatility, self.rate)
        return self.stock + 3 / max(up, -down)

    def best_size(self, capacity_cost: float) -> float:
        """Return the size of least cost when each MWh of it costs `capacity_cost` up front."""
        free = self.free_size()
        if capacity_cost == 0 or free == 0:
            return free

        def total(size: float) -> float:
            return self.cost(size) + capacity_cost * size

        # No size is worth more than all that it could save. With a starting stock the total can
        # dip twice, so scan before refining.
        guide = min(self.scale(), free)
        largest = min(free, guide + max(0, self.cost(guide) - self.cost(free)) / capacity_cost)
        smallest = guide * 1e-3
        while total(smallest) < total(2 * smallest) and smallest > guide * 1e-24:
            smallest *= 1e-3
        sizes = np.geomspace(smallest, largest, 200).tolist()
        totals = [total(size) for size in sizes]
        found = [0.0, min(self.stock, largest), largest]
        dips = [i for i in range(len(sizes)) if totals[i] == min(totals[max(i - 1, 0) : i + 2])]
        for dip in sorted(dips, key=totals.__getitem__)[:3]:
            bounds = sizes[max(dip - 1, 0)], sizes[min(dip + 1, len(sizes) - 1)]
            refined = minimize_scalar(total, bounds=bounds, options={"xatol": 1e-12 * bounds[0]})
            found.append(float(refined.x))
        return min(found, key=total)
