"""The whole bill as a PuLP model, for tariffs whose charges span many steps.

Falling tiers and net-metering credit need a few binaries for each month. Two things would need one
for each step, or are not linear at all, and are fixed as in a reference year instead: the meter's
direction where selling pays more than buying, and the periods' shares of tiers whose rates rise
unequally. The model is then not `exact`, and its optimum is no bound.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines import linear
from wattworth.valuation.engines.meter.site import Site
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.engines.tariff import MONTHS, Tiers

Amount = Any
"""A PuLP variable or expression."""

_WEAR = 1e-6
"""The cost of a kWh charged, as a share of the mean price. It settles ties in favour of idling."""
_BRANCH_AT_ONCE = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    **dict.fromkeys(["mip_allow_restart", "mip_detect_symmetry"], False),
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}
"""With few binaries and a large LP, HiGHS's search aids cost more than the search."""


class Model:
    """One site's year. With `integer` off, the binaries are relaxed."""

    def __init__(self, site: Site, reference: Floats, integer: bool) -> None:
        self.problem = pulp.LpProblem("bill", pulp.LpMinimize)
        self.exact, self.binaries = True, 0
        self._site, self._tariff, self._integer = site, site.tariff, integer
        self._reference, self._count = site.net(reference), 0
        self._extremes = [site.net(change) for change in site.reach]
        self._months: list[list[Amount]] = [[float(charge)] for charge in site.tariff.fixed]
        self._add_battery()
        self._add_energy_charges()
        self._add_demand_charges()
        wear = _WEAR * float(np.abs(site.tariff.buy).mean())
        self._most_wear = wear * site.reach[1].sum() / site.battery.efficiency
        self.problem += self._total() + wear * pulp.lpSum(self._charge)

    def solve(self, seconds: float, gap: float, progress: Progress) -> tuple[Floats | None, float]:
        """Return changes of level if any were found, and a bound on the bill; `gap` is money."""
        outcome = linear.solve(
            self.problem,
            time_limit=seconds,
            relative_gap=0,
            absolute_gap=gap,
            progress=progress,
            options=_BRANCH_AT_ONCE,
        )
        if outcome.status not in ("optimal", "time_limit"):
            raise linear.SolverError(f"the model of the bill is {outcome.status}")
        bound = (
            outcome.bound - self._most_wear if self.exact and outcome.bound is not None else -np.inf
        )
        if outcome.objective is None:
            return None, bound
        return np.diff(linear.values(self._level), prepend=0.0), bound

    def _variable(self, low: float = 0.0, high: float = np.inf, binary: bool = False) -> Amount:
        self._count, self.binaries = self._count + 1, self.binaries + binary
        name, integer = f"x{self._count}", binary and self._integer
        return linear.variables(self.problem, name, 1, low, high, integer=integer)[0]

    def _add_battery(self) -> None:
        """level[t] = level[t − 1] + η·charge − discharge/η, counted from half full."""
        site, problem = self._site, self.problem
        (lowest, highest), efficiency, count = site.reach, site.battery.efficiency, len(site.load)
        room = np.append(np.full(count - 1, site.battery.energy_kwh / 2), 0)
        self._charge = linear.variables(problem, "charge", count, 0, highest / efficiency)
        discharge = linear.variables(problem, "discharge", count, 0, -lowest * efficiency)
        self._level = level = linear.variables(problem, "level", count, -room, room)
        for step, before in enumerate([0.0, *level[:-1]]):
            moved = efficiency * self._charge[step] - 1 / efficiency * discharge[step]
            problem += level[step] == moved + before
        needs = (site.load - site.pv).tolist()
        self._net = [self._charge[at] - discharge[at] + need for at, need in enumerate(needs)]

    def _add_energy_charges(self) -> None:
        tariff = self._tariff
        if tariff.net_metering:
            billed = self._netted()
        else:
            imports = self._imports()
            for month, charges in enumerate(self._months):
                steps = np.flatnonzero(tariff.months == month)
                charges.append(_weighted(self._net, steps, tariff.sell))
                charges.append(_weighted(imports, steps, tariff.buy - tariff.sell))
            billed = [_weighted(imports, block.steps) for block in tariff.blocks]
        for month in range(MONTHS):
            self._add_tiers(month, billed)

    def _imports(self) -> list[Amount]:
        """imports ≥ net and imports ≥ 0, where that suffices to make them the larger of the two."""
        tariff, (least, most) = self._tariff, self._extremes
        cheapest = tariff.buy.copy()
        for block in tariff.blocks:
            cheapest[block.steps] = block.tiers.rates.min()
        imports = []
        for step, net in enumerate(self._net):
            either_way = least[step] < 0 < most[step]
            if either_way and cheapest[step] >= tariff.sell[step]:
                imports.append(self.problem.add_variable(f"imports_{step}", 0, float(most[step])))
                self.problem += imports[-1] >= net
            else:
                self.exact &= not either_way
                imports.append(net if self._reference[step] > 0 or least[step] >= 0 else 0.0)
        return imports

    def _netted(self) -> list[Amount]:
        """billed − credit = net − inherited credit, and only one of the two is above zero."""
        tariff, (least, most) = self._tariff, self._netted_extremes()
        most_credit, most_billed = tariff.billed_kwh(least)[1], tariff.billed_kwh(most)[0]
        owed, billed = [_weighted(self._net, block.steps) for block in tariff.blocks], []
        for index, block in enumerate(tariff.blocks):
            paid, credit = (self._variable(0, top[index]) for top in (most_billed, most_credit))
            self.problem += paid - credit == owed[index]
            if most_billed[index] > 0 and most_credit[index] > 0:
                paying = self._variable(0, 1, binary=True)
                self.problem += paid <= most_billed[index] * paying
                self.problem += credit <= most_credit[index] * (1 - paying)
            if block.heir is None:
                self._months[block.month].append(-tariff.surplus_price * credit)
            else:
                owed[block.heir] -= credit
            self._months[block.month].append(float(block.tiers.rates[0]) * paid)
            billed.append(paid)
        return billed

    def _netted_extremes(self) -> tuple[Floats, Floats]:
        """Return flows whose sums over a block bound its net use. Loose ones slow the search.

        Over an unbroken run of steps the level moves by at most the size E, so that
        −η·E ≤ charge − discharge ≤ E/η + (1/η² − 1)·discharge.
        """
        site, (least, most) = self._site, self._extremes
        energy, efficiency = site.battery.energy_kwh, site.battery.efficiency
        block_of = np.zeros(len(least), np.int64)
        for index, block in enumerate(self._tariff.blocks):
            block_of[block.steps] = index
        firsts = np.flatnonzero(np.diff(block_of, prepend=-1))
        low, need, high = np.add.reduceat([least, site.load - site.pv, most], firsts, axis=1)
        bounds = np.zeros((2, len(least)))
        bounds[0, firsts] = np.maximum(low, need - efficiency * energy)
        losses = (1 / efficiency**2 - 1) * (need - low)
        bounds[1, firsts] = np.minimum(high, need + energy / efficiency + losses)
        return bounds[0], bounds[1]

    def _add_tiers(self, month: int, billed: list[Amount]) -> None:
        """Add what later tiers cost beyond the first, at the reference's shares of periods."""
        tariff = self._tariff
        own = [index for index, block in enumerate(tariff.blocks) if block.month == month]
        every = [tariff.blocks[index].tiers for index in own]
        if not any(np.ptp(tiers.rates) for tiers in every):
            return
        starts = np.unique(np.concatenate([tiers.starts for tiers in every]))
        extras = [Tiers(starts, tiers.rates_at(starts) - tiers.rates[0]) for tiers in every]
        rates = np.array([extra.rates for extra in extras])
        self.exact &= bool(np.ptp(rates, axis=0).max() <= 1e-9 * np.abs(rates).max())
        least, most, kwh = (
            np.array(tariff.billed_kwh(net)[0])[own] for net in (*self._extremes, self._reference)
        )
        blend = Tiers(starts, np.average(rates, 0, kwh + 1e-12))
        total = pulp.lpSum(billed[index] for index in own)
        self._months[month].append(self._tiered(blend, total, least.sum(), most.sum()))
        for index, extra in zip(own, extras, strict=True):
            difference = extra.mean_rate(kwh.sum()) - blend.mean_rate(kwh.sum())
            self._months[month].append(difference * billed[index])

    def _add_demand_charges(self) -> None:
        """A peak is at least every window's mean power; and is billed at its ratchet or more."""
        tariff, (least, most) = self._tariff, self._extremes
        own = [self._variable() for _ in tariff.peaks]
        ranges = zip(tariff.billed_kw(least), tariff.billed_kw(most), strict=True)
        for peak, kw, (low, high) in zip(tariff.peaks, own, ranges, strict=True):
            hours = tariff.step_hours * peak.windows.shape[1]
            # A window that cannot reach the least possible peak needs no constraint.
            floor = least[peak.windows].sum(axis=1).max(initial=0)
            for window in peak.windows[most[peak.windows].sum(axis=1) >= floor]:
                self.problem += _weighted(self._net, window) <= hours * kw
            billed = self._variable(low, high + 1e-9)
            for other, share in ((kw, 1.0), *((own[at], share) for at, share in peak.ratchet)):
                self.problem += billed >= share * other
            self._months[peak.month].append(self._tiered(peak.tiers, billed, low, high + 1e-9))

    def _tiered(self, tiers: Tiers, quantity: Amount, low: float, high: float) -> Amount:
        """Cost a quantity between two limits. Where rates fall, binaries keep tiers in order."""
        starts = np.append(low, tiers.starts[(tiers.starts > low) & (tiers.starts < high)])
        rates, widths = tiers.rates_at(starts).tolist(), np.diff(starts, append=high).tolist()
        if len(starts) == 1:
            return tiers.cost(low) + rates[0] * (quantity - float(low))
        parts = [self._variable(0, width) for width in widths]
        self.problem += pulp.lpSum(parts) == quantity - float(low)
        for tier in range(len(parts) - 1 if rates != sorted(rates) else 0):
            full = self._variable(0, 1, binary=True)
            self.problem += parts[tier] >= widths[tier] * full
            self.problem += parts[tier + 1] <= widths[tier + 1] * full
        return tiers.cost(low) + pulp.lpDot(rates, parts)

    def _total(self) -> Amount:
        tariff, months = self._tariff, [pulp.lpSum(charges) for charges in self._months]
        if tariff.monthly_minimum is not None:
            months = list(map(self._at_least, months, tariff.monthly_minimum.tolist()))
        year = pulp.lpSum(months)
        return (
            year if tariff.annual_minimum is None else self._at_least(year, tariff.annual_minimum)
        )

    def _at_least(self, charge: Amount, minimum: float) -> Amount:
        larger = self._variable(minimum)
        self.problem += larger >= charge
        return larger


def _weighted(amounts: Sequence[Amount], steps: Integers, weights: Floats | None = None) -> Amount:
    if weights is None:
        return pulp.lpSum(amounts[step] for step in steps.tolist())
    return pulp.lpSum(float(weights[step]) * amounts[step] for step in steps.tolist())
