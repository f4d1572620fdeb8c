"""The staged investment that a site plan becomes: its configurations are the states."""

from itertools import combinations
from typing import Any

from wattworth.schemas.factors import FIXED
from wattworth.schemas.site.offers import Offer, OfferedSite
from wattworth.schemas.staged_investment.request import StagedInvestmentRequest
from wattworth.schemas.staged_investment.terms import Staging


def as_staged(site: OfferedSite, terms: Staging) -> StagedInvestmentRequest:
    """Write the states and their prices. What they earn is known only once they are billed."""
    components = {
        name: {
            "cost_factor": name if name in terms.factors else FIXED,
            "lifetime_years": offer.life,
            "costs": [_cost(offer, *step) for step in combinations(sorted({0.0, *offer.sizes}), 2)],
        }
        for name, offer in site.offers.items()
    }
    states = [{"name": sizes.name, "levels": sizes.levels} for sizes in site.configurations()]
    shared = {name: getattr(terms, name) for name in Staging.model_fields}
    return StagedInvestmentRequest.model_validate(
        shared | {"components": components, "states": states}
    )


def _cost(offer: Offer, old: float, new: float) -> dict[str, Any]:
    size, again = offer.price * (new - old), offer.equipment.fixed_cost_at_renewal
    return {
        "from": f"{old:g}" if old else None,
        "to": f"{new:g}",
        "cost": offer.equipment.fixed_cost + size,
        "renewal_cost": None if again is None else again + size,
    }
