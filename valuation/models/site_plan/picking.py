"""The few sizes that a plan considers when its request gives none."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wattworth.schemas.site.offered_equipment import LARGEST, SMALLEST
from wattworth.schemas.site.offers import SIZE_FIELDS
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site_plan.best_sizes import Best, Sizer
from wattworth.valuation.models.site_plan.prospects import Prospect, prospects

_WORDS = {"pv": ("PV", "kW", "pv.max_kw"), "battery": ("battery", "kWh", "battery.max_kwh")}
_STEPPING_STONE = 0.4
"""The weight of a part's best size on its own, where both together are better."""
_NEIGHBOURS = {1.0: 1.0, 0.85: 0.1, 1.15: 0.1}
"""Best sizes are estimates, so these multiples of each count too, with these weights."""
_TRIFLE = 2e-3
"""The share of an ample size below which a best size counts as none."""
_MODEST, _SPREAD = (0.1, 0.3), (0.1, 0.3, 0.6, 1.0)
"""The shares of an ample size that are shown for a part that never pays; or that may."""


class Picks(NamedTuple):
    """The sizes of each offer that had none."""

    sizes: dict[str, list[float]]
    warnings: list[str]


class _Wish(NamedTuple):
    size: float
    weight: float
    """About the money that hangs on it."""
    is_today: bool


def pick_sizes(request: SitePlanRequest, bills: Bills, progress: Progress) -> Picks:
    """Find the best sizes over a spread of dates and prices, and keep those that stand for most."""
    if not request.unsized:
        return Picks({}, [])
    sizer, offers = Sizer(request, bills), request.offers
    spans = {name: min(top, 4 * sizer.ample[name]) for name, top in sizer.tops.items()}
    every = prospects(request, spans, float(bills.per_kw.sum()))
    wishes: dict[str, list[_Wish]] = {name: [] for name in offers}
    battery_first = False
    for done, prospect in enumerate(every):
        share = stage(progress, done / len(every), (done + 1) / len(every))
        found = _candidates(request, sizer, prospect, share)
        battery_first |= any("pv" not in own.sizes and own.npv > 0 for own in found)
        for name in offers:
            wishes[name] += _wishes(name, prospect, found)
    sizes = {}
    for name, count in request.most_picked().items():
        most = min(sizer.tops[name] if name in sizer.endless else offers[name].most, LARGEST)
        if not wishes[name]:
            shares = _SPREAD if sizer.is_rough else _MODEST
            top = min(sizer.ample[name], most / shares[-1])
            wishes[name] = [_Wish(share * top, 1, False) for share in shares]
            count = min(count, len(shares))
        sizes[name] = _representatives(wishes[name], count, most)
    if "pv" in sizes and battery_first:
        sizes["pv"].insert(0, 0.0)
    return Picks(sizes, list(_warnings(sizer, sizes)))


def _candidates(
    request: SitePlanRequest, sizer: Sizer, prospect: Prospect, progress: Progress
) -> list[Best]:
    """Size both parts together, and each that may be bought without the other."""
    names, pv = list(request.offers), request.pv
    found = [sizer.best(prospect, names, stage(progress, 0, 0.5))]
    if len(names) > 1 and pv:
        found.append(sizer.best(prospect, ["pv"], stage(progress, 0.5, 0.7)))
        if pv.existing_kw or not pv.sizes_kw or 0 in pv.sizes_kw:
            found.append(sizer.best(prospect, ["battery"], stage(progress, 0.7, 1)))
    least = {name: _TRIFLE * min(sizer.ample[name], top) for name, top in sizer.tops.items()}
    return [
        own
        for own in found
        if all(own.sizes[n] > least[n] for n in request.unsized if n in own.sizes)
    ]


def _wishes(name: str, prospect: Prospect, found: Sequence[Best]) -> Iterator[_Wish]:
    """Weigh each size by what its part adds. One that just fails to pay keeps a little weight."""
    top = max((own.npv for own in found), default=0.0)
    without = max([0.0, *(own.npv for own in found if name not in own.sizes)])
    for own in found:
        if name in own.sizes:
            is_top = own.npv == top
            gain = own.npv - without if len(own.sizes) > 1 else own.npv
            weight = max(gain, 1e-3 * abs(own.npv), 1e-12) * (1 if is_top else _STEPPING_STONE)
            is_today = prospect.is_today and is_top and top > 0
            yield _Wish(own.sizes[name], prospect.weight * weight, is_today)


def orderable(size: float, most: float) -> float:
    """Round to two figures, or to a half of the second where the first is 1: 4.3, 10.5, 430."""
    if size >= 0.999 * most:
        rounded = float(f"{most:.6g}")
        return rounded if rounded <= most else orderable(0.97 * most, math.inf)
    unit = 10.0 ** (math.floor(math.log10(size := max(size, SMALLEST))) - 1)
    step = unit / 2 if size < 20 * unit else unit
    return max(float(f"{min(round(size / step), most // step) * step:.6g}"), SMALLEST)


def _representatives(wishes: Sequence[_Wish], count: int, most: float) -> list[float]:
    """Keep today's best size, and those that leave the other wishes nearest to one that is kept."""
    sizes = np.array([orderable(w.size * times, most) for w in wishes for times in _NEIGHBOURS])
    weights = np.outer([wish.weight for wish in wishes], list(_NEIGHBOURS.values())).ravel()
    options = np.unique(sizes)
    losses = weights * np.minimum(np.abs(np.log(options[:, None] / sizes)), 1) ** 1.5
    pinned = [int(options.searchsorted(orderable(w.size, most))) for w in wishes if w.is_today][:1]

    def best_beside(others: Sequence[int]) -> int:
        left = losses[list(others)].min(axis=0, initial=np.inf)
        return int(np.minimum(losses, left).sum(axis=1).argmin())

    kept = list(pinned)
    while len(kept) < min(count, len(options)):
        kept.append(best_beside(kept))
    for at in [*range(len(pinned), len(kept))] * 3:
        kept[at] = best_beside(kept[:at] + kept[at + 1 :])
    return sorted(set(options[kept].tolist()))


def _warnings(sizer: Sizer, sizes: dict[str, list[float]]) -> Iterator[str]:
    for name, is_today in sizer.endless.items():
        (word, unit, limit), top = _WORDS[name], sizer.tops[name]
        when = "today's prices" if is_today else "some of the prices to come"
        yield (
            f"At {when}, every larger {word} size pays more. Sizes were stopped at {top:g} {unit}, "
            f"and the plan's value depends on that: set {limit} to the most that the site has room "
            "for, or set export_limit_kw."
        )
    fields = " and ".join(f"{name}.{SIZE_FIELDS[name]}" for name in sizes)
    if sizer.is_rough:
        yield (
            "This tariff's bill is not convex, so sizes other than those picked may be much "
            f"better. Try others in {fields}."
        )
    if sizer.is_late:
        yield (
            "The time limit cut short the search for sizes, so others may be better. Raise "
            f"time_limit_seconds, or give {fields}."
        )
