"""The paper's formulation in PuLP: slow, plain, and the check on `search`.

Duration and the credit each take a value from a grid, by the binary expansion of its Appendix A.
With continuous durations and a single share there is no binary, and the model is one LP.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]

from wattworth.valuation.engines import linear
from wattworth.valuation.engines.hybrid.regions import credit_at, regions
from wattworth.valuation.engines.hybrid.system import Design, Flows, Sizes, System
from wattworth.valuation.engines.progress import Progress, ignore_progress

Expression = Any
_TOLERANCES = {"primal_feasibility_tolerance": 1e-8, "mip_feasibility_tolerance": 1e-8}


class Model:
    """Equations 1 to 15, with grid charging kept from going negative."""

    def __init__(self, system: System, shares: Sequence[float], forbid: bool = False) -> None:
        self.system, self.problem = system, pulp.LpProblem("hybrid", pulp.LpMaximize)
        largest = system.circuit_kw if system.separate_inverter else system.max_power_kw
        self.largest = Sizes(largest, system.max_power_kw, system.max_energy_kwh)
        self.sizes = linear.variables(self.problem, "size", 3, 0, self.largest)
        inverter, power, _ = self.sizes
        if not system.separate_inverter:
            self.problem += inverter - power == 0  # Under PuLP 4, `==` between variables is a bool.
        most = {"pv_export": system.pv_kw, "pv_charge": system.pv_kw}
        most["grid_charge"] = np.array(math.inf if system.grid_charging else 0.0)
        self.flows = [
            linear.variables(self.problem, name, len(system.prices), 0, most.get(name, math.inf))
            for name in ("pv_export", "pv_charge", "grid_charge", "discharge", "level")
        ]
        revenue = self._trade()
        self._store()
        if forbid:
            self._forbid_both_ways()
        capacity = self._limit_capacity()
        self.problem += revenue + system.capacity_payment * capacity - self._pay_capital(shares)

    def _trade(self) -> Expression:
        """N = X + D − C lies within the inverter and the circuit, and PV is shared (eqs. 2-6)."""
        system, problem = self.system, self.problem
        limit = problem.add_variable("limit", 0, system.circuit_kw)
        problem += limit <= self.sizes[0]
        cash = []
        for price, pv, exported, solar, grid, discharged in zip(
            system.prices.tolist(), system.pv_kw.tolist(), *self.flows[:4], strict=True
        ):
            net = exported + discharged - grid
            problem += net <= limit
            problem += net >= -limit
            problem += exported + solar <= pv
            cash.append(price * system.hours_per_step * net)
        return pulp.lpSum(cash)

    def _store(self) -> None:
        """s[t] = s[t−1] + Δt·(ηc·(C + C_PV) − D/ηd), within the battery's sizes (eqs. 7-10)."""
        problem, (_, power, energy) = self.problem, self.sizes
        per_charged = self.system.step_hours * self.system.charge_efficiency
        per_discharged = self.system.step_hours / self.system.discharge_efficiency
        before: Expression = 0.0
        for solar, grid, discharged, level in zip(*self.flows[1:], strict=True):
            stored = per_charged * (solar + grid) - per_discharged * discharged
            problem += level == before + stored
            problem += level <= energy
            problem += solar + grid <= power
            problem += discharged <= power
            before = level

    def _forbid_both_ways(self) -> None:
        """A binary picks each step's direction."""
        system, problem = self.system, self.problem
        charging = linear.variables(problem, "charging", len(system.prices), 0, 1, integer=True)
        for pv, solar, grid, discharged, up in zip(
            system.pv_kw.tolist(), *self.flows[1:4], charging, strict=True
        ):
            problem += solar + grid <= min(system.max_power_kw, system.circuit_kw + pv) * up
            problem += discharged <= min(system.max_power_kw, system.circuit_kw) * (1 - up)

    def _limit_capacity(self) -> Expression:
        """ξ ≤ inverter, circuit and ξ_PV + Ξ(duration)·power (eqs. 11-13)."""
        system, problem, (inverter, power, energy) = self.system, self.problem, self.sizes
        capacity = problem.add_variable("capacity", 0, system.circuit_kw)
        problem += capacity <= inverter
        if system.durations is None:
            (region,) = regions(system)
            firm = [per_kw * power + per_kwh * energy for per_kw, per_kwh in region.capacity_lines]
        else:
            picks = self._choose("duration", len(system.durations))
            powers = self._expand("power", power, system.max_power_kw, picks)
            problem += energy == pulp.lpDot(list(system.durations), powers)
            firm = [
                pulp.lpDot(np.interp(system.durations, *system.capacity_curve).tolist(), powers)
            ]
        for battery in firm:
            problem += capacity <= system.pv_capacity_kw + battery
        return capacity

    def _pay_capital(self, shares: Sequence[float]) -> Expression:
        """(1 − τ)·capital, where τ = rate·s and ΣC_PV ≥ s·Σ(C + C_PV) (eqs. 14 and 15)."""
        system, picks = self.system, self._choose("share", len(shares))
        capital = system.pv_cost + pulp.lpDot(list(system.unit_costs), self.sizes)
        capitals = self._expand("capital", capital, system.capital_cost(self.largest), picks)
        if max(shares) > 0:
            solar, grid = pulp.lpSum(self.flows[1]), pulp.lpSum(self.flows[2])
            most = system.max_power_kw * len(system.prices)
            if min(shares) > 0:
                most = min(most, float(system.pv_kw.sum()) / min(shares))
            charged = self._expand("charged", solar + grid, most, picks)
            self.problem += solar >= pulp.lpDot(list(shares), charged)
        return pulp.lpDot([1 - credit_at(system, share) for share in shares], capitals)

    def _choose(self, name: str, count: int) -> list[Expression]:
        """Add binaries of which exactly one is set (eq. A.1)."""
        if count == 1:
            return [1]
        picks = linear.variables(self.problem, name, count, 0, 1, integer=True)
        self.problem += pulp.lpSum(picks) == 1
        return picks

    def _expand(
        self, name: str, total: Expression, most: float, picks: list[Expression]
    ) -> list[Expression]:
        """Return the products of `total`, which lies in 0 to `most`, with each binary."""
        if len(picks) == 1:
            return [total]
        parts = linear.variables(self.problem, name, len(picks))
        self.problem += pulp.lpSum(parts) == total
        for part, pick in zip(parts, picks, strict=True):
            self.problem += part <= most * pick
        return parts

    def solve(
        self,
        relative_gap: float = 1e-9,
        time_limit: float = math.inf,
        progress: Progress = ignore_progress,
    ) -> Design:
        """Solve. If time runs out first, nothing may be built and the bound may be infinite."""
        system = self.system
        outcome = linear.solve(
            self.problem,
            time_limit=time_limit,
            relative_gap=relative_gap,
            progress=progress,
            options=_TOLERANCES,
        )
        if outcome.status != "optimal" and outcome.status != "time_limit":
            raise linear.SolverError(f"HiGHS found the model {outcome.status}")
        built, flowing = np.zeros(3), np.zeros((5, len(system.prices)))
        if outcome.objective is not None:
            built = linear.values(self.sizes)
            flowing = np.array([linear.values(flow) for flow in self.flows])
        for found in (built, flowing):
            found[found < 1e-9 * system.power_unit] = 0.0
        sizes, flows = Sizes(*built.tolist()), Flows(*flowing)
        profit = system.profit(sizes, flows)
        bound = math.inf if outcome.bound is None else max(outcome.bound, profit)
        return Design(sizes, flows, profit, bound, outcome.status)
