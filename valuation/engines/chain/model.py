"""A linear programme whose stages are linked only by a store's level and a few shared variables.

Every stage has the same rows, with its own numbers. Its variables are the level at its end, the
change of level, its own locals, and some variables of a small `Sheet`: sizes, caps and totals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.algebra import Amount, Sheet
from wattworth.valuation.engines.chain.terms import NOTHING, Terms, Weight, added

LEVEL, CHANGE = 0, 1
UNUSED = -1


class Run(NamedTuple):
    """Consecutive stages. The fewer shared variables each run meets, the faster the solve."""

    first: int
    start: int
    """The sheet's variable for the level before them."""
    end: int


class Layer(NamedTuple):
    """A slot that stands for different variables in different stages."""

    slot: int
    variables: Integers
    weights: dict[Terms, Floats]


class Chain:
    """Minimise `cost` over the stages plus `objective`, keeping the rows of both.

    A variable's range must follow from the rows. It is no constraint, but proofs rest on it.
    """

    def __init__(
        self, sheet: Sheet, stages: int, runs: Sequence[Run], levels: tuple[float, float]
    ) -> None:
        self.sheet, self.stages, self.runs = sheet, stages, runs
        span = levels[1] - levels[0]
        self.ranges: dict[int, tuple[Weight, Weight]] = {LEVEL: levels, CHANGE: (-span, span)}
        """Of the slots that belong to one stage."""
        self.shared: dict[int, Integers] = {}
        """For the other slots, the sheet's variable in each stage."""
        self.sums: dict[int, Terms] = {}
        """For the slots of totals, what each stage adds. These slots are in no row."""
        self.level, self.change = Terms({LEVEL: 1.0}), Terms({CHANGE: 1.0})
        self.rows: list[Terms] = []
        """None may be below zero."""
        self.cost, self.objective = NOTHING, Amount.of(0.0)
        self._everywhere: dict[int, int] = {}
        self._caps: dict[tuple[Terms, bool], list[Layer]] = {}
        self._totals: list[Layer] = []

    @property
    def slots(self) -> int:
        """Count the slots."""
        return len(self.ranges) + len(self.shared)

    def local(self, low: Weight, high: Weight) -> Terms:
        """Give every stage a variable of its own."""
        slot = self.slots
        self.ranges[slot] = low, high
        return Terms({slot: 1.0})

    def everywhere(self, amount: Amount) -> Terms:
        """Bring an amount of the sheet into every stage."""
        if amount.low == amount.high:
            return Terms({}, amount.low)
        for variable in amount.terms:
            if variable not in self._everywhere:
                self._everywhere[variable] = slot = self.slots
                self.shared[slot] = np.full(self.stages, variable)
        weights = {self._everywhere[at]: weight for at, weight in amount.terms.items()}
        return Terms(weights, amount.constant)

    def require(self, terms: Terms, where: NDArray[np.bool_] | None = None) -> None:
        """Keep an expression from falling below zero, in all stages or some."""
        if where is not None and not where.any():
            return
        if where is not None and not where.all():
            mask = where.astype(np.float64)
            terms = terms * mask + (1 - mask)
        if (terms := terms.tidied()).weights:
            self.rows.append(terms)

    def cap(self, variable: int, stages: Integers, terms: Terms, below: bool = False) -> None:
        """Keep a variable of the sheet above an expression in some stages, or else below it."""
        if len(stages):
            self._layer(self._caps.setdefault((terms, below), []), variable, stages)

    def total(self, variable: int, parts: Sequence[tuple[Integers, Weight, Terms]]) -> None:
        """Make a variable of the sheet a weighted sum of expressions, each over distinct stages."""
        layer = self._layer(self._totals, variable, np.concatenate([part[0] for part in parts]))
        for stages, weight, terms in parts:
            if terms not in layer.weights:
                layer.weights[terms] = np.zeros(self.stages)
            layer.weights[terms][stages] += weight

    def close(self) -> None:
        """Write the caps and totals. Call it once, last."""
        for (terms, below), layers in self._caps.items():
            for layer in layers:
                above = Terms({layer.slot: 1.0}) - terms
                self.require(0.0 - above if below else above, layer.variables != UNUSED)
        for layer in self._totals:
            parts = (terms * weights for terms, weights in layer.weights.items())
            self.sums[layer.slot] = added(parts).tidied()
        self.cost = self.cost.tidied()

    def _layer(self, layers: list[Layer], variable: int, stages: Integers) -> Layer:
        layer = next((own for own in layers if (own.variables[stages] == UNUSED).all()), None)
        if layer is None:
            layers.append(layer := Layer(self.slots, np.full(self.stages, UNUSED), {}))
            self.shared[layer.slot] = layer.variables
        layer.variables[stages] = variable
        return layer
