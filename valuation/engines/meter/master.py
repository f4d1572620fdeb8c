"""Choosing a sheet's binaries, knowing the stages only through the cuts that solves have proven."""

import numpy as np
from scipy import sparse

from wattworth.arrays import Floats
from wattworth.valuation.engines import linear
from wattworth.valuation.engines.chain import Chain, Solution
from wattworth.valuation.engines.chain.border import Border, as_matrix

_BRANCH_AT_ONCE = {
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
"""On models this small, HiGHS's heuristics take far longer than its search."""


class Master:
    """Outer approximation (Duran and Grossmann, 1986), with a cut for each run of each solve."""

    def __init__(self, chain: Chain) -> None:
        self._chain, border = chain, Border(chain, {})
        met = np.bincount(border.members.ravel(), minlength=border.size)[border.multipliers]
        self._is_by_run = bool((met <= 1).all())
        self._slopes: list[Floats] = []
        self._floors: list[Floats] = []

    def learn(self, solution: Solution) -> None:
        """Take in a solve's cuts."""
        slopes, floors = solution.slopes, solution.floors
        if not self._is_by_run:
            slopes, floors = slopes.sum(axis=0, keepdims=True), floors.sum(keepdims=True)
        if np.isfinite(slopes).all() and np.abs(slopes).max() < 1e9 and np.isfinite(floors).all():
            self._slopes.append(np.hstack([slopes, -np.eye(len(floors))]))
            self._floors.append(floors)

    def propose(self, seconds: float, gap: float) -> tuple[dict[int, float] | None, float]:
        """Return the most promising binaries, and a bound on the objective with any."""
        if not self._floors:
            return None, -np.inf
        sheet, objective, runs = self._chain.sheet, self._chain.objective, len(self._floors[0])
        columns, endless = len(sheet.lows) + runs, np.full(runs, np.inf)
        costs = as_matrix([objective], columns).toarray()[0]
        costs[-runs:] = 1
        rows = sparse.vstack(
            [as_matrix(sheet.rows, columns), sparse.csr_array(np.vstack(self._slopes))]
        )
        limits = -np.concatenate([[row.constant for row in sheet.rows], *self._floors])
        lows, highs = np.append(sheet.lows, -endless), np.append(sheet.highs, endless)
        options = {"time_limit": max(seconds, 0.01), "mip_abs_gap": gap, "mip_rel_gap": 0.0}
        values, bound = linear.solve_sparse(
            costs, rows, (-np.inf, limits), (lows, highs), sheet.binaries, options | _BRANCH_AT_ONCE
        )
        if values is None:
            return None, -np.inf
        picks = {at: float(round(values[at])) for at in sheet.binaries}
        return picks, bound + objective.constant
