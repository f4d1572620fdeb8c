"""The best sizes for a site, and the range of sizes that are almost as good."""

import time
from dataclasses import replace

import numpy as np

from wattworth.valuation.engines import chain
from wattworth.valuation.engines.dispatch import InfeasibleError
from wattworth.valuation.engines.linear import SolverError
from wattworth.valuation.engines.meter.choice import Choice, Design, Sized
from wattworth.valuation.engines.meter.programme import Programme
from wattworth.valuation.engines.meter.search import Search, Tolerance, least_bill
from wattworth.valuation.engines.progress import Progress, stage

_WIDENINGS, _WIDER = 4, 8.0
"""Sizes are sought within limits that suit the load, and these grow for as long as they bind."""


def best_design(choice: Choice, tolerance: Tolerance, seconds: float, progress: Progress) -> Sized:
    """Find the sizes and the year with the least cost."""
    choice, deadline = _consistent(choice), time.monotonic() + seconds
    if choice.lowest == choice.highest and not choice.outages and not choice.lowest.battery_kwh:
        year = least_bill(site := choice.built(choice.lowest), seconds, progress)
        cost = year.bill + choice.price(choice.lowest)
        return Sized(
            choice.lowest, site, year, cost, cost - (np.inf if year.gap is None else year.gap)
        )

    within, found = _narrowed(choice, _ample(choice)), None
    for _ in range(_WIDENINGS + 1):
        search = Search(within, tolerance, deadline - time.monotonic(), progress)
        if not choice.outages:
            site = choice.built(choice.lowest)
            search.consider(choice.lowest, site, site.run(np.zeros(len(site.load))))
        if rides_through(within):
            search.run()
        binds = np.array(within.highest) < np.array(choice.highest)
        if search.best:
            found = search.outcome()
            binds &= np.array(found.design) > 0.9 * np.array(within.highest)
        if not binds.any() or time.monotonic() > deadline:
            break
        within = _narrowed(choice, Design(*np.where(binds, _WIDER, 1) * within.highest))
    if found is None:
        if rides_through(within) and time.monotonic() > deadline:
            raise SolverError("the time limit came before any sizes that ride through the outages")
        raise InfeasibleError("no sizes within the limits ride through the outages")
    if binds.any():
        is_late = time.monotonic() > deadline
        year = found.operation._replace(status="time_limit" if is_late else "approximate", gap=None)
        return found._replace(operation=year, bound=-np.inf, unbounded=not is_late)
    return found


def near_best(
    choice: Choice, best: Sized, slack: float, seconds: float, progress: Progress
) -> tuple[Design, Design]:
    """Return the least and the most of each size among designs that cost at most `slack` more.

    Where the bill is not convex, only designs that are billed in the same tiers are counted.
    """
    choice, deadline = _consistent(choice), time.monotonic() + seconds
    ends = np.array([best.design, best.design])
    if slack <= 0 or choice.lowest == choice.highest:
        return best.design, best.design
    within = _narrowed(choice, Design(*np.maximum(_ample(choice), 3 * ends[0])))
    programme = Programme(within, best, budget=best.cost + slack)
    picks, limits = programme.picks_for(best), (within.lowest, within.highest)
    for done, (at, side) in enumerate(np.ndindex(3, 2)):
        if best.design[at] == limits[side][at] or (at == 1 and choice.duration_hours):
            continue
        near = 2e-3 * max(best.design[at], 1e-3 * within.highest[at])
        programme.chain.objective = programme.sizes[at].times(1 - 2 * side)
        solution = chain.solve(
            programme.chain,
            lambda _, near=near: near,  # type: ignore[misc]
            fixed=picks,
            deadline=deadline,
            progress=stage(progress, done / 6, (done + 1) / 6),
        )
        if solution.is_feasible:
            size = programme.design(solution)[at]
            ends[side, at] = limits[side][at] if abs(size - limits[side][at]) <= near else size
    if choice.duration_hours:
        ends[:, 1] = ends[:, 2] / choice.duration_hours
    ends = np.sort([*ends, best.design], axis=0)
    return Design(*ends[0].tolist()), Design(*ends[-1].tolist())


def rides_through(choice: Choice) -> bool:
    """Say whether the largest design gets through each outage, if it is full when that starts."""
    site = choice.built(choice.highest)
    battery, most = site.battery, site.battery.power_kw * site.tariff.step_hours
    usable = battery.room[1] - battery.room[0]
    for start, load in choice.outages:
        needs, level = load - np.take(site.pv, start + np.arange(len(load)), mode="wrap"), usable
        for need in np.maximum(needs, -most).tolist():
            drawn = max(need / battery.discharge_efficiency, need * battery.charge_efficiency)
            if need > most or (level := min(level - drawn, usable)) < 0:
                return False
    return True


def _consistent(choice: Choice) -> Choice:
    """Give power and energy the same limits if one sets the other, and none if either has none."""
    (least_pv, least_kw, least_kwh), (pv, kw, kwh) = choice.lowest, choice.highest
    if hours := choice.duration_hours:
        least_kwh, kwh = max(least_kwh, least_kw * hours), min(kwh, kw * hours)
        least_kw, kw = least_kwh / hours, kwh / hours
    if not (kw and kwh):
        kw, kwh = least_kw, least_kwh
    pv = pv if choice.site.pv.any() else least_pv
    return replace(
        choice, lowest=Design(least_pv, least_kw, least_kwh), highest=Design(pv, kw, kwh)
    )


def _ample(choice: Choice) -> Design:
    """Return sizes that few sites would exceed."""
    site, hours = choice.site, choice.site.tariff.step_hours
    used = max(float(np.abs(site.load).sum()), 1e-3)
    pv = max(2.5 * used / max(float(site.pv.sum()), 1e-9), 2 * choice.lowest.pv_kw)
    kw = (
        max(float(np.abs(site.load).max()), 1e-6, choice.lowest.pv_kw * float(site.pv.max()))
        / hours
    )
    longest = max((float(np.maximum(outage.load, 0).sum()) for outage in choice.outages), default=0)
    kwh = max(
        6 * kw, 24 * used / len(site.load) / hours, 2 * longest, 2 * choice.lowest.battery_kwh
    )
    return Design(pv, max(1.5 * kw, 2 * choice.lowest.battery_kw), kwh)


def _narrowed(choice: Choice, limits: Design) -> Choice:
    if hours := choice.duration_hours:
        kwh = max(limits.battery_kwh, limits.battery_kw * hours)
        limits = Design(limits.pv_kw, kwh / hours, kwh)
    return replace(choice, highest=Design(*np.minimum(choice.highest, limits).tolist()))
