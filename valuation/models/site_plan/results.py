"""From the bills and the plan to the result that users read."""

from typing import Any

import numpy as np

from wattworth.schemas.advice import Advice
from wattworth.schemas.site.offers import SIZE_FIELDS
from wattworth.schemas.site_plan import (
    BillResult,
    Configuration,
    SitePlanRequest,
    SitePlanResult,
    Sizes,
)
from wattworth.schemas.site_plan.result import PickedSizes
from wattworth.valuation.models.money import returns
from wattworth.valuation.models.site.backup import backup_of
from wattworth.valuation.models.site.bills import Bills, Outcome
from wattworth.valuation.models.site.cautions import cautions
from wattworth.valuation.models.site.schedule import schedule_of
from wattworth.valuation.models.site_plan.picking import Picks
from wattworth.valuation.models.staged_investment import results as staged
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.solution import Solution


def assemble(
    request: SitePlanRequest, bills: Bills, flows: CashFlows, solution: Solution, picks: Picks
) -> SitePlanResult:
    """Assemble the result."""
    plan, baseline = staged.assemble(flows, solution), bills.baseline.bill.total
    configurations = [
        Configuration(
            **_configuration(request, bills, sizes),
            **returns(solution.rigid[node].cash),
            npv=solution.rigid[node].npv,
            net_cash_flows=solution.rigid[node].cash.sum(axis=0).tolist(),
        )
        for node, sizes in enumerate(request.configurations(), 1)
    ]
    sizes = _recommended(request, plan)
    site = bills.site(sizes._replace(pv_kw=sizes.pv_kw + bills.existing_kw))
    year = bills.of(sizes).operation
    return SitePlanResult(
        summary=f"{plan.summary} Today's bill is {request.money(baseline)} a year.",
        warnings=[*picks.warnings, *plan.warnings, *cautions(request, bills)],
        **{name: getattr(plan, name) for name in Advice.model_fields},
        baseline_bill=baseline,
        baseline=BillResult(**bills.baseline.statement.fields(bills.calendar)),
        configurations=configurations,
        plan=plan.model_copy(update={"currency": request.currency}),
        cash_flows=plan.cash_flows,
        npv=float(flows.owner.worth(solution.cash)),
        **returns(solution.cash),
        picked=PickedSizes(**{SIZE_FIELDS[name]: own for name, own in picks.sizes.items()}),
        recommended=sizes.name or None,
        backup=backup_of(site, year, request.backup),
        schedule=schedule_of(site, year, request.year.load) if request.include_schedule else None,
    )


def _recommended(request: SitePlanRequest, advice: Advice) -> Sizes:
    """Return what to buy today or to wait for; or no sizes at all."""
    name = advice.next_step.choice if advice.next_step else advice.choice_now
    if advice.decision_now and advice.decision_now.action == "never":
        name = None
    return next((own for own in request.configurations() if own.name == name), Sizes(0.0, 0.0))


def _exports(outcome: Outcome) -> float:
    return float(outcome.statement.exports.sum())


def _configuration(request: SitePlanRequest, bills: Bills, sizes: Sizes) -> dict[str, Any]:
    outcome, baseline = bills.of(sizes), bills.baseline.bill.total
    output = (sizes.pv_kw + bills.existing_kw) * bills.per_kw.sum()
    added = _exports(outcome) - _exports(bills.running(Sizes(0.0, 0.0)))
    unused, battery = added + outcome.curtailed_kwh, request.battery if sizes.battery_kwh else None
    return {
        **outcome.statement.fields(bills.calendar),
        **sizes._asdict(),
        "battery_kw": sizes.battery_kwh / battery.duration_hours if battery else 0.0,
        "battery_cycles": outcome.drawn_kwh / sizes.battery_kwh if battery else None,
        "status": "rule" if battery and battery.dispatch != "optimal" else outcome.operation.status,
        "bill_gap": outcome.operation.gap,
        "curtailed_kwh": outcome.curtailed_kwh,
        "name": sizes.name,
        "bill_saving": bills.saving(sizes) / baseline if baseline > 1e-9 else None,
        "annual_saving": bills.saving(sizes),
        "self_consumption_bill": outcome.self_consumption_bill,
        "pv_kwh": output,
        "self_consumption": np.clip(1 - unused / output, 0, 1) if output > 0 else None,
    }
