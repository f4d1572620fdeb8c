"""A plant trading at given prices, with perfect or rolling foresight (Fertig et al., 2012)."""

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch import kernels
from wattworth.valuation.engines.dispatch.one_way import one_way_changes
from wattworth.valuation.engines.dispatch.plant import (
    Dispatch,
    Plant,
    Status,
    Terms,
    flows_of,
    relaxed,
    terms_of,
)
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage

_STEPS_PER_CALL = 500_000
"""Steps planned between two reports of progress."""


def perfect_dispatch(
    prices: ArrayLike,
    step_hours: float,
    plant: Plant,
    forbid: bool = False,
    *,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> Dispatch:
    """Find the best schedule for prices per MWh that are all known in advance.

    With `forbid` no step both charges and discharges; `time_limit`, in seconds, bounds that search.
    """
    prices, terms = _checked(prices), terms_of(plant, step_hours)
    if not forbid:
        return _dispatch(prices, step_hours, plant, terms, forbid, relaxed(prices, terms)[0])
    found = one_way_changes(prices, terms, time.monotonic() + time_limit, progress)
    return _dispatch(prices, step_hours, plant, terms, forbid, *found)


def rolling_dispatch(
    prices: ArrayLike,
    step_hours: float,
    plant: Plant,
    known_hours: float = 24,
    horizon_hours: float = 168,
    forbid: bool = False,
    *,
    open_end: bool = True,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> Dispatch:
    """Plan `horizon_hours` to end at the final level, carry out `known_hours`, and repeat.

    Beyond the known hours, a price is forecast as the mean of the last two known at the same time
    of the week; the first two weeks borrow that history from the last two.

    With `open_end` the last windows run past the series on forecasts, as for a plant that carries
    on, and the schedule ends wherever they leave it. Otherwise they stop with the series, at the
    final level. They always stop there if nothing is forecast or the series is under two weeks;
    such a short series forecasts by the time of day, and borrows nothing.
    """
    prices, terms = _checked(prices), terms_of(plant, step_hours)
    found = _roll(
        prices,
        step_hours,
        terms,
        known_hours,
        horizon_hours,
        open_end,
        forbid,
        time_limit,
        progress,
    )
    return _dispatch(prices, step_hours, plant, terms, forbid, *found)


def rolling_revenue(
    prices: ArrayLike,
    step_hours: float,
    plant: Plant,
    known_hours: float = 24,
    horizon_hours: float = 168,
    forbid: bool = False,
    *,
    open_end: bool = True,
    progress: Progress = ignore_progress,
) -> float:
    """Return the revenue of `rolling_dispatch`, with no time limit."""
    prices, terms = _checked(prices), terms_of(plant, step_hours)
    change, status, _ = _roll(
        prices, step_hours, terms, known_hours, horizon_hours, open_end, forbid, math.inf, progress
    )
    if status != "optimal":
        raise ValueError("a window is too large to solve with simultaneous flows forbidden")
    return plant.availability * flows_of(prices, terms, change, forbid)[0]


def _checked(prices: ArrayLike) -> Floats:
    prices = np.require(prices, np.float64, ["C", "W"])
    if prices.ndim != 1 or not len(prices) or not np.isfinite(prices).all():
        raise ValueError("prices must be a row of at least one finite number")
    return prices


def _roll(
    prices: Floats,
    step_hours: float,
    terms: Terms,
    known_hours: float,
    horizon_hours: float,
    open_end: bool,
    forbid: bool,
    time_limit: float,
    progress: Progress,
) -> tuple[Floats, Status, float]:
    known, horizon, day = (round(hours / step_hours) for hours in (known_hours, horizon_hours, 24))
    if not 1 <= known <= horizon or day < 1:
        raise ValueError("known_hours must be at least one step and at most horizon_hours")
    count, packed, deadline = len(prices), np.array(terms), time.monotonic() + time_limit
    open_end = open_end and count >= 14 * day and known < min(horizon, count)
    change, start, level, gap = np.empty(count), 0, 0.0, 0.0
    status: Status = "optimal"
    while start < count:
        progress(start / count)
        stop = min(count, start + known * max(1, _STEPS_PER_CALL // horizon))
        start, level = kernels.roll(
            prices, packed, known, horizon, day, open_end, forbid, start, stop, level, change
        )
        if start < stop:
            window = np.empty(horizon if open_end else min(horizon, count - start))
            kernels.window_prices(prices, start, known, day, window)
            waiting = stage(progress, start / count, start / count)
            plan, outcome, short = one_way_changes(
                window, terms.seen_from(level), deadline, waiting
            )
            plan = plan[: min(known, count - start)]
            change[start : start + known] = plan
            level = min(max(level + float(plan.sum()), terms.floor), terms.ceiling)
            start, gap = start + known, gap + short
            status = status if outcome == "optimal" else outcome
    return change, status, gap


def _dispatch(
    prices: Floats,
    step_hours: float,
    plant: Plant,
    terms: Terms,
    forbid: bool,
    change: Floats,
    status: Status = "optimal",
    gap: float = 0.0,
) -> Dispatch:
    revenue, (stored, drawn) = flows_of(prices, terms, change, forbid)
    level = plant.initial_level * plant.energy_mwh + change.cumsum()
    return Dispatch(
        plant.availability * revenue,
        np.minimum(stored * (1 / (plant.charge_efficiency * step_hours)), plant.charge_mw),
        np.minimum(drawn * (plant.discharge_efficiency / step_hours), plant.discharge_mw),
        level.clip(plant.min_level * plant.energy_mwh, plant.energy_mwh),
        status,
        plant.availability * gap,
    )
