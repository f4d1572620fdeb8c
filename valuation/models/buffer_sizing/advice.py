"""What a buffer's costs mean today: the figures, the words and the warnings."""

import math
from typing import Any, NamedTuple

from wattworth.schemas.advice import NextBest
from wattworth.schemas.buffer_sizing import BufferSizingRequest, BufferSizingResult
from wattworth.schemas.common import DecisionNow
from wattworth.valuation.engines.buffer import Buffer

_LEAST_HOURS = 12
"""A store that chance fills or empties sooner is ruled by day and night, which the model lacks."""


class _Course(NamedTuple):
    """Something to do today. `choice` leaves out the size, so that a sweep can compare it."""

    worth: float
    choice: str | None
    size: float = 0.0
    price: float = 0.0

    @property
    def words(self) -> str | None:
        if not self.size:
            return self.choice
        size = f"{self.size:.4g} MWh" if math.isfinite(self.size) else "unlimited size"
        return f"{self.choice} of {size}"


def capital(request: BufferSizingRequest, size: float) -> float:
    """Price a usable size, which may be infinite if it is free."""
    return request.capacity_cost_per_mwh and request.capacity_cost_per_mwh * size


def _courses(
    request: BufferSizingRequest, buffer: Buffer, result: BufferSizingResult
) -> list[_Course]:
    """Rank what could be done. Without the NPVs, only differences in worth have meaning."""
    best = math.inf if result.best_size_mwh is None else result.best_size_mwh
    if request.size_mwh is None:
        sizes = [best] if result.npv is not None else [best, best / 2, best * 2, 0.0]
    elif result.npv is not None and not request.capacity_cost_per_mwh:
        sizes = [request.size_mwh]  # The investment pays for this store, not for a larger one.
    else:
        sizes = [best, request.size_mwh] + [best / 2, best * 2] * (best == request.size_mwh)
    courses = [] if result.npv is None else [_Course(0.0, None)]
    for size in dict.fromkeys(sizes):
        total = request.buy_price_per_mwh * buffer.cost(size) + capital(request, size)
        names = (None, "a store") if result.npv is None else ("PV alone", "PV and a store")
        price = (request.investment or 0) + capital(request, size)
        worth = (result.npv or 0) + (result.total_cost - total)
        if math.isfinite(worth):
            courses.append(_Course(worth, names[size > 0], size, price))
    if result.npv_pv_alone is not None:
        price = (request.investment or 0) - (request.battery_investment or 0)
        courses.append(_Course(result.npv_pv_alone, "PV alone", 0.0, price))
    return sorted(courses, key=lambda course: -course.worth)


def advice(
    request: BufferSizingRequest, buffer: Buffer, result: BufferSizingResult
) -> dict[str, Any]:
    """Return the fields of `Advice`, and the summary."""
    first, *others = _courses(request, buffer, result)
    bought = next((course for course in (first, *others) if course.choice), None)
    is_priced = result.npv is not None or request.capacity_cost_per_mwh > 0
    price = bought.price if bought and is_priced else None
    npv = bought.worth if bought and result.npv is not None else None
    cost = "" if price is None else f", for {request.money(price)}"
    words, other = "It is best to have no store.", None
    if others:
        other = NextBest(
            action="invest" if others[0].choice else "never",
            choice=others[0].words,
            shortfall=first.worth - others[0].worth,
        )
    if first.choice:
        gains = [] if npv is None else [f"has an NPV of {request.money(npv)}"]
        if other and (other.choice or npv is None):
            gain = request.money(other.shortfall)
            gains.append(f"is {gain} better than {other.choice or 'no store'}")
        words = f"Invest now in {first.words}{cost}."
        words += f" That {' and '.join(gains)}." if gains else ""
    elif bought and npv is not None:
        today = f"Buying today ({bought.words}{cost})"
        words = f"Do not invest. {today} has an NPV of {request.money(npv)}."
    return request.rate_used() | {
        "summary": f"{words} {_sizes(request, result)}",
        "decision_now": DecisionNow(
            action="invest" if first.choice else "never", choice=first.choice
        ),
        "choice_now": bought and bought.choice,
        "price_now": price,
        "outlay_now": price,
        "npv_now": npv,
        "gain_from_waiting": 0.0,
        "next_best": other,
    }


def _sizes(request: BufferSizingRequest, result: BufferSizingResult) -> str:
    if result.best_size_mwh is None:
        words = "With exports unpaid and capacity free, a larger store is always better"
    else:
        words = f"The best size is {result.best_size_mwh:.4g} MWh"
    words += f", at an expected cost of {request.money(result.best_total_cost)}"
    if result.size_mwh != result.best_size_mwh:
        words += f"; {result.size_mwh:.4g} MWh costs {request.money(result.total_cost)}"
    return f"{words}."


def warnings(request: BufferSizingRequest, buffer: Buffer, *sizes: float) -> list[str]:
    """Warn of the inputs, and of sizes that are too small for the model."""
    small = (words for size in dict.fromkeys(sizes) for words in _too_small(request, buffer, size))
    return [*request.cautions(), *small]


def _too_small(request: BufferSizingRequest, buffer: Buffer, size: float) -> list[str]:
    if buffer.steady or buffer.sell_ratio == 1 or not 0 < size < math.inf:
        return []
    bought, hours = buffer.yearly_purchases(size), 8760 * (size / buffer.volatility) ** 2
    if request.demand_mwh is not None and bought > request.demand_mwh:
        sign = f"buys {bought:,.3g} MWh a year, against a demand of {request.demand_mwh:,.6g}"
    elif hours < _LEAST_HOURS:
        sign = f"fills or empties in about {hours:.2g} h, and buys {bought:,.3g} MWh a year"
    else:
        return []
    return [
        f"A store of {size:.4g} MWh is too small for this model, in which it {sign}. Do not rely "
        "on its size or cost; a site-plan values such a store from real load and PV."
    ]
