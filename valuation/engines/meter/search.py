"""Finding a site's cheapest year and sizes, judging every candidate by its true bill."""

import time
from collections.abc import Callable, Mapping

import numpy as np

from wattworth.valuation.engines import chain
from wattworth.valuation.engines.meter.choice import Choice, Design, Sized
from wattworth.valuation.engines.meter.master import Master
from wattworth.valuation.engines.meter.programme import Programme
from wattworth.valuation.engines.meter.site import (
    Operation,
    Site,
    Status,
    nearest_feasible,
    self_consume,
)
from wattworth.valuation.engines.meter.stepwise import Steps, least_stepwise
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage

Tolerance = Callable[[float], float]
"""The gap that counts as none, given the cost."""

_BILL_TOLERANCE = 2e-4
"""The same for a bill, as a share of the charges without the battery."""
_MOST_PICKS, _MOST_POLISHES = 12, 4


def least_bill(site: Site, seconds: float, progress: Progress) -> Operation:
    """Find the cheapest year. It is never dearer than idling, or than plain self-consumption."""
    tariff, battery, choice = site.tariff, site.battery, Choice.given(site)
    has_battery = bool(battery.power_kw and battery.room[1] > battery.room[0])
    is_stepwise = tariff.is_stepwise and not site.may_curtail
    if has_battery and is_stepwise and (steps := Steps(site)).is_convex:
        return site.run(steps.solve(steps.slopes))
    best = site.run(np.zeros(len(site.load)))
    if not has_battery and not (
        tariff.peaks and (site.curtailing_pays or tariff.second_meter == "optional")
    ):
        return best
    charges = tariff.bill(site.net(best.change) + best.curtailed, best.diverted)
    at_stake = np.abs([charges.energy, charges.export, charges.demand]).sum()
    tolerance = _BILL_TOLERANCE * float(max(at_stake, np.abs(tariff.buy * site.load).sum(), 1e-6))

    search = Search(choice, lambda _: tolerance, seconds, progress)
    search.consider(choice.lowest, site, best)
    search.consider(choice.lowest, site, site.run(self_consume(site)))
    if has_battery and (is_stepwise or (tariff.dearest_sell() > tariff.cheapest_buy()).any()):
        change, gap = least_stepwise(site, progress)
        search.consider(choice.lowest, site, found := site.run(change))
        search.bound = found.bill - gap if is_stepwise else -np.inf
    if not is_stepwise:
        search.run()
    return search.outcome().operation


class Search:
    """The best design and year so far, and a bound on any. Every size needs a finite limit."""

    def __init__(
        self, choice: Choice, tolerance: Tolerance, seconds: float, progress: Progress
    ) -> None:
        self.choice, self.tolerance, self.progress = choice, tolerance, progress
        self.deadline = time.monotonic() + seconds
        self.best: Sized | None = None
        self.bound = -np.inf
        self._solves, self._is_given = 0, choice.lowest == choice.highest
        self._patience = 2 if self._is_given else 3
        """The proposals within which the gap must halve."""

    def consider(self, design: Design, site: Site, operation: Operation) -> Sized:
        """Keep a candidate if it is the cheapest yet."""
        found = Sized(design, site, operation, operation.bill + self.choice.price(design), -np.inf)
        if self.best is None or found.cost < self.best.cost:
            self.best = found
        return found

    @property
    def _is_closed(self) -> bool:
        return bool(self.best and self.best.cost - self.bound <= self.tolerance(self.best.cost))

    @property
    def _is_over(self) -> bool:
        return self._is_closed or time.monotonic() > self.deadline

    def run(self) -> None:
        """Solve the relaxation, settle its binaries, then restrict it around the best year."""
        programme = Programme(self.choice)
        relaxed, _ = self._solve(programme, {})
        self.bound = max(self.bound, relaxed.bound)
        if programme.sheet.binaries and not self._is_over:
            self._pick(programme, relaxed)
        if programme.is_relaxed and self.best:
            self._polish(self.best)
        if programme.may_resell and self.best and not self._is_given:
            # The relaxation resells through the meter alone, and so sees no use for a battery.
            kw, kwh = self.choice.highest[1:]
            for design in (self.best.design, Design(self.best.design.pv_kw, kw, kwh)):
                if design.battery_kw and design.battery_kwh and not self._is_over:
                    site = self.choice.built(design)
                    year = site.run(least_stepwise(site, ignore_progress)[0])
                    self._polish(Sized(design, site, year, np.inf, -np.inf))

    def _polish(self, year: Sized) -> None:
        """Solve the model that is exact around a year, while that leads to a better one."""
        for _ in range(_MOST_POLISHES):
            if self._is_over:
                return
            programme = Programme(self.choice, year)
            _, found = self._solve(programme, programme.picks_for(year))
            if not found or year.cost - found.cost <= self.tolerance(found.cost):
                return
            year = found

    def _pick(self, programme: Programme, solution: chain.Solution) -> None:
        """Try the binaries that suit the best year, and then those that the master proposes."""
        master, gaps = Master(programme.chain), [np.inf] * self._patience
        tried: list[dict[int, float]] = []
        master.learn(solution)
        while len(tried) < _MOST_PICKS and not self._is_over:
            picks = programme.picks_for(self.best) if self.best else None
            if picks is None or picks in tried:
                cost = self.best.cost if self.best else solution.objective
                seconds, near = self.deadline - time.monotonic(), self.tolerance(cost)
                picks, bound = master.propose(seconds, near / 4)
                self.bound = max(self.bound, bound)
                gaps.append(cost - self.bound)
                has_stalled = gaps[-1] > 0.5 * gaps[-1 - self._patience]
                if picks is None or picks in tried or has_stalled or self._is_closed:
                    return
            tried.append(picks)
            master.learn(self._solve(programme, picks)[0])

    def _solve(
        self, programme: Programme, picks: Mapping[int, float]
    ) -> tuple[chain.Solution, Sized | None]:
        share = stage(self.progress, 1 - 0.5**self._solves, 1 - 0.5 ** (self._solves + 1))
        self._solves += 1
        finer = 0.5 if self._is_given else 0.02  # The cost is flat around the best sizes.
        solution = chain.solve(
            programme.chain,
            lambda cost: finer * self.tolerance(cost),
            fixed=picks,
            deadline=self.deadline,
            progress=share,
        )
        if np.isfinite(solution.values).all() and (solution.is_feasible or not self.choice.outages):
            design = self.choice.rounded(programme.design(solution))
            site, (change, *suggested) = self.choice.built(design), programme.flows(solution)
            year = site.run(nearest_feasible(site, change), *suggested)
            return solution, self.consider(design, site, year)
        return solution, None

    def outcome(self) -> Sized:
        """Return the best candidate, with what is proven of it."""
        assert self.best
        gap = max(self.best.cost - self.bound, 0.0)
        status: Status = "approximate" if time.monotonic() < self.deadline else "time_limit"
        operation = self.best.operation._replace(
            status="optimal" if self._is_closed else status, gap=gap if gap < np.inf else None
        )
        return self.best._replace(operation=operation, bound=min(self.bound, self.best.cost))
