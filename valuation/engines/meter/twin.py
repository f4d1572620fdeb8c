"""A site's sizes and year as a plain PuLP model, against which the fast engine is checked.

Like that engine, it lets the battery go both ways in a step, and gives `Charges` no reference
year. So its least cost is a bound, and is the true one unless a price or a demand rate is negative,
or periods share tiers unequally.
"""

from typing import Any

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats
from wattworth.garbage import uncollected
from wattworth.valuation.engines import linear
from wattworth.valuation.engines.algebra import Amount, Sheet
from wattworth.valuation.engines.meter.charges import Charges
from wattworth.valuation.engines.meter.choice import Choice, Design


class Twin:
    """Every size needs a finite limit."""

    def __init__(self, choice: Choice) -> None:
        self.problem = problem = pulp.LpProblem("site", pulp.LpMinimize)
        self._choice, site, count = choice, choice.site, len(choice.site.load)
        self.sizes = linear.variables(problem, "size", 3, choice.lowest, choice.highest)
        _, kw, kwh = self.sizes
        if choice.duration_hours:
            problem += kwh == choice.duration_hours * kw
        start = site.battery.initial_level * kwh
        levels, made, charge, discharge = self._run("year", start, site.load, site.pv)
        self.levels = levels[1:]
        if not site.battery.free_end:
            problem += levels[-1] == start
        load = site.load.tolist()
        nets = [charge[at] - discharge[at] - made[at] + load[at] for at in range(count)]
        imports, exports = self._meters(nets, made, discharge)

        for index, (first, needs) in enumerate(choice.outages):
            level = problem.add_variable(f"outage_{index}", 0, None)
            problem += level <= levels[first]
            problem += level >= site.battery.min_level * kwh
            sun = np.take(site.pv, first + np.arange(len(needs)), mode="wrap")
            for need, pv, into, out in zip(
                needs, *self._run(f"out{index}", level, needs, sun)[1:], strict=True
            ):
                problem += pv + out - into >= float(need)

        costs = linear.variables(problem, "cost", len(choice.costs), -np.inf)
        for cost, lines in zip(costs, choice.costs, strict=True):
            for constant, per in lines:
                problem += cost >= pulp.lpDot(list(per), self.sizes) + constant
        demand = nets if site.tariff.second_meter == "none" else imports
        problem += self._bill(imports, exports, demand) + pulp.lpSum(costs)

    def _run(self, name: str, start: Any, load: Floats, sun: Floats) -> tuple[list[Any], ...]:
        """Return the levels, the PV that is used, the charge and the discharge."""
        problem, site, (pv_kw, kw, kwh) = self.problem, self._choice.site, self.sizes
        battery, count = site.battery, len(load)
        ends, made, charge, discharge = (
            linear.variables(problem, f"{name}_{part}", count)
            for part in ("level", "pv", "in", "out")
        )
        levels, may_curtail = [start, *ends], name != "year" or site.may_curtail
        for at, (need, output) in enumerate(zip(load.tolist(), sun.tolist(), strict=True)):
            stored = battery.charge_efficiency * charge[at]
            problem += (
                ends[at] == levels[at] + stored - 1 / battery.discharge_efficiency * discharge[at]
            )
            problem += ends[at] <= kwh
            problem += ends[at] >= battery.min_level * kwh
            problem += charge[at] + discharge[at] <= site.tariff.step_hours * kw
            problem += made[at] <= output * pv_kw if may_curtail else made[at] == output * pv_kw
            if not battery.grid_charging:
                problem += charge[at] <= float(site.stores_pv) * made[at] + max(-need, 0)
            if not battery.grid_export:
                problem += discharge[at] <= max(need, 0)
        return levels, made, charge, discharge

    def _meters(
        self, nets: list[Any], made: list[Any], discharge: list[Any]
    ) -> tuple[list[Any], ...]:
        problem, site, count = self.problem, self._choice.site, len(nets)
        tariff, reach = site.tariff, self._choice.bounds()
        imports = linear.variables(problem, "imports", count, 0, reach.imports[1])
        exports = linear.variables(
            problem, "exports", count, 0, np.minimum(reach.exports[1], site.export_room)
        )
        is_dearer = tariff.dearest_sell() > tariff.cheapest_buy()
        is_dearer &= tariff.netting == "none" or not tariff.blocks
        hours = np.arange(count) if tariff.hours is None else tariff.hours
        for steps in np.split(np.arange(count), np.flatnonzero(np.diff(hours)) + 1):
            mean = pulp.lpSum(nets[at] for at in steps) * (1 / len(steps))
            for at in steps:
                problem += imports[at] - exports[at] == mean
                if site.export_limit_kw < np.inf:
                    problem += nets[at] >= -float(site.export_room[at])
                if tariff.second_meter != "none":
                    sold = float(site.battery.grid_export) * discharge[at]
                    problem += exports[at] <= made[at] + sold + max(-float(site.load[at]), 0)
                elif is_dearer[at] and at == steps[0]:
                    buys = problem.add_variable(f"buys_{at}", 0, 1, "Integer")
                    problem += imports[at] <= float(reach.imports[1, at]) * buys
                    problem += exports[at] <= float(reach.exports[1, at]) * (1 - buys)
                if not site.stores_pv:
                    problem += exports[at] >= made[at]
        return imports, exports

    def _bill(self, imports: list[Any], exports: list[Any], demand: list[Any]) -> Any:
        problem, tariff, sheet = self.problem, self._choice.site.tariff, Sheet()
        charges = Charges(sheet, tariff, self._choice.bounds())
        own = [
            problem.add_variable(
                f"x{at}", low, high, "Integer" if at in sheet.binaries else "Continuous"
            )
            for at, (low, high) in enumerate(zip(sheet.lows, sheet.highs, strict=True))
        ]

        def written(amount: Amount) -> Any:
            parts = (float(weight) * own[at] for at, weight in amount.terms.items())
            return pulp.lpSum(parts) + float(amount.constant)

        for row in sheet.rows:
            problem += written(row) <= 0
        for variable, steps, *weights in charges.totals:
            into, out = (np.broadcast_to(each, len(steps)).tolist() for each in weights)
            parts = (
                a * imports[at] + b * exports[at] for at, a, b in zip(steps, into, out, strict=True)
            )
            problem += own[variable] == pulp.lpSum(parts)
        for peak, kw in zip(tariff.peaks, charges.peaks, strict=True):
            for window in peak.windows:
                limit = written(kw.times(tariff.step_hours * len(window)))
                problem += pulp.lpSum(demand[at] for at in window) <= limit
        return written(charges.bill)


def least_cost(choice: Choice, seconds: float = np.inf) -> tuple[linear.Outcome, float]:
    """Solve the twin. Return the outcome, and the true cost of its design and year."""
    with uncollected():
        twin = Twin(choice)
        outcome = linear.solve(twin.problem, time_limit=seconds, relative_gap=1e-7)
    if outcome.objective is None:
        return outcome, np.inf
    design = Design(*np.fmax(linear.values(twin.sizes), choice.lowest).tolist())
    site, start = choice.built(design), choice.site.battery.initial_level * design.battery_kwh
    year = site.run(np.diff(linear.values(twin.levels), prepend=start))
    return outcome, year.bill + choice.price(design)
