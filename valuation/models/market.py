"""A request's plant, prices and foresight as the dispatch engine takes them."""

import math
from collections.abc import Sequence

from wattworth.schemas.common import FieldPath
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.reserves import ReserveProduct
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.storage import Foresight, Simultaneous, Storage
from wattworth.valuation.engines.dispatch import (
    Dispatch,
    InfeasibleError,
    Market,
    Plant,
    Reserve,
    best_dispatch,
    day_ahead_dispatch,
    rolling_market_dispatch,
)
from wattworth.valuation.engines.progress import Progress, ignore_progress


def plant_of(storage: Storage) -> Plant:
    """Turn a request's plant into the engine's."""
    return Plant(**storage.model_dump() | {"final_level": storage.end_level})


def market_of(prices: TimeSeries, reserves: Sequence[ReserveProduct] = ()) -> Market:
    """Lay the products on the steps and the clock of the energy prices."""
    products = [
        Reserve(
            product.prices_on(prices),
            product.direction,
            product.hold_hours,
            product.blocks_on(prices),
            product.max_share,
            product.deployed_share,
        )
        for product in reserves
    ]
    return Market(prices.per_mwh(), prices.step_hours, products)


def operate(
    market: Market,
    series: TimeSeries,
    storage: Storage | Plant,
    foresight: Foresight,
    simultaneous: Simultaneous,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
    path: FieldPath = ("storage",),
) -> Dispatch:
    """Run a plant in a market whose clock is that of `series`. `path` leads to the plant."""
    plant = storage if isinstance(storage, Plant) else plant_of(storage)
    forbid = simultaneous == "forbid"
    try:
        if foresight.mode == "perfect":
            return best_dispatch(market, plant, forbid, time_limit=time_limit, progress=progress)
        if foresight.mode == "day_ahead":
            clock = series.local_times()
            return day_ahead_dispatch(
                market, plant, clock, forbid, time_limit=time_limit, progress=progress
            )
        return rolling_market_dispatch(
            market,
            plant,
            foresight.known_hours,
            foresight.horizon_hours,
            forbid,
            open_end=foresight.series_end == "open",
            time_limit=time_limit,
            progress=progress,
        )
    except InfeasibleError:
        span = "the series" if foresight.mode == "perfect" else "one of the plans"
        raise InvalidInput.at(
            (*path, "final_level"),
            f"unreachable by the end of {span}, with this power, self_discharge_per_day and "
            "max_cycles_per_year; bring it nearer to initial_level, or ease those",
        ) from None
