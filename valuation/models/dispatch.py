"""Kind `dispatch`: the schedule and revenue of a storage plant at given prices."""

import time

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.dispatch import (
    DispatchMonth,
    DispatchRequest,
    DispatchResult,
    DispatchSchedule,
)
from wattworth.schemas.reserves import ENERGY, WEAR
from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.schemas.storage import Foresight
from wattworth.valuation.engines.dispatch import Dispatch, Market, Plant
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.market import market_of, operate, plant_of

_LEANING = 0.25
"""The share of income from reserves at which a result depends on them."""


def evaluate(request: DispatchRequest, progress: Progress = ignore_progress) -> DispatchResult:
    """Dispatch the plant with the request's foresight and with hindsight, and total the first."""
    series, plant = request.prices.data, plant_of(request.storage)
    market = market_of(series, request.reserves)
    deadline = time.monotonic() + request.time_limit_seconds

    def run(foresight: Foresight, seconds: float, share: Progress) -> Dispatch:
        return operate(market, series, plant, foresight, request.simultaneous, seconds, share)

    if request.foresight.mode == "perfect":
        own = best = run(request.foresight, request.time_limit_seconds, progress)
    else:
        own = run(request.foresight, request.time_limit_seconds, stage(progress, 0, 0.8))
        best = run(Foresight(), max(deadline - time.monotonic(), 0.01), stage(progress, 0.8, 1))
    result = _assemble(request, market, plant, own, best)
    progress(1.0)
    return result


def _assemble(
    request: DispatchRequest, market: Market, plant: Plant, run: Dispatch, best: Dispatch
) -> DispatchResult:
    series, takings = request.prices.data, market.takings(plant, run)
    names = [product.name for product in request.reserves]
    parts = {ENERGY: takings.sales - takings.purchases, WEAR: 0.0 - takings.wear}
    parts |= zip(names, takings.reserves, strict=True)
    totals = {name: float(part.sum()) for name, part in parts.items()}
    offers = dict(zip(names, run.reserve_mw, strict=True))
    cycles = takings.given / (plant.discharge_efficiency * plant.energy_mwh)
    both = int(((run.charge_mw > 0) & (run.discharge_mw > 0)).sum())
    share = run.revenue / best.revenue if best.revenue > 0 else None
    length = f"{series.hours / 24:,.4g} days" if series.hours >= 48 else f"{series.hours:.4g} h"
    summary = (
        f"With {request.foresight.mode.replace('_', '-')} foresight the plant earns "
        f"{request.money(run.revenue)} in {length}, from {cycles.sum():,.1f} full cycles."
    )
    if names:
        summary += f" Reserves pay {request.money(sum(totals[name] for name in names))}."
    if run is not best and share is not None:
        summary += f" It makes {share:.1%} of what perfect foresight would."
    return DispatchResult(
        summary=summary,
        warnings=_warnings(request, run, best, both, float(cycles.sum()))
        + _reserve_warnings(request, totals),
        revenue=run.revenue,
        revenue_by_product=totals,
        mean_reserve_mw={name: mw.mean() for name, mw in offers.items()},
        perfect_foresight_revenue=best.revenue,
        share_of_perfect_foresight=share,
        value_of_one_more_cycle=run.cycle_value if run is best else None,
        sales=takings.sales.sum(),
        purchases=takings.purchases.sum(),
        wear_cost=takings.wear.sum(),
        charged_mwh=takings.taken.sum(),
        discharged_mwh=takings.given.sum(),
        cycles=cycles.sum(),
        simultaneous_steps=both,
        status=run.status,
        optimality_gap=run.gap / (abs(run.revenue) + run.gap) if run.gap else 0.0,
        revenue_gap=run.gap,
        monthly=_monthly(request, parts, takings.taken, takings.given, cycles),
        schedule=DispatchSchedule(
            start=series.start,
            step_minutes=series.step_minutes,
            timezone=series.timezone,
            price_per_mwh=market.prices.tolist(),
            charge_mw=run.charge_mw.tolist(),
            discharge_mw=run.discharge_mw.tolist(),
            level_mwh=run.level_mwh.tolist(),
            reserve_mw={name: mw.tolist() for name, mw in offers.items()},
            reserve_price_per_mwh={
                name: own.prices.tolist() for name, own in zip(names, market.reserves, strict=True)
            },
        ),
    )


def _monthly(
    request: DispatchRequest, parts: dict[str, Floats], *flows: Floats
) -> list[DispatchMonth]:
    months, month_of = np.unique(request.prices.data.months(), return_inverse=True)
    columns = (sum(parts.values()), *flows, *parts.values())
    totals = [np.bincount(month_of, column).tolist() for column in columns]
    return [
        DispatchMonth(
            month=str(month),
            revenue=money,
            charged_mwh=taken,
            discharged_mwh=given,
            cycles=turns,
            revenue_by_product=dict(zip(parts, split, strict=True)),
        )
        for month, money, taken, given, turns, *split in zip(months, *totals, strict=True)
    ]


def _reserve_warnings(request: DispatchRequest, totals: dict[str, float]) -> list[str]:
    sold = [product for product in request.reserves if totals[product.name] > 0]
    if not sold:
        return []
    paid, warnings = sum(totals[product.name] for product in sold), []
    if (share := paid / (paid + max(totals[ENERGY], 0))) >= _LEANING:
        warnings.append(
            f"Reserves bring {share:.0%} of the income, with every offer accepted at the given "
            "price. These markets are small and saturate as batteries are built, so past prices "
            "are no forecast, and real fleets have earned far less than such a model."
        )
    if uncalled := [product.name for product in sold if not product.deployed_share]:
        warnings.append(
            f"With no deployed_share, {', '.join(uncalled)} is never called: the same stored "
            "energy backs every block, and causes no cycles."
        )
    return [
        *warnings,
        "The split by product is not unique: where prices tie, another schedule earns the same "
        "total from other products.",
    ]


def _warnings(
    request: DispatchRequest, run: Dispatch, best: Dispatch, both: int, cycles: float
) -> list[str]:
    series, storage, foresight = request.prices.data, request.storage, request.foresight
    warnings = request.cautions()
    if foresight.mode == "day_ahead":
        if series.hours < 90 * 24:
            warnings.append(
                "Forecasts come from earlier days of the series alone. The first day has none and "
                "is idle, so a series this short understates what the plant earns."
            )
    elif foresight.mode == "perfect" or foresight.known_hours >= series.hours:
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
            f"negative prices{' or to make room for reserves' * bool(request.reserves)}. "
            'If it cannot do that, set simultaneous to "forbid".'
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
            + (
                ' To end at final_level, set foresight.series_end to "final_level". Perfect '
                "foresight does end there, so the share of it is not like for like." * int(missed)
            )
        )
    if run.status != "optimal":
        warnings.append(
            f"The search stopped at its {run.status.replace('_', ' ')}. The schedule is feasible "
            f"but not proven best: its plans may fall short by up to {request.money(run.gap)}."
        )
    if run is not best and best.status != "optimal":
        warnings.append(
            f"perfect_foresight_revenue is not proven best, and may be up to "
            f"{request.money(best.gap)} too low."
        )
    return warnings
