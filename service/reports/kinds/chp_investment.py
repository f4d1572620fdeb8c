"""The report of a CHP investment."""

from wattworth.schemas.chp_investment import ChpInvestmentResult
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    canvas,
    chart,
)
from wattworth.service.reports.parts import Chart, Content, Money, Request, overview


def content(request: Request, result: ChpInvestmentResult) -> Content:
    """Show the values against the gas price, with the prices at which to act."""
    money, entry = Money(result), result.entry_price
    figures = {
        "Value of the best policy": money(result.value),
        "Gas price today": f"{money(result.gas_price)}/kWh",
        "Buy at or below": "never" if entry is None else f"{money(entry)}/kWh",
    }
    if result.decision_now.action == "invest":
        figures["Best NPV, now or never"] = money(result.npv_now)
    uncertainty = (
        "The values are exact for a gas price with a yearly volatility of "
        f"{request['gas']['volatility']:.0%} and a drift of {request['gas']['drift']:.1%}. They "
        "are means: one future may bring far more or less. Electricity prices are taken as fixed."
    )
    caption = f"Values are in {money.unit}, and entry prices in {money.unit} per kWh of gas."
    sections = [
        _values(result, money),
        _restrictions(result, money),
        overview(result, "strategies", "Strategies", caption),
        overview(result, "smaller_systems", "Smaller systems", caption),
    ]
    return Content(figures, uncertainty, sections)


def _values(result: ChpInvestmentResult, money: Money) -> Chart:
    (panel,), curve = canvas(3.8), result.value_curve
    prices, best = [point.gas_price for point in curve], [point.value for point in curve]
    panel.plot(prices, best, color=BLUE, linewidth=2, label="Best policy")
    panel.plot(prices, [p.invest_now_value for p in curve], "--", color=GREY, label="Buying now")
    for name, price, colour in (
        ("Today", result.gas_price, INK),
        ("Base unit below", result.entry_price, GREEN),
        ("Peak unit below", result.peak_price, ORANGE),
        ("Heat exchanger above", result.heat_exchanger_price, RED),
    ):
        if price is not None:
            at = price if prices[0] <= price <= prices[-1] else float("nan")
            panel.axvline(at, color=colour, linestyle=":", label=f"{name} {number(price)}")
    if band := result.waiting_band:
        panel.axvspan(band.low, band.high, color=PINK, alpha=0.25, label="Wait in this band")
    if max(best) > 0:
        panel.set_ylim(-0.25 * max(best), 1.05 * max(best))
    panel.set(xlabel=f"Gas price ({money.unit}/kWh)", ylabel=f"Value ({money.unit})")
    caption = "Waiting is worth the gap between the curves. Dotted lines mark the prices to act at."
    return chart(panel, "Value against the gas price", caption)


def _restrictions(result: ChpInvestmentResult, money: Money) -> Chart:
    (panel,), curve = canvas(3), result.value_curve
    for at, strategy in enumerate(result.strategies[:3], 1):
        losses = [point.value - getattr(point, f"strategy_{at}_value") for point in curve]
        style = ("-", "--", "-.")[at - 1]
        panel.plot([point.gas_price for point in curve], losses, style, label=strategy.name)
    panel.axvline(result.gas_price, color=INK, linestyle=":", label="Today")
    panel.set(xlabel=f"Gas price ({money.unit}/kWh)", ylabel=f"Value lost ({money.unit})")
    caption = "How far each strategy that buys units together falls short of the best policy."
    return chart(panel, "What buying in steps is worth", caption)
