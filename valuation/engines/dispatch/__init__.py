"""Dispatch of one store, for energy and reserves. `twin` holds the same model for HiGHS."""

from wattworth.valuation.engines.dispatch.best import best_dispatch
from wattworth.valuation.engines.dispatch.market import Market, Reserve, Takings
from wattworth.valuation.engines.dispatch.planning import (
    day_ahead_dispatch,
    rolling_market_dispatch,
)
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant
from wattworth.valuation.engines.dispatch.store import InfeasibleError, StoreSolution, solve_store
from wattworth.valuation.engines.dispatch.trading import (
    perfect_dispatch,
    rolling_dispatch,
    rolling_revenue,
)

__all__ = [
    "Dispatch",
    "InfeasibleError",
    "Market",
    "Plant",
    "Reserve",
    "StoreSolution",
    "Takings",
    "best_dispatch",
    "day_ahead_dispatch",
    "perfect_dispatch",
    "rolling_dispatch",
    "rolling_market_dispatch",
    "rolling_revenue",
    "solve_store",
]
