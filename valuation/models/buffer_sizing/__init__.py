"""Kind `buffer-sizing`, after Castellini et al. (2025)."""

import math

from wattworth.schemas.buffer_sizing import BufferSizingRequest, BufferSizingResult, CostPoint
from wattworth.valuation.engines.buffer import Buffer
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.buffer_sizing.advice import advice, capital, warnings


def evaluate(
    request: BufferSizingRequest, progress: Progress = ignore_progress
) -> BufferSizingResult:
    """Find the best size, and cost it or the size that the request imposes."""
    price, buffer = request.buy_price_per_mwh, buffer_of(request)
    best = buffer.best_size(request.capacity_cost_per_mwh / price)
    size = best if request.size_mwh is None else request.size_mwh
    cost, built = price * buffer.cost(size), capital(request, size)
    best_total = price * buffer.cost(best) + capital(request, best)
    figures = _npvs(request, buffer, cost, built)
    result = BufferSizingResult(
        summary="",
        warnings=warnings(request, buffer, best, size),
        size_mwh=size if math.isfinite(size) else None,
        operating_cost=cost,
        operating_cost_with_floor=cost + price * buffer.holding * request.floor_mwh,
        capacity_cost=built,
        total_cost=cost + built,
        best_size_mwh=best if math.isfinite(best) else None,
        best_total_cost=best_total,
        npv=figures["npv"],
        npv_as_published=figures["as_published"],
        break_even_price_per_mwh=figures["break_even"],
        npv_pv_alone=figures["pv_alone"],
        cost_curve=_curve(request, buffer, best, size),
    )
    return BufferSizingResult(**dict(result) | advice(request, buffer, result))


def buffer_of(request: BufferSizingRequest) -> Buffer:
    """State a request in the engine's terms."""
    return Buffer(
        volatility=request.volatility,
        net_supply=request.net_supply_mwh,
        rate=request.continuous_rate - request.drift,
        sell_ratio=request.sell_price_ratio,
        holding_ratio=request.holding_cost_ratio,
        stock=(request.initial_mwh or request.floor_mwh) - request.floor_mwh,
    )


def _npvs(
    request: BufferSizingRequest, buffer: Buffer, cost: float, built: float
) -> dict[str, float | None]:
    figures: dict[str, float | None] = dict.fromkeys(
        ("npv", "as_published", "break_even", "pv_alone")
    )
    demand, price = request.demand_mwh, request.buy_price_per_mwh
    if demand is None or request.investment is None:
        return figures
    bill, outlay = price * demand / buffer.rate, request.investment + built
    figures["npv"] = bill - cost - outlay
    figures["as_published"] = bill - cost * demand - outlay
    if bill > cost and math.isfinite(break_even := price * outlay / (bill - cost)):
        figures["break_even"] = break_even
    if request.self_consumed_share is not None and request.battery_investment is not None:
        production = max(0.0, demand + request.net_supply_mwh)
        used = min(request.self_consumed_share * demand, production)
        earned = price * (used + request.sell_price_ratio * (production - used)) / buffer.rate
        figures["pv_alone"] = earned - (request.investment - request.battery_investment)
    return figures


def _curve(request: BufferSizingRequest, buffer: Buffer, *marks: float) -> list[CostPoint]:
    known = [size for size in marks if 0 < size < math.inf]
    guides = known or [buffer.scale()]
    low, high = min(guides) / 5, max(guides) * 3
    points = []
    for size in sorted({*known, *(low * (high / low) ** (step / 40) for step in range(41))}):
        cost = request.buy_price_per_mwh * buffer.cost(size)
        total = cost + capital(request, size)
        points.append(CostPoint(size_mwh=size, operating_cost=cost, total_cost=total))
    return points
