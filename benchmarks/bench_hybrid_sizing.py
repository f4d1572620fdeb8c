"""Sizing a year against the same model as one LP in HiGHS, and how it scales with steps."""

import numpy as np

from benchmarks.harness import Figure, best_seconds, in_turns, peak_megabytes, real_data
from tests.oracles import varghese
from tests.real_series import inline
from wattworth.schemas.hybrid_sizing import HybridSizingRequest
from wattworth.valuation import evaluate
from wattworth.valuation.engines.hybrid.milp import Model
from wattworth.valuation.models.hybrid_sizing.systems import solar_alone, with_battery


def request_for(prices, coupling, parts=1):
    """With several `parts` to an hour, each has its own price and output, so ties do not help."""
    both = []
    for name in (prices, "pv"):
        file, unit = varghese.FILES[name]
        scale = 10 if name == "wholesale" else 1
        series = inline(real_data(f"series/{file}"), unit, varghese.TIMEZONE, scale)
        hours = np.arange(len(series["values"]))
        values = np.interp(np.arange(parts * len(hours)) / parts, hours, series["values"])
        both.append(series | {"values": values.tolist(), "step_minutes": 60 // parts})
    return HybridSizingRequest.model_validate(varghese.paper_request(*both, coupling=coupling))


def against_highs(prices, coupling):
    """HiGHS is told the best solar share, and is timed without building the model."""
    request = request_for(prices, coupling)
    found = evaluate(request).candidates[0]
    system = with_battery(request, solar_alone(request), request.batteries[0])
    model = Model(system, [0.75 if coupling == "prorated" else 0.0])
    np.testing.assert_allclose(found.annual_profit, model.solve().profit, rtol=1e-4)
    assert found.optimality_gap <= 1e-4
    quick, slow = best_seconds(lambda: evaluate(request)), model.problem.solverModel.getRunTime()
    detail = f"{quick * 1e3:.0f} ms against {slow:.1f} s, at a gap of {found.optimality_gap:.4%}"
    name = f"An hourly year, {prices}, {coupling}, against one LP in HiGHS"
    return Figure(name, slow / quick, "× faster", at_least=20, detail=detail)


def quarter_hours(coupling):
    hourly, fine = (request_for("wholesale", coupling, parts) for parts in (1, 4))
    short, long = in_turns(lambda: evaluate(hourly), lambda: evaluate(fine))
    detail = f"{long * 1e3:.0f} ms against {short * 1e3:.0f} ms"
    name = f"A 15-minute year against an hourly one, {coupling}"
    return Figure(name, long / short, "× the time", at_most=6, detail=detail)


def measure():
    for coupling in ("flexible", "prorated"):
        for prices in ("retail", "wholesale"):
            yield against_highs(prices, coupling)
        yield quarter_hours(coupling)
    code = "from benchmarks.bench_hybrid_sizing import *\n"
    code += "evaluate(request_for('wholesale', 'prorated', 4))"
    name = "Peak memory for a 15-minute year"
    yield Figure(name, peak_megabytes(code), "MB", at_most=500, detail="the whole process")
