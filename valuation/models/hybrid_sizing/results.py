"""Designs, restated as the result."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.hybrid_sizing import HybridSizingRequest, HybridSizingResult
from wattworth.schemas.hybrid_sizing.request import NO_STORAGE
from wattworth.schemas.hybrid_sizing.result import Candidate, HybridSchedule
from wattworth.valuation.engines.hybrid import Design, Flows, System
from wattworth.valuation.engines.hybrid.system import gap_base
from wattworth.valuation.models.hybrid_sizing.advice import (
    advice,
    cycle_warnings,
)

Solved = tuple[System, Design]


def assemble(request: HybridSizingRequest, solved: list[Solved]) -> HybridSizingResult:
    """Rank the designs, the first of which has no storage."""
    alone = solved[0][1].profit
    # A battery must beat no storage by more than rounding error.
    profits = [alone + 1e-8 * solved[0][0].money_unit, *(d.profit for _, d in solved[1:])]
    order = sorted(range(len(solved)), key=lambda index: -profits[index])
    names = [NO_STORAGE, *(battery.name for battery in request.batteries)]
    every = [
        _candidate(name, order.index(index) + 1, *solved[index], alone)
        for index, name in enumerate(names)
    ]
    best, (system, design), series = every[order[0]], solved[order[0]], request.aligned()[0]
    flows = design.flows._asdict() | {
        "curtailed_kw": _curtailed(system, design.flows),
        "net_export_kw": design.flows.net_export_kw,
    }
    return HybridSizingResult(
        **advice(request, every, system),
        warnings=request.cautions()
        + _design_warnings(request, every, solved, best)
        + cycle_warnings(request, best, system, design),
        best=best,
        no_storage=every[0],
        candidates=every[1:],
        schedule=HybridSchedule(
            start=series.start,
            step_minutes=series.step_minutes,
            timezone=series.timezone,
            price_per_kwh=series.per_kwh().tolist(),
            **{name: values.tolist() for name, values in flows.items()},
        ),
    )


def _curtailed(system: System, flows: Flows) -> Floats:
    unused = system.pv_kw - flows.pv_export_kw - flows.pv_charge_kw
    return np.where(unused > 1e-9 * system.power_unit, unused, 0.0)


def _candidate(name: str, rank: int, system: System, design: Design, alone: float) -> Candidate:
    sizes, flows, hours = design.sizes, design.flows, system.hours_per_step
    net = flows.net_export_kw
    net[np.abs(net) < 1e-9 * system.power_unit] = 0.0
    sold, bought = np.maximum(net, 0) * hours, np.maximum(-net, 0) * hours
    sales, purchases = float(system.prices @ sold), float(system.prices @ bought)
    as_it_comes = float(system.prices @ system.pv_kw) * hours
    charge = flows.pv_charge_kw + flows.grid_charge_kw
    charged, discharged = charge.sum() * hours, flows.discharge_kw.sum() * hours
    inverter_cost, power_cost, energy_cost = np.multiply(system.unit_costs, sizes)
    capital, credit = system.capital_cost(sizes), system.credit.earned(flows.solar_share)
    capacity = system.capacity_kw(sizes)
    return Candidate(
        technology=name,
        rank=rank,
        **sizes._asdict(),
        duration_hours=sizes.energy_kwh / sizes.power_kw if sizes.power_kw else None,
        annual_profit=design.profit,
        energy_revenue=sales - purchases,
        sales=sales,
        purchases=purchases,
        capacity_revenue=system.capacity_payment * capacity,
        capital_cost=capital,
        pv_cost=system.pv_cost,
        power_cost=inverter_cost + power_cost,
        energy_cost=energy_cost,
        tax_credit=credit * capital,
        tax_credit_rate=credit,
        solar_share=flows.solar_share,
        capacity_value_kw=capacity,
        battery_capacity_value_kw=system.battery_capacity_kw(sizes),
        gain_over_solar_alone=design.profit - alone,
        revenue_gain_share=(sales - purchases) / as_it_comes - 1 if as_it_comes > 1e-9 else None,
        curtailed_kwh=_curtailed(system, flows).sum() * hours,
        daily_stored_kwh=charge.mean() * 24,
        losses_kwh=charged * (1 - system.charge_efficiency)
        + discharged * (1 / system.discharge_efficiency - 1),
        average_buying_price_per_kwh=purchases / bought.sum() if bought.any() else None,
        average_selling_price_per_kwh=sales / sold.sum() if sold.any() else None,
        simultaneous_steps=int(((charge > 0) & (flows.discharge_kw > 0)).sum()),
        status=design.status,
        profit_bound=design.bound,
        optimality_gap=(design.bound - design.profit) / gap_base(design.profit, system.money_unit),
    )


def _design_warnings(
    request: HybridSizingRequest, every: list[Candidate], solved: list[Solved], best: Candidate
) -> list[str]:
    warnings = []
    if best.technology != NO_STORAGE:
        warnings.append(
            "The schedule uses hindsight: every price and all PV output are known in advance, so a "
            "real battery would earn less."
        )
    if best.simultaneous_steps:
        warnings.append(_both_ways_warning(best, *solved[every.index(best)]))
    for candidate, (system, _) in zip(every[1:], solved[1:], strict=True):
        if candidate.status != "optimal":
            shortfall = request.money(candidate.profit_bound - candidate.annual_profit)
            warnings.append(
                f"The search for {candidate.technology} stopped at its "
                f"{candidate.status.replace('_', ' ')}. Its design is feasible but not proven "
                f"best: the gap is {candidate.optimality_gap:.3%}, or {shortfall} a year."
            )
        for field, size, most in (
            ("max_power_kw", candidate.power_kw, system.max_power_kw),
            ("max_energy_kwh", candidate.energy_kwh, system.max_energy_kwh),
        ):
            if getattr(request, field) is None and size >= 0.999 * most:
                warnings.append(
                    f"{candidate.technology} is held back by the default {field}, {most:,.6g}."
                )
        longest = max(system.durations or [0])
        if request.duration_hours is None and 0 < longest <= (candidate.duration_hours or 0) + 1e-6:
            warnings.append(
                f"{candidate.technology} takes the longest default duration; list longer ones in "
                "duration_hours."
            )
    return warnings


def _both_ways_warning(best: Candidate, system: System, design: Design) -> str:
    warning = (
        f"In {best.simultaneous_steps:,} of the steps the battery charges and discharges at once, "
        "as the paper allows."
    )
    if system.credit.min_solar_share is not None:
        flows, round_trip = design.flows, system.charge_efficiency * system.discharge_efficiency
        passed = np.minimum(flows.pv_charge_kw, flows.discharge_kw / round_trip)
        share = flows._replace(pv_charge_kw=flows.pv_charge_kw - passed).solar_share
        if share is not None:
            warning += f" Without the PV that only passes through, its solar share is {share:.1%}."
    return warning + ' To rule this out, use method "milp" with simultaneous "forbid".'
