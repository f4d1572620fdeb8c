"""The report of a storage investment."""

import numpy as np

from wattworth.schemas.storage_investment import StorageInvestmentResult
from wattworth.service.reports import cash_flows, drawing
from wattworth.service.reports.drawing import GREY, INK, ORANGE, canvas, chart, label
from wattworth.service.reports.parts import Chart, Content, Money, Request, overview


def content(request: Request, result: StorageInvestmentResult) -> Content:
    """Set building against waiting, year by year."""
    money, spread, year = Money(result), result.npv_quantiles, result.mean_investment_year
    figures = {
        "Value of the right to build": money(result.value),
        "Best NPV if built today": money(result.npv_now),
        "Value of waiting": money(result.value_of_waiting),
        "Mean year of the decision": "–" if year is None else f"{year:.1f}",
    }
    if result.irr is not None:
        figures["Internal rate of return"] = f"{result.irr:.1%}"
    if result.payback_years is not None:
        figures["Paid back after"] = f"{result.payback_years:.1f} years"
    uncertainty = (
        f"Nine scenarios in ten end with an NPV between {money(spread.p5)} and "
        f"{money(spread.p95)}. The value's sampling error is {money(result.standard_error, 2)}, "
        f"and no policy can beat {money(result.upper_bound)} on average. "
    )
    if result.history_standard_error is None:
        uncertainty += "It rests on one year of prices, whose own error cannot be told."
    else:
        uncertainty += (
            f"Having only {result.historical_years} years of prices adds an error of "
            f"{money(result.history_standard_error, 2)}."
        )
    if error := result.npv_now_history_standard_error:
        uncertainty += f" For the NPV of building today, that error is {money(error, 2)}."
    shares = {each.year: each.invest_probability for each in result.by_year}
    sections = [
        _by_year(result, money),
        _by_growth(result, money),
        drawing.timing(shares, result.never_invest_probability, "the decision to build"),
        cash_flows.chart_of(result.cash_flows, money),
        overview(result, "projects", "Projects", f"NPVs are in {money.unit}, as of today."),
    ]
    return Content(figures, uncertainty, sections)


def _by_year(result: StorageInvestmentResult, money: Money) -> Chart:
    (panel,) = canvas(3)
    for field, name, style, colour in (
        ("npv", "NPV of building then", "o-", None),
        ("continuation_value", "Value of waiting", "s-", ORANGE),
        ("threshold", "Build above this NPV", "_:", INK),
    ):
        values = np.array([getattr(each, field) for each in result.by_year], float)
        if not np.isnan(values).all():
            panel.plot(values, style, color=colour, markersize=4, label=name)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set_ylabel(f"Value in that year ({money.unit})")
    drawing.years(panel)
    caption = "Means over scenarios, for an owner who has not built yet."
    return chart(panel, "Building against waiting", caption)


def _by_growth(result: StorageInvestmentResult, money: Money) -> Chart | None:
    year = max(  # Nobody can wait in the last year, so any other has more to show.
        result.by_year,
        key=lambda y: (len(y.curve) > 1, y is not result.by_year[-1], y.invest_probability),
    )
    if len(year.curve) < 2:
        return None
    (panel,), growth = canvas(3.2), np.array([p.observed_growth for p in year.curve], float)
    chosen = {point.choice for point in year.curve}
    for at, project in enumerate(result.projects):
        if project.name in chosen or len(result.projects) <= 6:
            panel.plot(growth, [p.npvs[at] for p in year.curve], label=label(project.name))
    waiting = [point.continuation_value for point in year.curve]
    panel.plot(growth, waiting, "--", color=INK, label="Waiting")
    panel.set(xlabel="Growth of price spreads so far (a year)", ylabel=f"Value ({money.unit})")
    drawing.percent(panel.xaxis)
    return chart(panel, f"The choice in year {year.year}", "Take the highest line.")
