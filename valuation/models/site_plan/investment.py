"""A billed site as a staged investment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wattworth.schemas.site.offers import Sizes
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site.savings import Savings
from wattworth.valuation.models.staged_investment.investment import Earnings, Investment, Part


def ownable(request: SitePlanRequest) -> list[Sizes]:
    """List every configuration, and then any battery that lapsed PV would leave alone."""
    offered = request.configurations()
    left = [Sizes(0.0, kwh) for _, kwh in offered if kwh and "pv" in request.lapsing]
    return list(dict.fromkeys([*offered, *left]))


def investment_of(
    request: SitePlanRequest, bills: Bills, progress: Progress, like: Investment | None = None
) -> Investment:
    """Bill all that can be owned.

    `like` is another site's investment under the same request, which lends its graph and prices.
    """
    offered, every = request.configurations(), ownable(request)
    savings = Savings(request, request, bills, every, progress)
    drawn = [bills.of(sizes).drawn_kwh for sizes in offered]
    return priced(request, every, savings, float(bills.per_kw.sum()), drawn, like)


def priced(
    request: SitePlanRequest,
    every: Sequence[Sizes],
    earnings: Earnings,
    kwh_per_kw: float,
    drawn_kwh: Sequence[float],
    like: Investment | None = None,
) -> Investment:
    """Join the offers' prices to the earnings of `every`, which starts with the configurations."""
    nodes = [Sizes(0.0, 0.0), *request.configurations()]
    sizes = {"pv": np.outer([kw for kw, _ in nodes], [1, 0, kwh_per_kw])}
    if battery := request.battery:
        hours, efficiency = battery.duration_hours, battery.efficiencies[1]
        sizes["battery"] = np.array(
            [
                (kwh / hours, kwh, drawn * efficiency)
                for (_, kwh), drawn in zip(nodes, [0.0, *drawn_kwh], strict=True)
            ]
        )
    if like:
        return replace(like, earnings=earnings, sizes=sizes)
    staged = request.staged()
    parts = {
        name: Part.of(staged.components[name], offer.equipment)
        for name, offer in request.offers.items()
    }
    levels = [{}, *(each.levels for each in every)]
    return Investment(request, staged.graph(), parts, levels, earnings, sizes)
