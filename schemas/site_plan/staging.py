"""The staged investment that a site plan becomes: its configurations are the states."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from wattworth.schemas.factors import FIXED
from wattworth.schemas.site import SiteRequest, Sizes
from wattworth.schemas.site.equipment import Equipment
from wattworth.schemas.staged_investment.request import StagedInvestmentRequest, Staging


def as_staged(
    site: SiteRequest, terms: Staging, savings: Mapping[Sizes, float]
) -> StagedInvestmentRequest:
    """Write the request, given what each configuration saves in a year."""
    components = {}
    if pv := site.pv:
        components["pv"] = _component(pv, pv.sizes_kw, pv.cost_per_kw)
    if battery := site.battery:
        components["battery"] = _component(battery, battery.sizes_kwh, battery.cost_per_kwh)
    for name, component in components.items():
        component["cost_factor"] = name if name in terms.factors else FIXED
    states = [_state(site, sizes, savings) for sizes in site.configurations()]
    shared = {name: getattr(terms, name) for name in Staging.model_fields}
    return StagedInvestmentRequest.model_validate(
        shared | {"components": components, "states": states}
    )


def _component(offer: Equipment, sizes: list[float], price: float) -> dict[str, Any]:
    costs = [
        {
            "from": f"{old:g}" if old else None,
            "to": f"{new:g}",
            "cost": offer.fixed_cost + price * (new - old),
        }
        for old, new in combinations(sorted({0.0, *sizes}), 2)
    ]
    return {"costs": costs} | offer.model_dump(include={"lifetime_years", "fade_per_year"})


def _state(site: SiteRequest, sizes: Sizes, savings: Mapping[Sizes, float]) -> dict[str, Any]:
    """PV is credited with what it would save alone, and the battery with the rest."""
    alone = savings.get(sizes._replace(battery_kwh=0.0), 0.0)
    shares = {"pv": alone, "battery": savings.get(sizes, 0.0) - alone}
    upkeep = sizes.pv_kw * site.pv.annual_upkeep_per_kw if site.pv else 0.0
    upkeep += sizes.battery_kwh * site.battery.annual_upkeep_per_kwh if site.battery else 0.0
    return {
        "name": sizes.name,
        "levels": sizes.levels,
        "annual_cash_flows": {FIXED: -upkeep},
        "component_cash_flows": {part: {"electricity": shares[part]} for part in sizes.levels},
    }
