"""The report of a storage investment."""

from itertools import pairwise

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import DecisionYear, StorageInvestmentResult
from wattworth.service.reports import cash_flows, drawing
from wattworth.service.reports.drawing import BLUE, COLOURS, GREY, INK, ORANGE, canvas, chart, label
from wattworth.service.reports.parts import Chart, Content, Money, Request, overview


def content(request: Request, result: StorageInvestmentResult) -> Content:
    """Set building against waiting, year by year."""
    money, spread, year = Money(result), result.npv_quantiles, result.mean_investment_year
    figures = {
        "Value of the right to build": money(result.value),
        "NPV if bought today": money(result.npv_now),
        "Gain from waiting": money(result.value_of_waiting),
        "Mean year of the decision": "–" if year is None else f"{year:.1f}",
    }
    if result.irr is not None:
        figures["Internal rate of return"] = f"{result.irr:.1%}"
    if result.payback_years is not None:
        figures["Paid back after"] = f"{result.payback_years:.1f} years"
    uncertainty = (
        f"Nine scenarios in ten end with an NPV between {money(spread.p5)} and "
        f"{money(spread.p95)}. The value's sampling error is {money(result.standard_error, 2)}, "
    )
    if result.upper_bound is None:
        uncertainty += "but it uses hindsight, and this method gives no upper bound. "
    else:
        uncertainty += f"and no policy can beat {money(result.upper_bound)} on average. "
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
        *(_choice(result, each, money) for each in _telling_years(result)),
        drawing.timing(shares, result.never_invest_probability, "the decision to build"),
        cash_flows.chart_of(result.cash_flows, money),
        _revenue(result, money),
        _capacity(result),
        _futures(result),
        _spread_path(result),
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
    if result.method == "lsm":
        caption += " The threshold is on the NPV that a scenario turns out to have."
    return chart(panel, "Building against waiting", caption)


def _state(result: StorageInvestmentResult) -> str:
    """Name the state, as the ends of a region do."""
    if result.watched_factor:
        return "cost_level"
    return "present_value" if result.method == "lsm" else "growth"


def _states(year: DecisionYear, state: str) -> Floats:
    field = "observed_growth" if state == "growth" else state
    return np.array([getattr(point, field) for point in year.curve], float)


def _telling_years(result: StorageInvestmentResult) -> list[DecisionYear]:
    """Pick a year in which scenarios typically build, and if need be one with a split region."""
    years = [year for year in result.by_year if len(year.curve) > 1]
    # Nobody can wait in the last year, so any other has more to show.
    years = [year for year in years if year is not result.by_year[-1]] or years
    if not years:
        return []
    mean = result.mean_investment_year
    if result.method == "lsm" and mean is not None:
        typical = min(years, key=lambda year: abs(year.year - mean))
    else:
        typical = max(years, key=lambda year: year.invest_probability)
    split = [year for year in years if _is_split(year, _state(result))]
    if not split or typical in split:
        return [typical]
    return [typical, max(split, key=lambda year: year.invest_probability)]


def _is_split(year: DecisionYear, state: str) -> bool:
    if len(year.invest_regions) < 2:
        return False
    least = np.ptp(_states(year, state)) / 1000  # Regions that touch lie a fine step apart.
    return any(
        getattr(upper, f"from_{state}") - getattr(lower, f"to_{state}") > least
        for lower, upper in pairwise(year.invest_regions)
    )


def _choice(result: StorageInvestmentResult, year: DecisionYear, money: Money) -> Chart:
    state, names = _state(result), [project.name for project in result.projects]
    states = _states(year, state)
    npvs = np.array([point.npvs for point in year.curve])
    waiting = np.array([point.continuation_value for point in year.curve])
    top, bottom = canvas(4.4, 2, sharex=True, height_ratios=[2, 1])
    built = {region.project for region in year.invest_regions}
    shown = [name for name in names if name in built or len(names) <= 6]
    colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(shown)}
    for name, colour in colours.items():
        top.plot(states, npvs[:, names.index(name)], color=colour, label=label(name))
    top.plot(states, waiting, "--", color=INK, label="Waiting")
    bottom.plot(states, npvs.max(axis=1) - waiting, color=INK)
    bottom.axhline(0, color=GREY, linewidth=0.8)
    for region in year.invest_regions:
        low, high = (getattr(region, f"{end}_{state}") for end in ("from", "to"))
        span = states[0] if low is None else low, states[-1] if high is None else high
        for panel in (top, bottom):
            panel.axvspan(*span, color=colours[region.project], alpha=0.15, linewidth=0)
    top.set_ylabel(f"Value ({money.unit})")
    bottom.set(ylabel="Building less\nwaiting", xlim=states[[0, -1]])
    if result.watched_factor:
        bottom.set_xlabel(f"The {label(result.watched_factor)} price (times today's)")
    elif state == "growth":
        bottom.set_xlabel("Growth of price spreads so far (a year)")
        drawing.percent(bottom.xaxis)
    else:
        name = label(result.reference_project)
        bottom.set_xlabel(f"Present value of the revenue that {name} goes on to earn")
    caption = "Take the highest line. Shading shows where to build, in the project's colour."
    caption += " Between the shaded ranges it pays to wait." * _is_split(year, state)
    caption += " No owner knows this present value when deciding." * (state == "present_value")
    return chart(top, f"The choice in year {year.year}", caption)


def _revenue(result: StorageInvestmentResult, money: Money) -> Chart | None:
    advised = result.next_step.choice if result.next_step else result.choice_now
    project = next((own for own in result.projects if own.name == advised), None)
    if project is None or not project.operation:
        return None
    (panel,), years = canvas(), [row.year for row in project.operation]
    above, below = np.zeros((2, len(years)))
    for at, name in enumerate(project.operation[0].revenue_by_product):
        own = np.array([row.revenue_by_product[name] for row in project.operation])
        if own.any():
            base, colour = np.where(own < 0, below, above), COLOURS[at % len(COLOURS)]
            panel.bar(years, own, bottom=base, color=colour, label=label(name))
            above, below = above + np.maximum(own, 0), below + np.minimum(own, 0)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set_ylabel(f"Revenue a year ({money.unit})")
    drawing.years(panel)
    caption = f"Means for {project.name}, decided in year {project.best_fixed_year}, before tax."
    return chart(panel, "Where revenue comes from", caption)


def _capacity(result: StorageInvestmentResult) -> Chart | None:
    changing = [
        p for p in result.projects if len({row.end_capacity_mwh for row in p.operation}) > 1
    ]
    if not changing:
        return None
    (panel,) = canvas()
    for at, project in enumerate(changing):
        years, held = np.array([(row.year, row.end_capacity_mwh) for row in project.operation]).T
        colour = COLOURS[at % len(COLOURS)]
        panel.plot(years, held, "o-", color=colour, markersize=3, label=label(project.name))
    panel.set_ylabel("Capacity (MWh)")
    panel.set_ylim(bottom=0)
    drawing.years(panel)
    caption = "At each year's end, with any added cells, if each is decided in its own best year."
    return chart(panel, "Capacity over the years", caption)


def _futures(result: StorageInvestmentResult) -> Chart | None:
    if not (points := result.futures_fit):
        return None
    (panel,), growth = canvas(), result.spread_growth
    ahead, mean, low, high = np.array(
        [(p.years_ahead, p.mean, p.lowest, p.highest) for p in points]
    ).T
    years, fit, scatter = np.array(
        [(0, 0, 0), *((p.years_ahead, p.fitted_mean, p.fitted_standard_deviation) for p in points)]
    ).T
    band = "± one fitted standard deviation"
    panel.fill_between(years, fit - scatter, fit + scatter, color=BLUE, alpha=0.15, label=band)
    panel.plot(years, fit, color=BLUE, label="Fitted growth")
    panel.vlines(ahead, low, high, color=INK, linewidth=1)
    panel.plot(ahead, mean, "o", color=INK, markersize=4, label="Quotes: mean and range")
    drawing.years(panel)
    drawing.percent(panel.yaxis)
    panel.set(xlabel="Years after the nearest contract", ylabel="Rise of peak less base")
    caption = f"Growth is {growth.mean:.1%} a year, with a volatility of {growth.volatility:.1%}."
    return chart(panel, "Growth in the futures quotes", caption)


def _spread_path(result: StorageInvestmentResult) -> Chart | None:
    if not result.spread_path:
        return None
    (panel,) = canvas()
    years, mean, low, high = np.array([(y.year, y.mean, y.p5, y.p95) for y in result.spread_path]).T
    if result.spread_growth.volatility:
        panel.fill_between(years, low, high, color=BLUE, alpha=0.15, label="Nine scenarios in ten")
    panel.plot(years, mean, color=BLUE, label="Mean")
    panel.axhline(1, color=GREY, linewidth=0.8)
    panel.set(ylabel="β (times the historical spread)", ylim=(0, 1.1 * max(high.max(), mean.max())))
    drawing.years(panel)
    caption = "How far prices swing about their monthly mean, in real terms."
    return chart(panel, "The path of price spreads", caption)
