"""The report of a buffer sizing."""

from wattworth.schemas.buffer_sizing import BufferSizingResult
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import GREEN, GREY, RED, canvas, chart
from wattworth.service.reports.parts import Chart, Content, Money, Request


def content(request: Request, result: BufferSizingResult) -> Content:
    """Show cost against size."""
    money, best = Money(result), result.best_size_mwh
    figures = {
        "Best size": "no limit" if best is None else f"{number(best, 3)} MWh",
        "Its cost": money(result.best_total_cost),
    }
    if request["size_mwh"] is not None:
        figures[f"Cost at {number(request['size_mwh'])} MWh"] = money(result.total_cost)
    is_shown = result.decision_now and result.decision_now.action != "invest"
    if result.npv is not None and not (is_shown and result.npv == result.npv_now):
        figures["NPV with the store"] = money(result.npv)
    uncertainty = (
        "Costs are exact means for a net supply that wanders at random, with no daily or seasonal "
        "pattern, and a store without losses. The flatter the curve, the less the size matters."
    )
    return Content(figures, uncertainty, [_curve(result, money)])


def _curve(result: BufferSizingResult, money: Money) -> Chart | None:
    if not (curve := result.cost_curve):
        return None
    (panel,), sizes = canvas(3.4), [point.size_mwh for point in curve]
    panel.plot(sizes, [point.total_cost for point in curve], linewidth=2, label="Total cost")
    if any(point.total_cost != point.operating_cost for point in curve):
        panel.plot(sizes, [p.operating_cost for p in curve], "--", color=GREY, label="Operating")
    if result.best_size_mwh is not None:
        panel.plot(result.best_size_mwh, result.best_total_cost, "o", color=GREEN, label="Best")
    if result.size_mwh is not None and result.size_mwh != result.best_size_mwh:
        panel.plot(result.size_mwh, result.total_cost, "s", color=RED, label="Size asked for")
    panel.set(xlabel="Usable size (MWh)", ylabel=f"Present cost ({money.unit})")
    caption = "A small store trades often with the grid; a large one costs more to hold."
    return chart(panel, "Cost against size", caption)
