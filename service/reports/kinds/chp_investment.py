"""The report of a CHP investment."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from wattworth.schemas.chp_investment import ChpInvestmentResult, ChpStrategy
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    canvas,
    chart,
)
from wattworth.service.reports.parts import Chart, Content, Money, Request, overview

_STATES = {
    "base_value": ("With the base unit", GREY, "--"),
    "base_peak_value": ("With base and peak", ORANGE, "--"),
    "base_hx_value": ("With base and exchanger", PINK, "-."),
    "base_peak_hx_value": ("With all three", SKY, "-."),
}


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
        _states(result.strategies, "Each strategy and its states", money),
        overview(result, "smaller_systems", "Smaller systems", caption),
        _states(result.smaller_systems, "Each smaller system and its states", money),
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


def _states(strategies: list[ChpStrategy], title: str, money: Money) -> Chart | None:
    if not all(strategy.value_curve for strategy in strategies):
        return None
    rows = (len(strategies) + 1) // 2
    panels = canvas(0.6 + 2.6 * rows, rows, 2)
    for panel, strategy in zip(panels, strategies, strict=False):
        _state_panel(panel, strategy)
        panel.set_xlabel(f"Gas price ({money.unit}/kWh)")
    for panel in panels[::2]:
        panel.set_ylabel(f"Value ({money.unit})")
    for panel in panels[len(strategies) :]:
        panel.remove()
    caption = (
        "Each value is net of the cost of the units owned, and counts the upgrades still open. "
        "A dot marks a price to act at, where the curves before and after the purchase touch."
    )
    return chart(panels[0], title, caption, 3)


def _state_panel(panel: Axes, strategy: ChpStrategy) -> None:
    curve = strategy.value_curve
    prices, option = [point.gas_price for point in curve], [point.value for point in curve]
    panel.plot(prices, option, color=BLUE, linewidth=2.5, label="Option to invest")
    states = [field for field in _STATES if getattr(curve[0], field) is not None]
    for field in states:
        name, colour, style = _STATES[field]
        values = [getattr(point, field) for point in curve]
        panel.plot(prices, values, style, color=colour, linewidth=1.2, label=name)
    marked = {mark: point for point in curve for mark in (point.mark or "").split("+")}
    panel.axvline(marked["today"].gas_price, color=INK, linestyle=":", label="Today")
    steps, shown = [], [0.0, *option]
    for mark, words, price, colour, name in (
        ("entry", "Enter ≤", strategy.entry_price, GREEN, "Buy the base unit"),
        ("peak", "peak ≤", strategy.peak_price, ORANGE, "Add the peak unit"),
        ("hx", "exchanger ≥", strategy.heat_exchanger_price, RED, "Add the exchanger"),
    ):
        if price is not None:
            steps.append(f"{words} {price:.3g}")
        if point := marked.get(mark):
            shown.append(point.value if mark == "entry" else getattr(point, states[0]))
            panel.axvline(point.gas_price, color=colour, linestyle=":", linewidth=1)
            panel.plot(point.gas_price, shown[-1], "o", color=colour, markersize=4, label=name)
    if band := strategy.waiting_band:
        panel.axvspan(band.low, band.high, color=PINK, alpha=0.25, label="Wait in this band")
    if max(option) > 0:
        span = max(shown) - min(shown)
        panel.set_ylim(min(shown) - 0.25 * span, max(shown) + 0.05 * span)
    if prices[-1] > 50 * prices[0]:
        ticks = panel.xaxis.get_major_formatter()
        panel.set_xscale("log")
        panel.xaxis.set(major_formatter=ticks, minor_formatter=NullFormatter())
    else:
        panel.xaxis.set_major_locator(MaxNLocator(5))
    name = f"{strategy.strategy}: {strategy.name}" if strategy.strategy else strategy.name
    panel.set_title(
        f"{name.capitalize()}\n{', '.join(steps) if strategy.entry_price else 'Never pays'}", size=8
    )
