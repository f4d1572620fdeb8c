"""Kind `hybrid-sizing`: the best inverter and battery for a PV array, by technology."""

import math
import time

import numpy as np

from wattworth.schemas.hybrid_sizing import HybridSizingRequest, HybridSizingResult
from wattworth.valuation.engines.hybrid import Design, System, best_design, best_without_storage
from wattworth.valuation.engines.hybrid.milp import Model
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.hybrid_sizing.results import assemble
from wattworth.valuation.models.hybrid_sizing.systems import solar_alone, with_battery


def evaluate(
    request: HybridSizingRequest, progress: Progress = ignore_progress
) -> HybridSizingResult:
    """Size the system for each technology and for none, and rank them."""
    deadline = time.monotonic() + request.time_limit_seconds
    plain = solar_alone(request)
    solved = [(plain, best_without_storage(plain))]
    count = len(request.batteries)
    for index, battery in enumerate(request.batteries):
        system = with_battery(request, plain, battery)
        seconds = max(deadline - time.monotonic(), 1e-3) / (count - index)
        part = stage(progress, index / count, (index + 1) / count)
        if request.method == "fast":
            design = best_design(system, request.relative_gap, seconds, part)
        else:
            design = _by_milp(request, system, seconds, part)
        solved.append((system, design))
    result = assemble(request, solved)
    progress(1.0)
    return result


def _by_milp(
    request: HybridSizingRequest, system: System, seconds: float, progress: Progress
) -> Design:
    lowest, shares = system.credit.min_solar_share, [0.0]
    if lowest is not None:
        shares = np.unique(np.linspace(lowest, 1, request.solar_share_points)).tolist()
    model = Model(system, shares, forbid=request.simultaneous == "forbid")
    design = model.solve(request.relative_gap, seconds, progress)
    if math.isinf(design.bound):
        # HiGHS has proved nothing yet. The search relaxes this model, so its bound holds here too.
        relaxed = best_design(system, 1e-3, 10.0, stage(progress, 1.0, 1.0))
        design = design._replace(bound=max(relaxed.bound, design.profit))
    return design
