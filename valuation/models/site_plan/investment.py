"""A billed site as a staged investment."""

import numpy as np

from wattworth.schemas.site.offers import Sizes
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site.savings import Savings
from wattworth.valuation.models.staged_investment.investment import Investment, Part


def investment_of(request: SitePlanRequest, bills: Bills, progress: Progress) -> Investment:
    """Bill every configuration, and any battery that lapsed PV would leave alone."""
    staged, offered = request.staged(), request.configurations()
    left = [Sizes(0.0, kwh) for _, kwh in offered if kwh and "pv" in request.lapsing]
    every = list(dict.fromkeys([*offered, *left]))
    savings = Savings(request, request, bills, every, progress)
    parts = {
        name: Part.of(staged.components[name], offer.equipment)
        for name, offer in request.offers.items()
    }
    nodes = [Sizes(0.0, 0.0), *offered]
    sizes = {"pv": np.outer([kw for kw, _ in nodes], [1, 0, bills.per_kw.sum()])}
    if battery := request.battery:
        hours, efficiency = battery.duration_hours, battery.round_trip_efficiency**0.5
        sizes["battery"] = np.array(
            [
                (s.battery_kwh / hours, s.battery_kwh, bills.of(s).drawn_kwh * efficiency)
                for s in nodes
            ]
        )
    levels = [{}, *(each.levels for each in every)]
    return Investment(request, staged.graph(), parts, levels, savings, sizes)
