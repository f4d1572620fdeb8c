"""From the best sizes to the result that users read."""

import math
from typing import Any

import numpy as np

from wattworth.schemas.advice import NextBest
from wattworth.schemas.common import DecisionNow
from wattworth.schemas.site import BillResult
from wattworth.schemas.site_sizing import NearBest, SiteSizingRequest, SiteSizingResult, SizeRange
from wattworth.valuation.engines.finance import PURPOSES
from wattworth.valuation.engines.meter import Design
from wattworth.valuation.models.money import cash_flow_rows, returns
from wattworth.valuation.models.site.backup import backup_of
from wattworth.valuation.models.site.schedule import schedule_of, statement_of
from wattworth.valuation.models.site_sizing.search import Search
from wattworth.valuation.models.site_sizing.words import cautions, name_of, summary


def assemble(
    request: SiteSizingRequest, search: Search, ranges: tuple[Design, Design] | None
) -> SiteSizingResult:
    """Assemble the result."""
    best, money = search.best, search.money
    design, site, operation = best.design, best.site, best.operation
    before, after = (statement_of(own.site, own.operation) for own in (search.baseline, best))
    saving = before.bill.total - after.bill.total
    bought = {
        "pv": (design.pv_kw - search.existing.pv_kw, 0.0),
        "battery": (design.battery_kw, design.battery_kwh),
    }
    cash = money.cash(saving, bought)
    npv, baseline = float(money.owner.worth(cash)) + 0.0, money.cost(before.bill.total)
    choice = name_of(design, search.existing)
    price, outlay = 0 - cash[PURPOSES.index("purchases"), 0], 0 - cash[:, 0].sum()
    earned = returns(cash)
    if outlay <= 1e-9 * price:  # The rate of such flows is that of a debt, and would mislead.
        earned["irr"] = None
    drawn = float(np.maximum(-operation.change, 0).sum())
    result = SiteSizingResult(
        summary="",
        warnings=[],
        **request.rate_used(),
        decision_now=DecisionNow(action="invest" if choice else "never", choice=choice),
        choice_now=choice,
        price_now=price,
        outlay_now=outlay,
        npv_now=npv if choice else None,
        next_best=_next_best(search),
        **design._asdict(),
        lifecycle_cost=baseline - npv,
        baseline_lifecycle_cost=baseline,
        npv=npv,
        **earned,
        annual_saving=saving,
        pv_kwh=site.pv.sum(),
        curtailed_kwh=np.sum(operation.curtailed),
        battery_cycles=drawn / design.battery_kwh if design.battery_kwh else None,
        **_proof(search, baseline - npv),
        near_best=_near_best(*ranges) if ranges else None,
        baseline=BillResult(**before.fields(search.calendar)),
        bill=BillResult(**after.fields(search.calendar)),
        cash_flows=cash_flow_rows(cash, money.owner),
        backup=backup_of(site, operation, request.backup),
        schedule=schedule_of(site, operation, request.year.load),
    )
    words = {"summary": summary(request, result), "warnings": cautions(request, search, result)}
    return result.model_copy(update=words)


def _proof(search: Search, lifecycle_cost: float) -> dict[str, Any]:
    cost, gap = search.best.cost, max(search.best.cost - search.bound, 0.0)
    statuses = {each.sized.operation.status for each in search.candidates}
    status = "time_limit" if "time_limit" in statuses else "approximate"
    is_proven = math.isfinite(gap)
    return {
        "status": "optimal" if gap <= search.tolerance(cost) else status,
        "optimality_gap": gap / search.scale(cost) if is_proven else None,
        "lifecycle_cost_bound": lifecycle_cost - gap * search.money.bill_worth
        if is_proven
        else None,
    }


def _next_best(search: Search) -> NextBest | None:
    """Return the best candidate that buys other parts."""

    def parts(design: Design) -> tuple[bool, bool]:
        return design.pv_kw > search.existing.pv_kw, design.battery_kwh > 0

    for other, _ in search.candidates:
        if parts(other.design) != parts(search.best.design):
            choice = name_of(other.design, search.existing)
            shortfall = (other.cost - search.best.cost) * search.money.bill_worth
            return NextBest(
                action="invest" if choice else "never", choice=choice, shortfall=shortfall
            )
    return None


def _near_best(lowest: Design, highest: Design) -> NearBest:
    ranges = (SizeRange(low=low, high=high) for low, high in zip(lowest, highest, strict=True))
    return NearBest(**dict(zip(Design._fields, ranges, strict=True)))
