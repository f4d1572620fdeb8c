"""When to buy a generator and its two upgrades, with a gas price that follows a GBM.

After Siddiqui and Maribu (2008). Every purchase is worth a − b·C at gas price C. An option to make
one is a power of C: C^β1 if it waits for a rise, C^β2 if for a fall. Only ratios of prices that are
at most 1 in effect are raised to these powers, since the β grow without bound as volatility falls.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Literal, NamedTuple

from wattworth.valuation.engines.diffusion import exponents, root

MIN_VOLATILITY = 1e-9

Mode = Literal["option", "bundled", "absent"]
"""An upgrade can be bought at any time from the base unit on, only with it, or never."""


class Purchase(NamedTuple):
    """Equipment whose NPV is `fixed` − `gas` × the gas price; a and b in the formulas."""

    fixed: float
    gas: float

    def plus(self, other: "Purchase") -> "Purchase":
        """Buy both."""
        return Purchase(self.fixed + other.fixed, self.gas + other.gas)

    def npv(self, price: float) -> float:
        """Value it at a gas price."""
        return self.fixed - self.gas * price


NOTHING = Purchase(0.0, 0.0)


class Site(NamedTuple):
    """The market and the three purchases. The heat exchanger's a and b are both negative."""

    discount_rate: float
    drift: float
    volatility: float
    base: Purchase
    peak: Purchase
    exchanger: Purchase


class Strategy:
    """The best policy, and its value, when each upgrade is restricted to a mode."""

    def __init__(self, site: Site, peak: Mode, exchanger: Mode) -> None:
        self._site, self._peak_mode, self._exchanger_mode = site, peak, exchanger
        self._payoffs: dict[float, float] = {}
        sigma = max(site.volatility, MIN_VOLATILITY)
        shortfall = site.discount_rate - site.drift
        self._up, self._down = exponents(site.drift - sigma**2 / 2, sigma, site.discount_rate)
        # β1 − 1, from (β1 − 1)(1 − β2) = 2δ/σ², which keeps its digits when β1 is close to 1.
        self._up_excess = 2 * shortfall / (sigma**2 * (1 - self._down))
        self._markdown = self._down / (self._down - 1)
        self._break_even = site.discount_rate / shortfall

        self._first = site.base
        for mode, upgrade in ((peak, site.peak), (exchanger, site.exchanger)):
            self._first = self._first.plus(upgrade if mode == "bundled" else NOTHING)

        self.peak_price: float | None = None
        """Add the peak unit at or below this price. None if bundled, absent or worthless."""
        if peak == "option" and (price := self._markdown * site.peak.fixed / site.peak.gas) > 0:
            self.peak_price = price
        self.exchanger_price: float | None = None
        """Add the heat exchanger at or above this price. None if bundled, absent or worthless."""
        if exchanger == "option" and site.exchanger.gas < 0:
            price = (1 + 1 / self._up_excess) * site.exchanger.fixed / site.exchanger.gas
            self.exchanger_price = price + 0.0 if math.isfinite(price) else None

        entries = [entry for entry in self._entries() if entry[0] > 0 and entry[1] > 0]
        best = max(
            entries, key=lambda e: math.log(e[0]) - math.log(e[1]) / self._down, default=None
        )
        self.entry_price = best[0] if best else None
        """Buy the base unit at or below this price, outside the band. None if it never pays."""
        self._entry_payoff = best[1] if best else 0.0
        self.waiting_band = self._band()
        """Prices below `entry_price` at which waiting is still best."""

    def value(self, price: float) -> float:
        """Value the freedom to follow this policy, at a gas price."""
        if self.entry_price is None:
            return 0.0
        if price > self.entry_price:
            return self._entry_payoff * math.pow(price / self.entry_price, self._down)
        if self.waiting_band and not self.buys_at(price):
            low, high = self.waiting_band
            rising = self._components(high)[0] * math.pow(price / high, self._up)
            return rising + self._components(low)[1] * math.pow(price / low, self._down)
        return max(self.payoff(price), 0.0)

    def payoff(self, price: float) -> float:
        """Value buying the base unit now, with the upgrades or the options on them: g(C)."""
        if price not in self._payoffs:
            self._payoffs[price] = self._payoff_and_slope(price)[0]
        return self._payoffs[price]

    def buys_at(self, price: float) -> bool:
        """Say whether the base unit is bought at a gas price."""
        low, high = self.waiting_band or (0, 0)
        return self.entry_price is not None and price <= self.entry_price and not low < price < high

    def upgrades_at(self, price: float) -> tuple[bool, bool]:
        """Say whether the peak unit and the heat exchanger come with the base unit at a price."""
        peak = self.peak_price is not None and price <= self.peak_price
        exchanger = self.exchanger_price is not None and price >= self.exchanger_price
        return peak or self._peak_mode == "bundled", exchanger or self._exchanger_mode == "bundled"

    def packages(self) -> list[Purchase]:
        """List what could be bought in one go."""
        upgrades = (self._peak_mode, self._site.peak), (self._exchanger_mode, self._site.exchanger)
        choices = [[NOTHING, part] if mode == "option" else [NOTHING] for mode, part in upgrades]
        return [self._first.plus(one).plus(other) for one, other in product(*choices)]

    def _peak_option(self, price: float) -> float:
        """O_P above its threshold."""
        if self.peak_price is None:
            return 0.0
        at_threshold = self._site.peak.fixed / (1 - self._down)
        return at_threshold * math.pow(price / self.peak_price, self._down)

    def _exchanger_option(self, price: float) -> float:
        """O_H below its threshold."""
        if not self.exchanger_price:
            return 0.0
        at_threshold = -self._site.exchanger.fixed / self._up_excess
        return at_threshold * math.pow(price / self.exchanger_price, self._up)

    def _payoff_and_slope(self, price: float) -> tuple[float, float]:
        """Return g(C) and C·g′(C)."""
        bought, falling, rising = self._first, 0.0, 0.0
        if self.peak_price is not None and price <= self.peak_price:
            bought = bought.plus(self._site.peak)
        else:
            falling = self._peak_option(price)
        if self.exchanger_price is not None and price >= self.exchanger_price:
            bought = bought.plus(self._site.exchanger)
        else:
            rising = self._exchanger_option(price)
        slope = -bought.gas * price + self._down * falling + self._up * rising
        return bought.npv(price) + falling + rising, slope

    def _entries(self) -> Iterator[tuple[float, float]]:
        """Yield each price at which smooth pasting holds for some first purchase, and its payoff.

        The payoffs come from the pasting condition, since a − b·C would cancel to noise when
        volatility is near zero.
        """
        for price, payoff in self._entries_for(self._first):
            if price > (self.peak_price or 0):
                yield price, payoff + self._peak_option(price)
        if self.peak_price is not None:
            yield from self._entries_for(self._first.plus(self._site.peak))

    def _entries_for(self, bought: Purchase) -> Iterator[tuple[float, float]]:
        a, b = bought
        spread = 1 - self._down
        yield self._markdown * a / b, a / spread
        if self.exchanger_price is None or a <= 0:
            return
        at_once = bought.plus(self._site.exchanger)
        yield self._markdown * at_once.fixed / at_once.gas, at_once.fixed / spread

        def pasting(price: float) -> float:
            option = self._exchanger_option(price)
            return self._markdown * a - b * price + (self._up - self._down) / spread * option

        highest = min(self.exchanger_price, self._break_even * a / b)
        if pasting(highest) < 0:
            price = root(pasting, 0, highest)
            yield price, (a - self._up_excess * self._exchanger_option(price)) / spread

    def _components(self, price: float) -> tuple[float, float]:
        """Split g at a price into the C^β1 and C^β2 terms that match its level and slope."""
        payoff, slope = self._payoff_and_slope(price)
        width = self._up - self._down
        return (slope - self._down * payoff) / width, (self._up * payoff - slope) / width

    def _band(self) -> tuple[float, float] | None:
        """Find the interval around the heat exchanger's threshold in which to wait, if any.

        Just below that threshold the generators alone may lose money from day to day, although
        with the exchanger they gain just above it. The value in between is a sum of both powers
        that touches g at each end, so each term must be the same seen from either end.
        """
        if not (self.exchanger_price and self.entry_price):
            return None
        losing = self._break_even * self._first.fixed / self._first.gas
        if self.peak_price is not None:
            a, b = self._first.plus(self._site.peak)
            losing = max(losing, min(self._break_even * a / b, self.peak_price))
        if not 0 < losing < self.exchanger_price < self.entry_price:
            return None

        def low_for(high: float) -> float:
            rising = self._components(high)[0]
            return _falling_root(
                lambda low: self._components(low)[0] - rising * math.pow(low / high, self._up),
                losing * 1e-12,
                losing,
            )

        def mismatch(high: float) -> float:
            low = low_for(high)
            carried = self._components(low)[1] * math.pow(high / low, self._down)
            return carried - self._components(high)[1]

        high = _falling_root(mismatch, self.exchanger_price, self.entry_price)
        return low_for(high), high


def _falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Find where a function falls through zero, or the end of the range that is nearest to it."""
    if function(low) <= 0:
        return low
    return high if function(high) >= 0 else root(function, low, high)
