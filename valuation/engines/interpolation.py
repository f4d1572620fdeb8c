"""Tables of a costly function of one number, refined where it bends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.progress import Progress, ignore_progress


@dataclass(frozen=True)
class Parabolas:
    """A parabola through knots 0 to 2, another through knots 2 to 4, and so on."""

    knots: Floats
    """Rising, and odd in number."""
    values: Floats
    """[knot, …]."""

    def __call__(self, points: Floats) -> Floats:
        """Return [point, …]. Beyond the ends the value stays level."""
        points = np.clip(points, self.knots[0], self.knots[-1])
        first = 2 * np.searchsorted(self.knots[2:-1:2], points)
        low, middle, high = (self.knots[first + offset] for offset in range(3))
        weights = (
            (points - middle) * (points - high) / ((low - middle) * (low - high)),
            (points - low) * (points - high) / ((middle - low) * (middle - high)),
            (points - low) * (points - middle) / ((high - low) * (high - middle)),
        )
        shape = (-1, *[1] * (self.values.ndim - 1))
        terms = (w.reshape(shape) * self.values[first + k] for k, w in enumerate(weights))
        return sum(terms, np.zeros(1))


def tabulate_adaptively(
    function: Callable[[float], Floats],
    edges: Sequence[float],
    close_enough: Callable[[Floats, Floats], bool],
    splits: int,
    progress: Progress = ignore_progress,
) -> Parabolas:
    """Cover each cell between `edges` with five knots, and halve it up to `splits` times.

    A cell is halved unless the parabola through its ends and middle predicts its other two knots:
    `close_enough` gets those two errors and the five values. The table then uses all five, which
    cuts a smooth function's error about eightfold. No cell depends on another, so adding cells
    changes no value in the old ones.
    """
    known: dict[float, Floats] = {}

    def cover(low: float, high: float, splits_left: int) -> None:
        middle = (low + high) / 2
        knots = (low, (low + middle) / 2, middle, (middle + high) / 2, high)
        for knot in knots:
            if knot not in known:
                known[knot] = function(knot)
        values = np.array([known[knot] for knot in knots])
        errors = Parabolas(np.array(knots[::2]), values[::2])(np.array(knots[1::2])) - values[1::2]
        if splits_left and not close_enough(errors, values):
            cover(low, middle, splits_left - 1)
            cover(middle, high, splits_left - 1)
        else:
            progress((high - edges[0]) / (edges[-1] - edges[0]))

    for low, high in pairwise(edges):
        cover(low, high, splits)
    return Parabolas(np.array(sorted(known)), np.array([known[knot] for knot in sorted(known)]))
