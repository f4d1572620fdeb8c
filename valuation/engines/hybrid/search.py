"""The search for the best sizes, by cutting planes and branching, with a proven gap.

Each dispatch is a trial. Its duals give a cut, and the cuts bound profit from above (`ceiling`).
Blends of its schedules bound it from below (`blends`). The next trial takes its sizes from the
upper bound and its price for the share rule from the lower, so it must move one of the two. The
region with the highest bound is always the one worked on.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from wattworth.valuation.engines.hybrid.blends import Blend, Ledger
from wattworth.valuation.engines.hybrid.ceiling import Ceiling
from wattworth.valuation.engines.hybrid.operation import Operator, Setting
from wattworth.valuation.engines.hybrid.regions import Region, regions
from wattworth.valuation.engines.hybrid.system import Design, Flows, Sizes, Status, System, gap_base
from wattworth.valuation.engines.progress import Progress, ignore_progress


@dataclass
class _Branch:
    region: Region
    bound: float = math.inf
    ceiling: Ceiling | None = None
    stuck: bool = False
    """Whether rounding keeps the bound from falling any further."""


class _Search:
    def __init__(self, system: System) -> None:
        self.system, self.operator, self.ledger = system, Operator(system), Ledger(system)
        self.branches = [_Branch(region) for region in regions(system)]
        self.tried: set[Setting] = set()
        self.unit = system.power_unit
        self.largest = np.zeros(3)
        self.attempt(Setting(Sizes(0.0, 0.0, 0.0)))
        first = self.branches[0].region
        self.best: Blend = self.ledger.best(first, first.shares[-1])
        self.attempt(Setting(self.tidy(Sizes(self.unit, self.unit, 4 * self.unit), first)))

    def attempt(self, setting: Setting) -> bool:
        """Dispatch a setting, unless that has been done."""
        if setting in self.tried:
            return False
        self.tried.add(setting)
        self.largest = np.maximum(self.largest, setting.sizes)
        self.ledger.add(self.operator.trial(setting))
        return True

    def tidy(self, sizes: Sizes, region: Region) -> Sizes:
        """Put sizes inside a region, and draw in any that leap far beyond all tried so far."""
        system = self.system
        reach = 3 * self.largest + self.unit * np.array([1, 1, 4])
        shrink = max(1.0, float((np.array(sizes) / reach).max()))
        inverter, power, energy = (s / shrink if s > 1e-9 * self.unit else 0.0 for s in sizes)
        power = min(power, system.max_power_kw)
        if region.shortest:
            power = min(power, system.max_energy_kwh / region.shortest)
        energy = min(max(energy, region.shortest * power), system.max_energy_kwh)
        if math.isfinite(region.longest):
            energy = min(energy, region.longest * power)
        return Sizes(inverter if system.separate_inverter else power, power, energy)

    def advance(self, branch: _Branch, tolerance: float) -> None:
        """Lower a branch's bound, or else split it or add the trials that it asks for."""
        region = branch.region
        branch.ceiling = branch.ceiling or Ceiling(self.system, region)
        bound, ends = branch.ceiling.solve(self.ledger.trials)
        branch.bound = min(branch.bound, bound)
        blends = [self.ledger.best(region, share) for share in region.shares]
        self.best = max(self.best, *blends, key=lambda blend: blend.profit)
        if branch.bound <= self.best.profit + tolerance:
            branch.ceiling = None
            return
        if any(other.bound > branch.bound and not other.stuck for other in self.branches):
            return

        relaxed = self.ledger.best(region, *region.shares) if len(blends) > 1 else blends[0]
        low, high = region.shares[0], region.shares[-1]
        excess = relaxed.profit - self.best.profit
        if high - low > 1e-9 and excess > 0.5 * (branch.bound - self.best.profit):
            middle = (low + high) / 2
            self.branches.remove(branch)
            for shares in ((low, middle), (middle, high)):
                self.branches.append(_Branch(region._replace(shares=shares), branch.bound))
            return
        price = relaxed.multiplier
        fresh = [
            self.attempt(Setting(self.tidy(sizes, region), price * (1 - share), price * share))
            for share, sizes in ends
        ]
        branch.stuck = not any(fresh)

    def design(self, status: Status) -> Design:
        """Dispatch the best blend's trials again, and mix their schedules."""
        settings = [trial.setting for trial, _ in self.best.parts]
        weights = [weight for _, weight in self.best.parts]
        sizes = Sizes(*np.dot(weights, [setting.sizes for setting in settings]).tolist())
        flows = Flows(*np.tensordot(weights, [self.operator.schedule(s) for s in settings], 1))
        profit = self.system.profit(sizes, flows)
        bound = max(profit, *(branch.bound for branch in self.branches))
        return Design(sizes, flows, profit, bound, status)


def best_design(
    system: System,
    relative_gap: float = 1e-5,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> Design:
    """Find sizes and a schedule whose profit is within `relative_gap` of the best."""
    deadline = time.monotonic() + time_limit
    search, money_unit, done = _Search(system), system.money_unit, 0.0
    while True:
        base = gap_base(search.best.profit, money_unit)
        tolerance = relative_gap * base
        unproven = [b for b in search.branches if b.bound > search.best.profit + tolerance]
        if not (workable := [branch for branch in unproven if not branch.stuck]):
            return search.design("precision_limit" if unproven else "optimal")
        branch = max(workable, key=lambda branch: branch.bound)
        if math.isfinite(branch.bound):
            if time.monotonic() > deadline:
                return search.design("time_limit")
            # The gap falls about geometrically, so its logarithm measures the work done.
            gap = (branch.bound - search.best.profit) / base
            done = max(done, math.log(gap) / math.log(relative_gap))
        progress(done)
        search.advance(branch, tolerance)


def best_without_storage(system: System) -> Design:
    """Size the inverter alone. Profit is piecewise linear in it, so the best size is a kink."""
    wanted = np.where(system.prices >= 0, system.pv_kw, 0.0)
    order = wanted.argsort()
    output, worth = wanted[order], system.prices[order] * system.hours_per_step
    kinks = np.minimum(np.append([0.0, system.pv_capacity_kw], output), system.circuit_kw)
    below = np.searchsorted(output, kinks)
    whole = np.append(0.0, (worth * output).cumsum())[below]
    clipped = np.append(worth[::-1].cumsum()[::-1], 0.0)[below] * kinks
    capacity = system.capacity_payment * np.minimum(kinks, system.pv_capacity_kw)
    cost = (1 - system.credit.rate) * system.unit_costs.inverter_kw * kinks
    sizes = Sizes(float(kinks[(whole + clipped + capacity - cost).argmax()]), 0.0, 0.0)
    flows = Flows(np.minimum(wanted, sizes.inverter_kw), *np.zeros((4, len(wanted))))
    profit = system.profit(sizes, flows)
    return Design(sizes, flows, profit, profit, "optimal")
