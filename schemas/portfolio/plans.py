"""The site plan that a portfolio's customers share, and how it differs for some of them."""

from typing import Any

from wattworth.schemas.portfolio.parts import Case
from wattworth.schemas.site_plan import SitePlanRequest


def in_case(plan: SitePlanRequest, case: Case) -> SitePlanRequest:
    """Return the plan with a case's incentives."""
    changes: dict[str, Any] = {
        name: offer.equipment.model_copy(update={"incentives": support.incentives})
        for name, offer in plan.offers.items()
        if (support := getattr(case, name))
    }
    if case.investment_credit:
        changes["investment_credit"] = case.investment_credit
    return plan.model_copy(update=changes)


def for_site(plan: SitePlanRequest, has_pv: bool, sizes_kw: tuple[float, ...]) -> SitePlanRequest:
    """Keep only these sizes of PV. Whoever has PV already may buy a battery alone."""
    if not plan.pv:
        return plan
    pv: dict[str, Any] = {"existing_kw": float(has_pv), "sizes_kw": list(sizes_kw)}
    credit = plan.investment_credit
    if not any(sizes_kw):
        pv |= {"sizes_kw": None, "cost_per_kw": None}
        if credit and credit.components:
            left = [name for name in credit.components if name != "pv"]
            credit = credit.model_copy(update={"components": left}) if left else None
    changes = {"pv": plan.pv.model_copy(update=pv), "investment_credit": credit}
    return plan.model_copy(update=changes)
