"""The lower bound on a region's profit: the best blend of trials that keeps the share rule.

Every constraint is linear in sizes and flows together, so a weighted mean of two trials is a
feasible design. With one rule to keep, the best blend never needs more than two.
"""

from typing import NamedTuple

import numpy as np

from wattworth.valuation.engines.hybrid.operation import Trial
from wattworth.valuation.engines.hybrid.regions import Region, credit_at
from wattworth.valuation.engines.hybrid.system import System


class Blend(NamedTuple):
    """Trials, each with its weight."""

    profit: float
    parts: tuple[tuple[Trial, float], ...]
    multiplier: float
    """What the share rule costs this blend at the margin, per kWh of solar charging lacking."""


class Ledger:
    """Every trial so far. The first must build nothing, so that each region has a blend."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.trials: list[Trial] = []
        self._figures = np.empty((6, 0))

    def add(self, trial: Trial) -> None:
        """Record a trial."""
        system, sizes = self.system, trial.setting.sizes
        income = trial.revenue + system.capacity_payment * system.capacity_kw(sizes)
        figures = *sizes[1:], income, system.capital_cost(sizes), trial.solar_kwh, trial.grid_kwh
        self.trials.append(trial)
        self._figures = np.column_stack([self._figures, figures])

    def best(self, region: Region, *shares: float) -> Blend:
        """Blend trials held to any of `shares`. With one share, the blend is a true design."""
        power, energy = self._figures[:2]
        inside = energy >= region.shortest * power * (1 - 1e-12)
        if np.isfinite(region.longest):
            inside &= energy <= region.longest * power * (1 + 1e-12)
        income, capital, solar, grid = self._figures[2:, inside]
        profit = np.concatenate(
            [income - (1 - credit_at(self.system, s)) * capital for s in shares]
        )
        spare = np.concatenate([(1 - s) * solar - s * grid for s in shares])
        numbers = np.tile(np.flatnonzero(inside), len(shares))

        keeping = np.flatnonzero(spare >= 0)
        alone = keeping[profit[keeping].argmax()]
        breaking = np.flatnonzero(profit > profit[alone])
        if not len(breaking):
            return Blend(float(profit[alone]), ((self.trials[numbers[alone]], 1.0),), 0.0)
        # The line through a pair, in spare solar energy against profit, is read off at zero.
        slopes = (profit[breaking] - profit[keeping, None]) / (
            spare[keeping, None] - spare[breaking]
        )
        values = profit[keeping] + spare[keeping] * slopes.max(axis=1)
        row = int(values.argmax())
        column = int(slopes[row].argmax())
        kept, broken = keeping[row], breaking[column]
        weight = float(spare[kept] / (spare[kept] - spare[broken]))
        parts = (self.trials[numbers[kept]], 1 - weight), (self.trials[numbers[broken]], weight)
        return Blend(float(values[row]), parts, float(slopes[row, column]))
