"""Kind `dispatch`: the schedule and revenue of a storage plant at given prices."""

import numpy as np

from wattworth.schemas.dispatch import (
    DispatchMonth,
    DispatchRequest,
    DispatchResult,
    DispatchSchedule,
)
from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.valuation.engines.dispatch import Dispatch, Plant
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.market import market_of, operate, plant_of


def evaluate(request: DispatchRequest, progress: Progress = ignore_progress) -> DispatchResult:
    """Dispatch the plant with the request's foresight, and total the schedule."""
    series, foresight, plant = request.prices.data, request.foresight, plant_of(request.storage)
    seconds = request.time_limit_seconds
    run = operate(
        market_of(series), series, plant, foresight, request.simultaneous, seconds, progress
    )
    result = _assemble(request, plant, run)
    progress(1.0)
    return result


def _assemble(request: DispatchRequest, plant: Plant, run: Dispatch) -> DispatchResult:
    series, kept = request.prices.data, 1 - plant.transmission_loss
    charged, discharged = run.charge_mw * series.step_hours, run.discharge_mw * series.step_hours
    sales = plant.availability * series.per_mwh() * discharged * kept
    purchases = plant.availability * series.per_mwh() * charged / kept
    wear = plant.availability * plant.cycle_cost_per_mwh * discharged
    cycles = discharged / (plant.discharge_efficiency * plant.energy_mwh)
    months, month_of = np.unique(series.months(), return_inverse=True)
    totals = [
        np.bincount(month_of, part).tolist()
        for part in (sales - purchases - wear, charged, discharged, cycles)
    ]
    both = int(((charged > 0) & (discharged > 0)).sum())
    length = f"{series.hours / 24:,.4g} days" if series.hours >= 48 else f"{series.hours:.4g} h"
    return DispatchResult(
        summary=(
            f"With {request.foresight.mode} foresight the plant earns {request.money(run.revenue)} "
            f"in {length}, from {cycles.sum():,.1f} full cycles."
        ),
        warnings=_warnings(request, run, both, float(cycles.sum())),
        revenue=run.revenue,
        sales=sales.sum(),
        purchases=purchases.sum(),
        wear_cost=wear.sum(),
        charged_mwh=charged.sum(),
        discharged_mwh=discharged.sum(),
        cycles=cycles.sum(),
        simultaneous_steps=both,
        status=run.status,
        optimality_gap=run.gap / (abs(run.revenue) + run.gap) if run.gap else 0.0,
        revenue_gap=run.gap,
        monthly=[
            DispatchMonth(
                month=str(month),
                revenue=money,
                charged_mwh=taken,
                discharged_mwh=given,
                cycles=turns,
            )
            for month, money, taken, given, turns in zip(months, *totals, strict=True)
        ],
        schedule=DispatchSchedule(
            start=series.start,
            step_minutes=series.step_minutes,
            timezone=series.timezone,
            price_per_mwh=series.per_mwh().tolist(),
            charge_mw=run.charge_mw.tolist(),
            discharge_mw=run.discharge_mw.tolist(),
            level_mwh=run.level_mwh.tolist(),
        ),
    )


def _warnings(request: DispatchRequest, run: Dispatch, both: int, cycles: float) -> list[str]:
    series, storage, foresight = request.prices.data, request.storage, request.foresight
    warnings = request.cautions()
    if foresight.mode == "perfect" or foresight.known_hours >= series.hours:
        warnings.append(
            "Perfect foresight uses hindsight: every price is known in advance, so a real plant "
            "would earn less."
        )
    elif foresight.horizon_hours > foresight.known_hours:
        warnings.append(
            "The forecasts of the first two weeks borrow their history from the series' last two."
            if series.hours >= 14 * 24
            else "The series is shorter than two weeks, so forecasts use the two days before."
        )
    if both:
        warnings.append(
            f"In {both:,} of the steps the plant charges and discharges at once, to burn energy at "
            'negative prices. If it cannot do that, set simultaneous to "forbid".'
        )
    if not storage.cycle_cost_per_mwh and series.hours >= 24:
        worn = wear_warnings(cycles / series.years, None, "The plant")
        warnings += [f"{words} To count it, set storage.cycle_cost_per_mwh." for words in worn]
    gained = run.level_mwh[-1] - storage.initial_level * storage.energy_mwh
    if abs(gained) > 1e-6 * storage.energy_mwh:
        missed = abs(run.level_mwh[-1] / storage.energy_mwh - storage.end_level) > 1e-6
        warnings.append(
            f"The store ends with {abs(gained):,.6g} MWh {'more' if gained > 0 else 'less'} than "
            f"it starts with, and revenue includes {'buying' if gained > 0 else 'selling'} that."
            + (' To end at final_level, set foresight.series_end to "final_level".' * int(missed))
        )
    if run.status != "optimal":
        warnings.append(
            f"The search stopped at its {run.status.replace('_', ' ')}. The schedule is feasible "
            f"but not proven best: its plans may fall short by up to {request.money(run.gap)}."
        )
    return warnings
