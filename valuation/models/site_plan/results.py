"""From the bills and the plan to the result that users read."""

from typing import Any

import numpy as np

from wattworth.schemas.advice import Advice
from wattworth.schemas.site_plan import (
    BillResult,
    Configuration,
    SitePlanRequest,
    SitePlanResult,
    Sizes,
)
from wattworth.valuation.models.money import returns
from wattworth.valuation.models.site.bills import Bills, Outcome
from wattworth.valuation.models.site.cautions import cautions
from wattworth.valuation.models.staged_investment import results as staged
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.solution import Solution


def assemble(
    request: SitePlanRequest, bills: Bills, flows: CashFlows, solution: Solution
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
    return SitePlanResult(
        summary=f"{plan.summary} Today's bill is {request.money(baseline)} a year.",
        warnings=plan.warnings + cautions(request, bills),
        **{name: getattr(plan, name) for name in Advice.model_fields},
        baseline_bill=baseline,
        baseline=BillResult(**bills.baseline.statement.fields(bills.calendar)),
        configurations=configurations,
        plan=plan.model_copy(update={"currency": request.currency}),
        cash_flows=plan.cash_flows,
        npv=float(flows.owner.worth(solution.cash)),
        **returns(solution.cash),
    )


def _exports(outcome: Outcome) -> float:
    return float(outcome.statement.exports.sum())


def _configuration(request: SitePlanRequest, bills: Bills, sizes: Sizes) -> dict[str, Any]:
    outcome, baseline = bills.of(sizes), bills.baseline.bill.total
    output = (sizes.pv_kw + bills.existing_kw) * bills.per_kw.sum()
    added = _exports(outcome) - _exports(bills.running(Sizes(0.0, 0.0)))
    running: dict[str, Any] = {"battery_cycles": None, "status": "optimal", "bill_gap": 0.0}
    if (operation := outcome.operation) and request.battery:
        running = {
            "battery_cycles": outcome.drawn_kwh / sizes.battery_kwh,
            "status": operation.status if request.battery.dispatch == "optimal" else "rule",
            "bill_gap": operation.gap,
        }
    return {
        **outcome.statement.fields(bills.calendar),
        **sizes._asdict(),
        **running,
        "name": sizes.name,
        "bill_saving": bills.saving(sizes) / baseline if baseline > 1e-9 else None,
        "annual_saving": bills.saving(sizes),
        "self_consumption_bill": outcome.self_consumption_bill,
        "pv_kwh": output,
        "self_consumption": np.clip(1 - added / output, 0, 1) if output > 0 else None,
    }
