"""Exact dispatch of one store, without a solver. `twin` holds the same model for HiGHS."""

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
    "Plant",
    "StoreSolution",
    "perfect_dispatch",
    "rolling_dispatch",
    "rolling_revenue",
    "solve_store",
]
