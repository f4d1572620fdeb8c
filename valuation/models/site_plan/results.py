"""From the bills and the plan to the result that users read."""

from typing import Any

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.site_plan import (
    BillResult,
    CashFlow,
    Configuration,
    SitePlanRequest,
    SitePlanResult,
    Sizes,
)
from wattworth.schemas.staged_investment import START, StagedInvestmentResult
from wattworth.valuation.engines.finance import internal_rate_of_return, payback_years
from wattworth.valuation.models.site.bills import Bills, Outcome
from wattworth.valuation.models.site.cautions import cautions
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows

_COLUMNS = {"component_earnings": "savings", "earnings": "upkeep"}


def assemble(
    request: SitePlanRequest,
    bills: Bills,
    flows: CashFlows,
    plan: StagedInvestmentResult,
    expected: Floats,
) -> SitePlanResult:
    """Assemble the result; `expected` is the plan's money [stream, year]."""
    discounts = flows.discounts
    columns = {name: 0 * discounts for name in CashFlow.model_fields if name != "year"}
    for stream, money in zip(flows.streams, expected, strict=True):
        columns[_COLUMNS.get(stream.purpose, stream.purpose)] += money
    net = expected.sum(axis=0)
    columns |= {"net": net, "discounted": net * discounts}

    configurations = []
    for move, sizes in zip(flows.graph.leaving(START), request.configurations(), strict=True):
        today = flows.by_year(0, np.array([move]), flows.process.start[:, None], np.ones((1, 1)))
        money = today[0].sum(axis=0)
        returns = _returns(money, discounts) | {"net_cash_flows": money.tolist()}
        configurations.append(Configuration(**_configuration(request, bills, sizes), **returns))
    baseline = bills.baseline.bill.total
    return SitePlanResult(
        summary=f"{plan.summary} Today's bill is {request.money(baseline)} a year.",
        warnings=cautions(request, bills) + plan.warnings,
        decision_now=plan.decision_now,
        baseline_bill=baseline,
        baseline=BillResult(**_bill(bills, bills.baseline)),
        configurations=configurations,
        plan=plan.model_copy(update={"currency": request.currency}),
        cash_flows=[
            CashFlow(year=year, **{name: column[year] for name, column in columns.items()})
            for year in range(len(net))
        ],
        **_returns(net, discounts),
    )


def _returns(money: Floats, discounts: Floats) -> dict[str, Any]:
    return {
        "npv": money @ discounts,
        "irr": internal_rate_of_return(money.tolist()),
        "payback_years": payback_years(money.tolist()),
    }


def _bill(bills: Bills, outcome: Outcome) -> dict[str, Any]:
    bill, imports = outcome.bill, np.maximum(outcome.net_kwh, 0)
    return {
        "annual_bill": bill.total,
        "energy_charge": bill.energy.sum(),
        "export_credit": 0 - bill.export.sum(),
        "demand_charge": bill.demand.sum(),
        "fixed_charge": bill.fixed.sum(),
        "minimum_charge": bill.top_up.sum(),
        "monthly_bills": np.roll(np.sum(bill, axis=0), bills.calendar.order[0]).tolist(),
        "import_kwh": imports.sum(),
        "export_kwh": _exports(outcome),
        "peak_import_kw": imports.max() / bills.tariff.step_hours,
    }


def _exports(outcome: Outcome) -> float:
    return float(np.maximum(-outcome.net_kwh, 0).sum())


def _configuration(request: SitePlanRequest, bills: Bills, sizes: Sizes) -> dict[str, Any]:
    outcome, baseline = bills.outcomes[sizes], bills.baseline.bill.total
    output, added = sizes.pv_kw * bills.yield_kwh, _exports(outcome) - _exports(bills.baseline)
    running: dict[str, Any] = {"battery_cycles": None, "status": "optimal", "bill_gap": 0.0}
    if (operation := outcome.operation) and request.battery:
        running = {
            "battery_cycles": np.abs(operation.change).sum() / 2 / sizes.battery_kwh,
            "status": operation.status if request.battery.dispatch == "optimal" else "rule",
            "bill_gap": operation.gap,
        }
    return {
        **_bill(bills, outcome),
        **sizes._asdict(),
        **running,
        "name": sizes.name,
        "bill_saving": bills.saving(sizes) / baseline if baseline > 1e-9 else None,
        "annual_saving": bills.saving(sizes),
        "self_consumption_bill": outcome.self_consumption_bill,
        "pv_kwh": output,
        "self_consumption": np.clip(1 - added / output, 0, 1) if output > 0 else None,
    }
