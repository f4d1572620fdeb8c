"""A linear expression, written once for every stage."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from wattworth.arrays import Floats

Weight = Floats | float
"""One number for each stage, or the same for all."""


@dataclass(frozen=True, eq=False)
class Terms:
    """A constant plus multiples of a stage's variables, which are numbered as slots."""

    weights: Mapping[int, Weight]
    constant: Weight = 0.0

    __array_ufunc__ = None  # So that an array on the left leaves the arithmetic to this class.

    def __add__(self, other: "Terms | Weight") -> "Terms":
        if not isinstance(other, Terms):
            return Terms(self.weights, self.constant + other)
        weights = dict(self.weights)
        for slot, weight in other.weights.items():
            weights[slot] = weights[slot] + weight if slot in weights else weight
        return Terms(weights, self.constant + other.constant)

    def __mul__(self, factor: Weight) -> "Terms":
        weights = {slot: weight * factor for slot, weight in self.weights.items()}
        return Terms(weights, self.constant * factor)

    def __sub__(self, other: "Terms | Weight") -> "Terms":
        return self + other * -1.0

    def __rsub__(self, other: Weight) -> "Terms":
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__

    def tidied(self) -> "Terms":
        """Drop weights that are zero throughout, and write those that never change as numbers."""
        weights = {slot: _plain(weight) for slot, weight in self.weights.items()}
        kept = {slot: w for slot, w in weights.items() if isinstance(w, np.ndarray) or w}
        return Terms(kept, _plain(self.constant))

    def at(self, values: Floats) -> Floats:
        """Return its value in each stage, given `values` [slot, stage]."""
        found = np.zeros(values.shape[1]) + self.constant
        for slot, weight in self.weights.items():
            found += weight * values[slot]
        return found


NOTHING = Terms({})


def added(parts: Iterable[Terms]) -> Terms:
    """Add up expressions."""
    return sum(parts, NOTHING)


def _plain(weight: Weight) -> Weight:
    if not isinstance(weight, np.ndarray):
        return float(weight)
    first = float(weight[0])
    return first if first == weight[-1] and (weight == first).all() else weight
