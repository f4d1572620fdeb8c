"""The one way in which PuLP models are solved: by HiGHS, on PuLP 3.3 or 4.

The two releases report status differently, and 3.3 calls a result cut short by the time limit
optimal, so the outcome is read from HiGHS itself. Make variables with `variables` or
`problem.add_variable`, which both releases have.
"""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import ArrayLike

from wattworth.arrays import Floats
from wattworth.valuation.engines.progress import Progress, ignore_progress

Status = Literal["optimal", "time_limit", "infeasible", "unbounded", "infeasible_or_unbounded"]

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kTimeLimit": "time_limit",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
}
_INTERRUPTS = ("kCallbackSimplexInterrupt", "kCallbackIpmInterrupt", "kCallbackMipInterrupt")


class SolverError(RuntimeError):
    """HiGHS ended without an answer to trust."""


class Outcome(NamedTuple):
    """How a solve ended, in the problem's own sense and with its constant term."""

    status: Status
    """`optimal` means proven to within the gap asked for."""
    objective: float | None
    """None if no feasible point was found; the variables' values then mean nothing."""
    bound: float | None
    """What no solution can beat; None if nothing is proven."""

    @property
    def gap(self) -> float | None:
        """Return the distance from objective to bound, as a share of the larger in size."""
        if self.objective is None or self.bound is None:
            return None
        size = max(abs(self.objective), abs(self.bound))
        return abs(self.bound - self.objective) / size if size else 0.0


def variables(
    problem: pulp.LpProblem,
    name: str,
    count: int,
    low: ArrayLike = 0.0,
    high: ArrayLike = math.inf,
    *,
    integer: bool = False,
) -> list[pulp.LpVariable]:
    """Add `count` variables. The bounds are broadcast, and may be infinite."""
    lows, highs = (
        [bound if math.isfinite(bound) else None for bound in np.broadcast_to(side, count).tolist()]
        for side in (low, high)
    )
    kind = "Integer" if integer else "Continuous"
    return [problem.add_variable(f"{name}_{i}", lows[i], highs[i], kind) for i in range(count)]


def values(solved: Iterable[pulp.LpVariable]) -> Floats:
    """Read variables after a solve. PuLP 3.3 gives NaN for one that the problem never uses."""
    return np.array([variable.varValue for variable in solved], np.float64)


class _Watch:
    """Calls `progress` from inside HiGHS, and holds what it raises until HiGHS has stopped."""

    def __init__(self, progress: Progress, time_limit: float) -> None:
        self.progress, self.time_limit = progress, time_limit
        self.started = self.due = time.monotonic()
        self.raised: BaseException | None = None

    def __call__(self, _kind: int, _text: str, _state: Any, orders: Any, _data: Any) -> None:
        now = time.monotonic()
        if self.raised is None and now >= self.due:
            self.due = now + 0.1
            try:
                self.progress(min((now - self.started) / self.time_limit, 1.0))
            except BaseException as error:
                self.raised = error
        if self.raised is not None:
            orders.user_interrupt = True


def solve(
    problem: pulp.LpProblem,
    *,
    time_limit: float = math.inf,
    relative_gap: float = 1e-6,
    absolute_gap: float = 0.0,
    progress: Progress = ignore_progress,
    options: Mapping[str, float | str | bool] | None = None,
) -> Outcome:
    """Solve `problem` and set its variables. `options` go to HiGHS under its own names.

    `progress` gets the share of `time_limit` (seconds) used; what it raises stops the solver.
    """
    progress(0.0)
    watch = _Watch(progress, time_limit)
    extras: dict[str, Any] = dict(options or {})
    if progress is not ignore_progress:
        kinds = [getattr(highspy.cb.HighsCallbackType, name) for name in _INTERRUPTS]
        extras |= {"callbackTuple": (watch, None), "callbacksToActivate": kinds}
    limit = time_limit if math.isfinite(time_limit) else None
    gaps = {"gapRel": relative_gap, "gapAbs": absolute_gap}
    problem.solve(pulp.HiGHS(msg=False, timeLimit=limit, **gaps, **extras))
    if watch.raised is not None:
        raise watch.raised
    return _outcome(problem)


def solve_sparse(
    costs: Floats,
    matrix: Any,
    rows: tuple[ArrayLike, ArrayLike],
    columns: tuple[ArrayLike, ArrayLike],
    integers: Iterable[int] = (),
    options: Mapping[str, float | str | bool] | None = None,
) -> tuple[Floats | None, float]:
    """Minimise over a SciPy matrix's ranges. Return the best point found, if any, and a bound."""
    matrix, model, highs = matrix.tocsc(), highspy.HighsLp(), highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = costs
    model.row_lower_, model.row_upper_ = (np.full(matrix.shape[0], side, float) for side in rows)
    model.col_lower_, model.col_upper_ = (np.full(matrix.shape[1], side, float) for side in columns)
    entries = model.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    if whole := set(integers):
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[at in whole] for at in range(len(costs))]
    for name, value in {"output_flag": False, **(options or {})}.items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.run()
    info, is_optimal = highs.getInfo(), highs.getModelStatus().name == "kOptimal"
    if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
        return None, -math.inf
    proven = info.objective_function_value if is_optimal else -math.inf
    return np.array(highs.getSolution().col_value), info.mip_dual_bound if whole else proven


def _outcome(problem: pulp.LpProblem) -> Outcome:
    highs = problem.solverModel
    ending, info = highs.getModelStatus(), highs.getInfo()
    if ending.name not in _STATUSES:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(ending)}")
    status = _STATUSES[ending.name]
    if status not in ("optimal", "time_limit"):
        return Outcome(status, None, None)

    # PuLP 3.3 hands HiGHS a minimisation without the constant; PuLP 4 hands it over as it is.
    maximised = highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize
    sign = 1 if maximised == (problem.sense == pulp.LpMaximize) else -1
    constant = 0.0 if problem.objective is None else problem.objective.constant
    offset = highs.getObjectiveOffset()[1]

    def restated(value: float) -> float | None:
        return float(sign * (value - offset) + constant) if math.isfinite(value) else None

    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    objective = restated(info.objective_function_value) if feasible or status == "optimal" else None
    if problem.isMIP():
        return Outcome(status, objective, restated(info.mip_dual_bound))
    return Outcome(status, objective, objective if status == "optimal" else None)
