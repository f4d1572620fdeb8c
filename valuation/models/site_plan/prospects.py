"""What equipment costs against what it saves, at the dates and prices at which it may be bought.

The plan's own cash flows are run on a ladder of sizes, so every one of its money rules counts.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.factors import FIXED
from wattworth.schemas.site.offers import PARTS, Sizes
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.models.site_plan.investment import priced
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows

_RUNGS = np.array([0.01, 0.1, 0.25, 0.5, 1.0])
_CYCLES = 250
"""A year's, for a battery's production incentive."""
_SHOCKS = (0.4, 0.0, 0.0, 0.0), (0.25, 0.8, -0.8, -0.8), (0.2, 0.0, 0.5, -1.2)
_RARE = (0.05, 1.6, -1.6, -1.6)
"""A weight; then standard deviations of the prices of electricity, PV and batteries."""
_BRIDGE_WEIGHT = 6.0
"""A first step's gain is counted once, but that of a final size at every date that could buy it."""


class Terms(NamedTuple):
    """One part's purchase. Money is discounted to today."""

    rungs: Floats
    costs: Floats
    """Of each of those sizes, with all that follows from buying it."""
    bundled: Floats
    """The same when it is bought with the other part."""
    worth: float
    """Of saving one unit of money a year, at today's prices, for as long as it earns."""
    level: float
    """The share of its size that fade leaves, on average."""


class Prospect(NamedTuple):
    """One date and set of prices."""

    weight: float
    is_today: bool
    parts: dict[str, Terms]
    exports: float
    """What income from exports is worth, against the same saving on imports."""


class _Probe(NamedTuple):
    """Earnings that are given for each state."""

    column: tuple[str, str]
    amounts: Floats
    """[state, part]."""
    kept: Floats
    lives: Integers

    def gains(
        self, date: int, ages: Integers, before: Integers, after: Integers
    ) -> Mapping[tuple[str, str], Floats]:
        faded = self.kept ** (ages[:, None] % self.lives)
        return {self.column: ((self.amounts[after] - self.amounts[before]) * faded).sum(axis=-1)}


class _Ladder:
    """Values purchases of several sizes of each part, alone and together."""

    def __init__(self, request: SitePlanRequest, tops: Mapping[str, float], sun: float) -> None:
        self._rungs = {name: top * _RUNGS for name, top in tops.items()}
        plan = request.with_sizes({name: [0.0, *own] for name, own in self._rungs.items()})
        every, offers = plan.configurations(), [request.offers.get(name) for name in PARTS]
        self._nodes = {sizes: node for node, sizes in enumerate(every, 1)}
        sizes, steady = np.array([(0.0, 0.0), *every]), np.ones(2)
        lives = np.array([own.life if own else 1 for own in offers])
        kept = np.array([1 - own.equipment.fade_per_year if own else 1.0 for own in offers])
        upkeep, owned = sizes * [own.upkeep if own else 0.0 for own in offers], np.sign(sizes)
        export = "export" if "export" in request.factors else "electricity"
        probes = (
            _Probe(("upkeep", FIXED), -upkeep, steady, lives),
            _Probe(("upkeep", FIXED), 0 * owned, steady, lives),
            _Probe(("savings", "electricity"), owned, steady, lives),
            _Probe(("savings", "electricity"), owned, kept, lives),
            _Probe(("savings", export), owned, steady, lives),
        )
        drawn = [_CYCLES * kwh for _, kwh in every]
        self._flows = [CashFlows(priced(plan, every, probe, sun, drawn)) for probe in probes]

    def at(self, date: int) -> Prospect | None:
        """Return the terms at a date's mean prices, unless a purchase would earn nothing."""
        npvs, parts, exports = [flows.planned(date) for flows in self._flows], {}, 1.0
        for name, rungs in self._rungs.items():
            alone = [self._node({name: size}) for size in rungs]
            if alone[0] not in npvs[0]:
                return None
            worth, faded, sold = (own[alone[0]] - npvs[1][alone[0]] for own in npvs[2:])
            if min(worth, faded) <= 0:
                return None
            others = {other: own[0] for other, own in self._rungs.items()}
            costs = -np.array([npvs[0][node] for node in alone])
            both = -np.array([npvs[0][self._node(others | {name: size})] for size in rungs])
            parts[name], exports = Terms(rungs, costs, both, worth, faded / worth), sold / worth
        # So far each bundle has the other part's least size in it. Share out what bundling saves.
        apart = sum(own.costs[0] for own in parts.values())
        for name, own in parts.items():
            first = own.costs[0] + (own.bundled[0] - apart) / len(parts)
            parts[name] = own._replace(bundled=own.bundled - own.bundled[0] + first)
        return Prospect(1.0, not date, parts, exports)

    def _node(self, sizes: Mapping[str, float]) -> int:
        return self._nodes[Sizes(*(sizes.get(name, 0.0) for name in PARTS))]


def prospects(request: SitePlanRequest, tops: Mapping[str, float], sun: float) -> list[Prospect]:
    """List today's terms, and a spread of those to come. `sun` is a kW's yearly kWh."""
    ladder, last = _Ladder(request, tops, sun), request.decision_years
    last = min(last, request.horizon_years - request.benefit_lag_years)
    schemes = [
        request.investment_credit,
        *(o.equipment.incentives for o in request.offers.values()),
    ]
    ends = {own.last_year for own in schemes if own and own.last_year and own.last_year < last}
    dates = sorted({0, math.ceil(last / 3), math.ceil(2 * last / 3), last} | ends)
    means = {date: mean for date in dates if (mean := ladder.at(date))}
    found = [own for date, mean in means.items() for own in _spread(request, mean, date, last)]
    return found + [own for pair in pairwise(means.values()) if (own := _bridge(*pair))]


def _bridge(now: Prospect, later: Prospect) -> Prospect | None:
    """Return the terms of a stepping stone: of having a size now rather than at the next date.

    It pays a fixed cost of its own. Where waiting would save nothing, there is none.
    """

    def extra(rungs: Floats, first: Floats, second: Floats) -> Floats:
        fixed = second[0] - rungs[0] * (second[1] - second[0]) / (rungs[1] - rungs[0])
        return np.asarray(first - (second - fixed))

    parts = {}
    for name, own in now.parts.items():
        then = later.parts[name]
        costs = extra(own.rungs, own.costs, then.costs)
        if own.worth <= then.worth or np.diff(costs).min() <= 0:
            return None
        bundled = extra(own.rungs, own.bundled, then.bundled)
        parts[name] = own._replace(costs=costs, bundled=bundled, worth=own.worth - then.worth)
    return Prospect(_BRIDGE_WEIGHT, False, parts, now.exports)


def _spread(request: SitePlanRequest, mean: Prospect, date: int, last: int) -> Iterator[Prospect]:
    if not date:
        yield mean
        return
    moved: dict[tuple[float, ...], float] = {}
    for weight, *shocks in [*_SHOCKS, *[_RARE] * (date == last)]:
        names = zip(("electricity", *PARTS), shocks, strict=True)
        key = tuple(_multiple(request, name, date, shock) for name, shock in names)
        moved[key] = moved.get(key, 0.0) + weight
    for (electricity, *prices), weight in moved.items():
        yield _scaled(mean, weight, electricity, dict(zip(PARTS, prices, strict=True)))


def _multiple(request: SitePlanRequest, name: str, date: int, shock: float) -> float:
    """Return a price over its mean. Savings feel only as much of a shock as lasts."""
    if not (factor := request.factors.get(name)):
        return 1.0
    deviation = math.sqrt(factor.log_variance(date))
    if name == "electricity":
        ages = np.arange(request.benefit_lag_years, request.horizon_years - date + 1)
        discounts = np.exp(-request.continuous_rate * ages)
        deviation *= np.average(np.exp(-factor.reversion_rate * ages), weights=discounts)
    return math.exp(shock * deviation - deviation**2 / 2)


def _scaled(
    mean: Prospect, weight: float, electricity: float, prices: Mapping[str, float]
) -> Prospect:
    parts = {
        name: own._replace(
            costs=own.costs * prices[name],
            bundled=own.bundled * prices[name],
            worth=own.worth * electricity,
        )
        for name, own in mean.parts.items()
    }
    return Prospect(weight, False, parts, mean.exports)
