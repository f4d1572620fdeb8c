"""The best schedule at known prices, by the quickest method that can find it."""

import math
import time
from collections.abc import Sequence

import numpy as np

from wattworth.valuation.engines.dispatch.market import Market
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant
from wattworth.valuation.engines.dispatch.programme import (
    CHARGING,
    DISCHARGING,
    Allowance,
    Programme,
)
from wattworth.valuation.engines.dispatch.store import InfeasibleError
from wattworth.valuation.engines.dispatch.trading import perfect_dispatch
from wattworth.valuation.engines.dispatch.twin import solve_market
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage

_PROVEN = 1e-6
"""The share of the revenue that counts as no gap."""
_ROUNDS, _MOST_SEARCHED_STEPS = 4, 800


def best_dispatch(
    market: Market,
    plant: Plant,
    forbid: bool = False,
    *,
    allowances: Sequence[Allowance] | None = None,
    time_limit: float = math.inf,
    searches: bool = True,
    progress: Progress = ignore_progress,
) -> Dispatch:
    """Sell energy and reserves with perfect foresight. `allowances` replace the limit on cycles.

    With `forbid`, steps that go both ways are held to one, in rounds. On a short series HiGHS then
    closes what gap is left, if `searches`.
    """
    if market.is_plain(plant):
        prices, hours = market.prices, market.step_hours
        return perfect_dispatch(
            prices, hours, plant, forbid, time_limit=time_limit, progress=progress
        )
    deadline, count = time.monotonic() + time_limit, len(market.prices)
    if allowances is None:
        cycles = market.allowed_cycles(plant)
        allowances = [] if cycles is None else [Allowance(count, cycles)]
    run, bound = Programme(market, plant, allowances).solve(
        stage(progress, 0, 0.3 if forbid else 1)
    )
    if not forbid or not (run.charge_mw * run.discharge_mw).any():
        return run

    found = _one_way(market, plant, allowances, run, stage(progress, 0.3, 0.9))
    is_short = searches and count <= _MOST_SEARCHED_STEPS
    if found is None or (is_short and bound - found.revenue > _PROVEN * abs(bound)):
        seconds, share = max(deadline - time.monotonic(), 0.01), stage(progress, 0.9, 1)
        exact, proven = solve_market(market, plant, allowances, True, seconds, share)
        found = max(filter(None, (found, exact)), key=lambda own: own.revenue, default=None)
        bound = min(bound, proven)
    if found is None:
        raise InfeasibleError("no schedule that goes one way in each step was found")
    if (gap := bound - found.revenue) <= _PROVEN * abs(bound):
        return found
    return found._replace(status="time_limit" if is_short else "size_limit", gap=gap)


def _one_way(
    market: Market, plant: Plant, allowances: Sequence[Allowance], run: Dispatch, progress: Progress
) -> Dispatch | None:
    """Hold each step that goes both ways to the way in which it moves the level; at last, all."""
    ways = np.zeros(len(market.prices), np.int64)
    for done in range(_ROUNDS):
        stores = run.charge_mw * plant.charge_efficiency * plant.discharge_efficiency
        held = (run.charge_mw * run.discharge_mw > 0) | (done + 1 == _ROUNDS)
        own = np.where(stores >= run.discharge_mw, CHARGING, DISCHARGING)
        ways = np.where(held & (ways == 0), own, ways)
        try:
            share = stage(progress, done / _ROUNDS, (done + 1) / _ROUNDS)
            run, _ = Programme(market, plant, allowances, ways).solve(share)
        except InfeasibleError:
            return None
        if not (run.charge_mw * run.discharge_mw).any():
            break
    return run
