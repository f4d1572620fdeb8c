"""The upper bound on a region's profit: a small linear programme over the trials' cuts.

The share rule, solar ≥ s × charged, and the credit, rate × s × capital, both multiply s by another
unknown. Priced at any one multiplier, profit is linear in s, so a range of shares is bounded by its
two ends. The programme therefore blends one design for each end, with weights that sum to one,
and imposes the rule on the blend. Its excess shrinks with the square of the range's width.
"""

import math
from collections.abc import Sequence

import highspy
import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.hybrid.operation import Trial
from wattworth.valuation.engines.hybrid.regions import Region, credit_at
from wattworth.valuation.engines.hybrid.system import Sizes, System
from wattworth.valuation.engines.linear import SolverError

# The unknowns of each end's design. All but its weight are multiplied by that weight.
WEIGHT, INVERTER, POWER, ENERGY, LIMIT, CAPACITY, REVENUE, SOLAR, GRID = _UNKNOWNS = np.eye(9)
_OPTIONS: dict[str, str | float] = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Ceiling:
    """One region's programme, which is kept warm as cuts arrive."""

    def __init__(self, system: System, region: Region) -> None:
        self.system, self.region, self._cuts = system, region, 0
        power, self._money = system.power_unit, system.money_unit
        self._energy = power * 1000
        self._units = np.array([1, *[power] * 5, self._money, self._energy, self._energy])
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

        ends = region.shares
        capital = system.pv_cost * WEIGHT + system.unit_costs @ _UNKNOWNS[1:4]
        income = REVENUE + system.capacity_payment * CAPACITY
        loss = [(1 - credit_at(system, share)) * capital - income for share in ends]
        costs = (np.array(loss) * self._units / self._money).ravel()
        lowest = np.tile(np.where(REVENUE > 0, -np.inf, 0), len(ends))
        self._highs.addVars(len(costs), lowest, np.full(len(costs), np.inf))
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self._add(np.tile(WEIGHT, (1, len(ends))), 1.0, 1.0)
        shortfall = [(share * GRID - (1 - share) * SOLAR) for share in ends]
        self._add(np.concatenate(shortfall)[None], -np.inf, 0.0)
        self._limit_each_end(np.array(self._size_rules()) / power)

    def _size_rules(self) -> list[Floats]:
        """List expressions that must not exceed zero."""
        system, region = self.system, self.region
        rules = [
            LIMIT - INVERTER,
            LIMIT - system.circuit_kw * WEIGHT,
            POWER - system.max_power_kw * WEIGHT,
            ENERGY - system.max_energy_kwh * WEIGHT,
            region.shortest * POWER - ENERGY,
            CAPACITY - LIMIT,
            (SOLAR - float(system.pv_kw.sum()) * system.hours_per_step * WEIGHT) / 1000,
            (GRID - len(system.prices) * system.hours_per_step * POWER) / 1000,
        ]
        if math.isfinite(region.longest):
            rules.append(ENERGY - region.longest * POWER)
        if system.separate_inverter:
            rules.append(INVERTER - system.circuit_kw * WEIGHT)
        else:
            rules += [INVERTER - POWER, POWER - INVERTER]
        return rules + [
            CAPACITY - system.pv_capacity_kw * WEIGHT - per_kw * POWER - per_kwh * ENERGY
            for per_kw, per_kwh in region.capacity_lines
        ]

    def solve(self, trials: Sequence[Trial]) -> tuple[float, list[tuple[float, Sizes]]]:
        """Return the bound, and the share and sizes of each end that has weight in it."""
        if fresh := trials[self._cuts :]:
            self._cuts = len(trials)
            rates = np.array([(*trial.cut, *trial.setting[1:]) for trial in fresh])
            terms = np.array([-WEIGHT, -LIMIT, -POWER, -ENERGY, SOLAR, -GRID])
            self._limit_each_end((REVENUE + rates @ terms) / self._money)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        solution = np.reshape(self._highs.getSolution().col_value, (-1, 9)) * self._units
        return -self._highs.getObjectiveValue() * self._money, [
            (share, Sizes(*(end[1:4] / end[0]).tolist()))
            for share, end in zip(self.region.shares, solution, strict=True)
            if end[0] > 1e-9
        ]

    def _limit_each_end(self, rules: Floats) -> None:
        self._add(np.kron(np.eye(len(self.region.shares)), rules * self._units), -np.inf, 0.0)

    def _add(self, matrix: Floats, low: float, high: float) -> None:
        rows, columns = matrix.nonzero()
        starts = np.searchsorted(rows, np.arange(len(matrix)))
        lows, highs = np.full(len(matrix), low), np.full(len(matrix), high)
        self._highs.addRows(
            len(matrix), lows, highs, len(rows), starts, columns, matrix[rows, columns]
        )
