"""A chain's algebra, worked out once for one stage and then run on all of them as vectors."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.chain import kernels as k
from wattworth.valuation.engines.chain.model import CHANGE, LEVEL, Chain
from wattworth.valuation.engines.chain.terms import Weight

Product = tuple[float, int, int]
"""A number times two vectors."""

_FIRMER = 1 + 1e-14
"""Diagonals are raised by this factor, so that rounding leaves every pivot above zero."""


class Pass(NamedTuple):
    """Lines for `kernels.run`."""

    codes: Integers
    factors: Floats


class Passes:
    """The memory holds the state [7, row], then values and moves [slot, stage], then the rest.

    A total's slot holds its multiplier.
    """

    def __init__(self, chain: Chain, sheet_rows: int) -> None:
        self._chain, self.stages = chain, chain.stages
        self.rows = len(chain.rows) * self.stages + sheet_rows
        self._size = 7 * self.rows
        self._given: list[tuple[int, Weight]] = []
        self._lines: list[tuple[list[int], list[float]]] = []
        self._known: dict[int, tuple[Weight, int]] = {}
        self._values, self.moves, self.sides = (
            [self._new() for _ in range(chain.slots)] for _ in range(3)
        )
        self._one, self._zero, self.offset = self._new(1.0), self._new(0.0), self._new()
        self._locals = [slot for slot in chain.ranges if slot > CHANGE]
        self._entries: dict[tuple[int, int], int] = {}
        self._inverses: dict[int, int] = {}
        self._ratios: dict[int, dict[int, int]] = {}

        self.factor = self._factor()
        self.forward, self.back = self._forward(), self._back()
        self.reduced = self._reduced()
        shared = list(chain.shared)
        self.own = self._located([(LEVEL, LEVEL), (LEVEL, CHANGE), (CHANGE, CHANGE)])
        self.links = self._located([(a, b) for b in shared for a in (LEVEL, CHANGE)]).reshape(-1, 2)
        pairs = [
            (at, shared.index(a), shared.index(b))
            for (a, b), at in self._entries.items()
            if a in chain.shared and b in chain.shared
        ]
        self.pairs = np.array(pairs, np.int64).reshape(-1, 3)

        self.memory = np.empty(self._size)
        for at, weight in self._given:
            self.memory[at : at + self.stages] = weight
        self.state = self.memory[: 7 * self.rows].reshape(7, -1)
        by_slot = self.memory[7 * self.rows :][: 3 * chain.slots * self.stages]
        self.values, self.move_values, self.side_values = by_slot.reshape(3, chain.slots, -1)

    def run(self, lines: Pass) -> None:
        """Carry out a pass."""
        k.run(self.memory, self.stages, *lines)

    def _factor(self) -> Pass:
        """Weigh each row's outer product, and eliminate the locals."""
        sums: dict[tuple[int, int], list[Product]] = defaultdict(list)
        for index, row in enumerate(self._chain.rows):
            terms, weight = sorted(row.weights.items()), self._state(k.WEIGHT, index)
            for at, (one, first) in enumerate(terms):
                scaled = self._times(first, weight)
                if scaled[2] != self._one:
                    self._sum(product := self._new(), [scaled])
                    scaled = 1.0, product, self._one
                for other, second in terms[at:]:
                    factor, *vectors = self._times(second, scaled[1])
                    factor *= scaled[0] * (_FIRMER if one == other else 1)
                    sums[one, other].append((factor, vectors[0], vectors[1]))
        for total, terms_of_sum in self._chain.sums.items():
            for slot, weight_of_slot in terms_of_sum.weights.items():
                sums[_pair(slot, total)].append(self._times(weight_of_slot, self._one))

        near: dict[int, set[int]] = defaultdict(set)
        for one, other in (pair for pair in sums if pair[0] != pair[1]):
            near[one].add(other)
            near[other].add(one)
        left = list(self._locals)
        while left:
            left.remove(pivot := min(left, key=lambda slot: len(near[slot])))
            self._sum(inverse := self._new(), sums.pop((pivot, pivot)))
            self._inverses[pivot] = self._new()
            self._lines.append(([k.INVERT, self._inverses[pivot], inverse, 0, 0, 0], [0.0, 0.0]))
            column, ratios = {}, self._ratios.setdefault(pivot, {})
            for slot in sorted(near[pivot]):
                near[slot] = (near[slot] | near[pivot]) - {slot, pivot}
                column[slot], ratios[slot] = self._new(), self._new()
                self._sum(column[slot], sums.pop(_pair(slot, pivot)))
                self._sum(ratios[slot], [(1.0, column[slot], self._inverses[pivot])])
                for other in column:
                    sums[other, slot].append((-1.0, ratios[slot], column[other]))
        for pair, products in sums.items():
            self._entries[pair] = self._new()
            self._sum(self._entries[pair], products)
        return self._finished()

    def _gradients(self, part: int) -> dict[int, list[Product]]:
        """Return each slot's pull from the rows, less its cost."""
        chain = self._chain
        sums: dict[int, list[Product]] = {slot: [] for slot in range(chain.slots)}
        for index, row in enumerate(chain.rows):
            for slot, weight in row.weights.items():
                sums[slot].append(self._times(weight, self._state(part, index)))
        for slot, weight in chain.cost.weights.items():
            sums[slot].append(self._times(weight, self._one, -1))
        for total, terms in chain.sums.items():
            sums[total].append(self._times(terms.constant, self._one, -1))
            for slot, weight in terms.weights.items():
                sums[slot].append(self._times(weight, self._values[total], -1))
                sums[total].append(self._times(weight, self._values[slot], -1))
        return sums

    def _forward(self) -> Pass:
        sums = self._gradients(k.PULL)
        for pivot, ratios in self._ratios.items():
            self._sum(self.sides[pivot], sums.pop(pivot))
            for slot, ratio in ratios.items():
                sums[slot].append((-1.0, ratio, self.sides[pivot]))
        for slot, products in sums.items():
            self._sum(self.sides[slot], products)
        return self._finished()

    def _back(self) -> Pass:
        for pivot, ratios in reversed(self._ratios.items()):
            others = [(-1.0, ratio, self.moves[slot]) for slot, ratio in ratios.items()]
            self._sum(self.moves[pivot], [(1.0, self._inverses[pivot], self.sides[pivot]), *others])
        for index, row in enumerate(self._chain.rows):
            moved = [self._times(weight, self.moves[slot]) for slot, weight in row.weights.items()]
            miss = 1.0, self._state(k.MISS, index), self._one
            self._sum(self._state(k.SLACK_MOVE, index), [miss, *moved])
        return self._finished()

    def _reduced(self) -> Pass:
        """Put minus the reduced costs in `sides`, and the Lagrangian's constant in `offset`."""
        chain = self._chain
        for slot, products in self._gradients(k.PRICE).items():
            self._sum(self.sides[slot], products)
        constants = [self._times(chain.cost.constant, self._one)]
        for index, row in enumerate(chain.rows):
            constants.append(self._times(row.constant, self._state(k.PRICE, index), -1))
        for total, terms in chain.sums.items():
            constants.append(self._times(terms.constant, self._values[total]))
        self._sum(self.offset, constants)
        return self._finished()

    def _new(self, given: Weight | None = None) -> int:
        at = self._size
        self._size += self.stages
        if given is not None:
            self._given.append((at, given))
        return at

    def _state(self, part: int, row: int) -> int:
        return part * self.rows + row * self.stages

    def _times(self, weight: Weight, vector: int, sign: float = 1.0) -> Product:
        if not isinstance(weight, np.ndarray):
            return sign * weight, vector, self._one
        if id(weight) not in self._known:
            self._known[id(weight)] = weight, self._new(weight)
        at = self._known[id(weight)][1]
        return (sign, at, vector) if vector == self._one else (sign, vector, at)

    def _sum(self, out: int, products: list[Product]) -> None:
        nothing = 0.0, self._one, self._one
        products = sorted((p for p in products if p[0]), key=lambda p: p[2] == self._one)
        pairs = zip_longest(products[::2] or [nothing], products[1::2], fillvalue=nothing)
        for index, (one, other) in enumerate(pairs):
            is_plain = one[2] == other[2] == self._one
            code = (k.SET_PLAIN if is_plain else k.SET) + (index > 0)
            self._lines.append(([code, out, *one[1:], *other[1:]], [one[0], other[0]]))

    def _finished(self) -> Pass:
        codes, factors = zip(*self._lines, strict=True)
        self._lines = []
        return Pass(np.array(codes, np.int64), np.array(factors, np.float64))

    def _located(self, pairs: list[tuple[int, int]]) -> NDArray[np.uint64]:
        return np.array([self._entries.get(pair, self._zero) for pair in pairs], np.uint64)


def _pair(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)
