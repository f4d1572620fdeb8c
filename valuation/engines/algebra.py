"""A small mixed-integer model, written with amounts that know their own range."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats


class Amount(NamedTuple):
    """A constant plus multiples of a sheet's variables. It lies between `low` and `high`."""

    terms: dict[int, float]
    constant: float
    low: float
    high: float

    @classmethod
    def of(cls, value: "Amount | float") -> "Amount":
        """Take a number as an amount."""
        return value if isinstance(value, Amount) else cls({}, value, value, value)

    def plus(self, other: "Amount | float", times: float = 1.0) -> "Amount":
        """Add a multiple of another."""
        return total([(self, 1.0), (other, times)])

    def times(self, factor: float) -> "Amount":
        """Multiply by a number."""
        return total([(self, factor)])

    @property
    def variable(self) -> int:
        """Return the variable that it is."""
        (index,) = self.terms
        return index

    def at(self, values: Floats) -> float:
        """Return its value, given those of the sheet's variables."""
        return float(self.constant + sum(values[at] * weight for at, weight in self.terms.items()))

    def within(self, low: float, high: float) -> "Amount":
        """Narrow the range by what else is known."""
        return self._replace(low=max(self.low, low), high=min(self.high, high))


def total(parts: Iterable[tuple[Amount | float, float]]) -> Amount:
    """Add up multiples of amounts."""
    terms: dict[int, float] = {}
    constant = low = high = 0.0
    for part, factor in parts:
        if factor:
            own = Amount.of(part)
            for index, weight in own.terms.items():
                terms[index] = terms.get(index, 0.0) + factor * weight
            ends = factor * own.low, factor * own.high
            constant, low, high = (
                constant + factor * own.constant,
                low + min(ends),
                high + max(ends),
            )
    return Amount(terms, constant, low, high)


class Sheet:
    """Variables between finite bounds, and amounts that must not be above zero."""

    def __init__(self) -> None:
        self.lows: list[float] = []
        self.highs: list[float] = []
        self.rows: list[Amount] = []
        self.binaries: list[int] = []
        self._meanings: dict[int, Callable[[Floats], float]] = {}

    def variable(self, low: float, high: float) -> Amount:
        """Add a variable."""
        self.lows.append(low)
        self.highs.append(high)
        return Amount({len(self.lows) - 1: 1.0}, 0.0, low, high)

    def at_most(self, amount: Amount | float, limit: Amount | float) -> None:
        """Require one amount not to exceed another."""
        self.rows.append(total([(amount, 1.0), (limit, -1.0)]))

    def smaller(self, one: Amount | float, other: Amount | float, is_gain: bool) -> Amount:
        """Return the lesser of two amounts.

        If more of it is a gain, keeping it below both is enough. Otherwise a binary picks the one
        that it must reach, and with that relaxed it follows the chord between the two.
        """
        one, other = Amount.of(one), Amount.of(other)
        if one.high <= other.low or other.high <= one.low:
            return one if one.high <= other.low else other
        self._meanings[len(self.lows)] = lambda x: min(one.at(x), other.at(x))
        least = self.variable(min(one.low, other.low), min(one.high, other.high))
        if is_gain:
            self.at_most(least, one)
            self.at_most(least, other)
            return least
        self.highs[-1] = max(one.high, other.high)  # So that either pick is feasible.
        self.binaries.append(len(self.lows))
        self._meanings[len(self.lows)] = lambda x: float(one.at(x) <= other.at(x))
        picks_one, excess = self.variable(0.0, 1.0), one.plus(other, -1)
        self.at_most(one.plus(picks_one.plus(-1), excess.high), least)
        self.at_most(other.plus(picks_one, excess.low), least)
        return least

    def larger(self, one: Amount | float, other: Amount | float, is_gain: bool = False) -> Amount:
        """Return the greater of two amounts."""
        return self.smaller(
            Amount.of(one).times(-1), Amount.of(other).times(-1), not is_gain
        ).times(-1)

    def largest(self, amounts: list[Amount]) -> Amount:
        """Return the greatest of several amounts, more of which is a loss."""
        low = max(amount.low for amount in amounts)
        rivals = [amount for amount in amounts if amount.high > low]
        if len(rivals) == 1 and rivals[0].low == low:
            return rivals[0]
        self._meanings[len(self.lows)] = lambda x: max(amount.at(x) for amount in amounts)
        most = self.variable(low, max(amount.high for amount in amounts))
        for amount in rivals:
            self.at_most(amount, most)
        return most

    def completed(self, known: Mapping[int, float]) -> Floats:
        """Return every variable's value, given those that `variable` alone made."""
        values = np.zeros(len(self.lows))
        values[list(known)] = list(known.values())
        for at, meaning in self._meanings.items():
            values[at] = meaning(values)
        return values
