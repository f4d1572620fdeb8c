"""The best sizes for a site, and the range of sizes that are almost as good."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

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
        found = search.outcome() if search.best else found
        binds = _binding(choice, within, found.design if found else within.highest)
        if not binds.any() or time.monotonic() > deadline:
            break
        within = _widened(choice, within, binds)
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
    for done, (at, side) in enumerate(np.ndindex(3, 2)):
        limit = (choice.lowest, choice.highest)[side][at]
        if best.design[at] == limit or (at == 1 and choice.duration_hours):
            continue
        near = 2e-3 * max(best.design[at], 1e-3 * within.highest[at])
        share = stage(progress, done / 6, (done + 1) / 6)
        for _ in range(_WIDENINGS):
            programme = Programme(within, best, budget=best.cost + slack)
            programme.chain.objective = programme.sizes[at].times(1 - 2 * side)
            picks, close = programme.picks_for(best), partial(_constant, near)
            found = chain.solve(
                programme.chain, close, fixed=picks, deadline=deadline, progress=share
            )
            if not found.is_feasible:
                break
            design = programme.design(found)
            ends[side, at] = limit if abs(design[at] - limit) <= near else design[at]
            if not (binds := _binding(choice, within, design)).any():
                break
            within = _widened(choice, within, binds)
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
    if site.battery.grid_export and (site.tariff.sell > site.tariff.cheapest_buy()).any():
        kw *= 16  # Reselling may pay only for a battery that dwarfs the load.
        kwh = max(kwh, 1.5 * kw)
    return Design(pv, max(1.5 * kw, 2 * choice.lowest.battery_kw), kwh)


def _narrowed(choice: Choice, limits: Design) -> Choice:
    if hours := choice.duration_hours:
        kwh = max(limits.battery_kwh, limits.battery_kw * hours)
        limits = Design(limits.pv_kw, kwh / hours, kwh)
    return replace(choice, highest=Design(*np.minimum(choice.highest, limits).tolist()))


def _binding(choice: Choice, within: Choice, design: Design) -> NDArray[np.bool_]:
    """Say which sizes are close to a limit that is not the caller's."""
    limits = np.array(within.highest)
    return np.asarray((limits < choice.highest) & (0.9 * limits < design))


def _widened(choice: Choice, within: Choice, binds: NDArray[np.bool_]) -> Choice:
    return _narrowed(choice, Design(*np.where(binds, _WIDER, 1) * within.highest))


def _constant(value: float, _: float) -> float:
    return value
