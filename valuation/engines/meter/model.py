"""The whole bill as a PuLP model, for tariffs whose charges span many steps.

Where selling pays more than buying, the meter's direction would need a binary for each step. It is
fixed as in a reference year instead, and the optimum is then no bound.
"""

from typing import Any

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats
from wattworth.valuation.engines import linear
from wattworth.valuation.engines.meter.algebra import Amount, Sheet
from wattworth.valuation.engines.meter.charges import Charges
from wattworth.valuation.engines.meter.site import Site
from wattworth.valuation.engines.progress import Progress

_WEAR = 1e-6
"""The cost of a kWh charged, as a share of the mean price. It settles ties in favour of idling."""


class Model:
    """One site's year. With `integer` off, the binaries are relaxed."""

    def __init__(self, site: Site, reference: Floats, integer: bool) -> None:
        self.problem = problem = pulp.LpProblem("bill", pulp.LpMinimize)
        tariff, sheet, count, net = site.tariff, Sheet(), len(site.load), site.net(reference)
        charges = Charges(sheet, tariff, site.bounds(), tariff.metered(net))
        self.binaries = len(sheet.binaries)
        self._own = [
            problem.add_variable(
                f"x{at}", low, high, "Integer" if integer and at in sheet.binaries else "Continuous"
            )
            for at, (low, high) in enumerate(zip(sheet.lows, sheet.highs, strict=True))
        ]
        for row in sheet.rows:
            problem += self._written(row) <= 0

        (lowest, highest), efficiency = site.reach, site.battery.efficiency
        room = np.append(np.full(count - 1, site.battery.energy_kwh / 2), 0)
        charge = linear.variables(problem, "charge", count, 0, highest / efficiency)
        discharge = linear.variables(problem, "discharge", count, 0, -lowest * efficiency)
        self._level = level = linear.variables(problem, "level", count, -room, room)
        for step, before in enumerate([0.0, *level[:-1]]):
            problem += (
                level[step] == efficiency * charge[step] - 1 / efficiency * discharge[step] + before
            )
        flows = [
            charge[at] - discharge[at] + need
            for at, need in enumerate((site.load - site.pv).tolist())
        ]

        most_in, most_out = site.bounds().imports[1].copy(), site.bounds().exports[1].copy()
        fixed = (tariff.dearest_sell() > tariff.cheapest_buy()) & (most_in > 0) & (most_out > 0)
        fixed &= tariff.second_meter == "none" and not (tariff.blocks and tariff.netting != "none")
        buying = tariff.metered(net)[0] > 0
        most_in[fixed & ~buying], most_out[fixed & buying] = 0, 0
        self.exact = not (fixed.any() or charges.shares_tiers)
        imports = linear.variables(problem, "imports", count, 0, most_in)
        exports = linear.variables(problem, "exports", count, site.bounds().exports[0], most_out)
        hours = np.arange(count) if tariff.hours is None else tariff.hours
        for steps in np.split(np.arange(count), np.flatnonzero(np.diff(hours)) + 1):
            mean = pulp.lpSum(flows[step] for step in steps) * (1 / len(steps))
            for step in steps:
                problem += imports[step] - exports[step] == mean

        for variable, steps, *weights in charges.totals:
            into, out = (np.broadcast_to(each, len(steps)).tolist() for each in weights)
            parts = (
                a * imports[at] + b * exports[at] for at, a, b in zip(steps, into, out, strict=True)
            )
            problem += self._own[variable] == pulp.lpSum(parts)
        demand = flows if tariff.second_meter == "none" else imports
        for peak, kw in zip(tariff.peaks, charges.peaks, strict=True):
            for window in peak.windows:
                limit = self._written(kw.times(tariff.step_hours * len(window)))
                problem += pulp.lpSum(demand[step] for step in window) <= limit
        wear = _WEAR * float(np.abs(tariff.buy).mean())
        self._most_wear = wear * highest.sum() / efficiency
        problem += self._written(charges.bill) + wear * pulp.lpSum(charge)

    def _written(self, amount: Amount) -> Any:
        parts = (float(weight) * self._own[at] for at, weight in amount.terms.items())
        return pulp.lpSum(parts) + float(amount.constant)

    def solve(self, seconds: float, gap: float, progress: Progress) -> tuple[Floats | None, float]:
        """Return changes of level if any were found, and a bound on the bill; `gap` is money."""
        outcome = linear.solve(
            self.problem, time_limit=seconds, relative_gap=0, absolute_gap=gap, progress=progress
        )
        if outcome.status not in ("optimal", "time_limit"):
            raise linear.SolverError(f"the model of the bill is {outcome.status}")
        bound = (
            outcome.bound - self._most_wear if self.exact and outcome.bound is not None else -np.inf
        )
        if outcome.objective is None:
            return None, bound
        return np.diff(linear.values(self._level), prepend=0.0), bound
