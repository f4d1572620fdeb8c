"""Running a plant without hindsight: plan on forecasts, carry out the first part, and repeat."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch import kernels
from wattworth.valuation.engines.dispatch.best import best_dispatch
from wattworth.valuation.engines.dispatch.market import Market
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant
from wattworth.valuation.engines.dispatch.programme import Allowance
from wattworth.valuation.engines.dispatch.trading import rolling_dispatch
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage

Window = tuple[Market, int]
"""The prices that a plan is made on, and the number of its steps that are carried out."""

_DAYS_REMEMBERED, _FADING, _OTHER_KIND_OF_DAY = 56, 0.9, 0.2


def day_ahead_dispatch(
    market: Market,
    plant: Plant,
    local_times: NDArray[np.datetime64],
    forbid: bool = False,
    *,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> Dispatch:
    """Fix each local day's schedule before its prices are known, and settle it at the real ones.

    A price is forecast as a weighted mean of earlier days' at that time on the clock. The plan
    covers the day and a copy of it, and ends at the final level; the last day has no copy.
    """
    return _carry_out(market, plant, _days(market, local_times), forbid, time_limit, progress)


def rolling_market_dispatch(
    market: Market,
    plant: Plant,
    known_hours: float = 24,
    horizon_hours: float = 168,
    forbid: bool = False,
    *,
    open_end: bool = True,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> Dispatch:
    """Do what `rolling_dispatch` does, in any market. A block is known as a whole."""
    if market.is_plain(plant):
        return rolling_dispatch(
            market.prices,
            market.step_hours,
            plant,
            known_hours,
            horizon_hours,
            forbid,
            open_end=open_end,
            time_limit=time_limit,
            progress=progress,
        )
    windows = _rolled(market, known_hours, horizon_hours, open_end)
    return _carry_out(market, plant, windows, forbid, time_limit, progress)


def _with_prices(market: Market, prices: Floats) -> Market:
    """Replace the prices [energy and then each reserve, step]."""
    reserves = [r._replace(prices=own) for r, own in zip(market.reserves, prices[1:], strict=True)]
    return Market(prices[0], market.step_hours, reserves)


def _days(market: Market, local_times: NDArray[np.datetime64]) -> Iterator[Window]:
    dates = local_times.astype("M8[D]")
    edges = [0, *(np.flatnonzero(np.diff(dates)) + 1).tolist(), len(dates)]
    clock = np.unique(local_times - dates, return_inverse=True)[1]
    prices = market.every_price
    seen = np.zeros((len(edges) - 1, len(prices) + 1, clock.max() + 1))
    is_working = np.is_busday(dates[edges[:-1]])
    for day, (first, stop) in enumerate(pairwise(edges)):
        past = np.arange(max(day - _DAYS_REMEMBERED, 0), day)
        weights = _FADING ** (day - past) * np.where(
            is_working[past] == is_working[day], 1, _OTHER_KIND_OF_DAY
        )
        *sums, counts = np.tensordot(weights, seen[past], 1)
        steps = np.tile(np.arange(first, stop), 1 if stop == len(dates) else 2)
        # A time of day that has not been seen yet gets the mean of those that have.
        means = np.sum(sums, axis=1, keepdims=True) / max(counts.sum(), 1e-300)
        forecast = np.where(counts > 0, sums / np.maximum(counts, 1e-300), means)
        window = _with_prices(market.part(steps), forecast[:, clock[steps]])
        is_copy = np.arange(len(steps)) >= stop - first
        apart = [r._replace(blocks=2 * r.blocks + is_copy) for r in window.reserves]
        yield window._replace(reserves=apart), stop - first
        for row, own in zip(seen[day], [*prices[:, first:stop], None], strict=True):
            row += np.bincount(clock[first:stop], own, len(row))


def _rolled(
    market: Market, known_hours: float, horizon_hours: float, open_end: bool
) -> Iterator[Window]:
    count, start = len(market.prices), 0
    known, horizon, day = (round(h / market.step_hours) for h in (known_hours, horizon_hours, 24))
    open_end = open_end and count >= 14 * day and known < min(horizon, count)
    is_edge = np.ones(count + 1, np.bool_)
    for reserve in market.reserves:
        is_edge[1:-1] &= np.diff(reserve.blocks) != 0
    edges, every = np.flatnonzero(is_edge), market.every_price
    while start < count:
        stop = int(edges[np.searchsorted(edges, min(start + known, count))])
        length = max(horizon if open_end else min(horizon, count - start), stop - start)
        steps = start + np.arange(length)
        steps -= (
            np.maximum(-((count - 1 - steps) // day), 0) * day
        )  # Beyond, the last day's blocks.
        prices = np.empty((1 + len(market.reserves), length))
        for own, row in zip(every, prices, strict=True):
            kernels.window_prices(own, start, stop - start, day, row)
        yield _with_prices(market.part(steps), prices), stop - start
        start = stop


def _carry_out(
    market: Market,
    plant: Plant,
    windows: Iterable[Window],
    forbid: bool,
    time_limit: float,
    progress: Progress,
) -> Dispatch:
    """Under a limit on cycles, no part uses more than its share and what earlier ones left over."""
    count, deadline = len(market.prices), time.monotonic() + time_limit
    allowed, cycles, start, now, plans = market.allowed_cycles(plant), 0.0, 0, plant, []
    for window, steps in windows:
        share, allowances = stage(progress, start / count, (start + steps) / count), []
        if allowed is not None:
            ends = dict.fromkeys((steps, len(window.prices)))
            # Running the store down to its final level takes cycles too.
            owed = (now.initial_level - plant.final_level) * (start + steps == count)
            spare = [allowed * (start + end) / count - cycles for end in ends]
            allowances = [
                Allowance(end, max(own, owed + 1e-7)) for end, own in zip(ends, spare, strict=True)
            ]
            allowances[-1] = allowances[-1]._replace(
                cycles=max(allowances[-1].cycles, now.initial_level - plant.final_level + 1e-7)
            )
        if not window.every_price.any():
            window = _blind(window)
        seconds = max(deadline - time.monotonic(), 0.0)
        plan = best_dispatch(
            window,
            now,
            forbid,
            allowances=allowances,
            time_limit=seconds,
            searches=False,
            progress=share,
        )
        flows = (own[:steps] for own in (plan.charge_mw, plan.discharge_mw, plan.level_mwh))
        offers = tuple(own[:steps] for own in plan.reserve_mw)
        plans.append(plan := Dispatch(0.0, *flows, plan.status, plan.gap, offers))  # type: ignore[call-arg, arg-type]
        given = market.part(slice(start, start + steps)).takings(plant, plan).given.sum()
        cycles += given / (plant.discharge_efficiency * plant.energy_mwh)
        level = min(max(plan.level_mwh[-1] / plant.energy_mwh, plant.min_level), 1.0)
        start, now = start + steps, plant._replace(initial_level=level)

    _, charge, discharge, levels, statuses, gaps, sold, _ = zip(*plans, strict=True)
    run = Dispatch(
        0.0,
        np.concatenate(charge),
        np.concatenate(discharge),
        np.concatenate(levels),
        next((status for status in statuses if status != "optimal"), "optimal"),
        sum(gaps),
        tuple(np.concatenate(own) for own in zip(*sold, strict=True)),
    )
    return run._replace(revenue=market.takings(plant, run).revenue)


def _blind(window: Market) -> Market:
    """With no prices to go by, offer nothing, and trade no more than the levels need."""
    reserves = [reserve._replace(max_share=0.0) for reserve in window.reserves]
    return Market(np.ones(len(window.prices)), window.step_hours, reserves)
