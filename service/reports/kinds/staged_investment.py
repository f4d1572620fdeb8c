"""The report of a staged investment."""

import math
from collections import defaultdict

import numpy as np

from wattworth.schemas.staged_investment import (
    FactorQuantiles,
    RenewalResult,
    StagedInvestmentResult,
)
from wattworth.service.reports import drawing
from wattworth.service.reports.cash_flows import chart_of
from wattworth.service.reports.display import visible
from wattworth.service.reports.drawing import BLUE, GREY, INK, SKY, canvas, chart, label
from wattworth.service.reports.flow import flow, state_colours
from wattworth.service.reports.parts import Chart, Content, Money, Request, overview, table

_MAX_BARS = 12


def content(request: Request, result: StagedInvestmentResult) -> Content:
    """Lead with the value of the whole choice against the best purchase today."""
    money, year = Money(result), result.mean_first_investment_year
    figures = {
        "Value of the plan": money(result.value),
        "Mean year of first purchase": "–" if year is None else f"{year:.1f}",
        "Scenarios that build in steps": f"{result.multi_step_frequency:.0%}",
    }
    shares = {each.year: each.probability for each in result.first_investment_by_year}
    owned = [None, *(route.states[0] for route in result.routes if route.states[1:])][:2]
    caption = "Shares of all scenarios. What is due and not renewed lapses for good."
    sections = [
        flow(result),
        drawing.timing(shares, result.never_invest_probability, "the first purchase"),
        *(_triggers(result, state) for state in owned),
        _distribution(result, money),
        _values(result, money),
        overview(result, "routes", "Routes", f"Most frequent first. NPV is in {money.unit}."),
        table("Renewals", caption, result.renewals, list(RenewalResult.model_fields)),
        chart_of(result.cash_flows, money),
    ]
    return Content(figures, _uncertainty(result, money), sections)


def _uncertainty(result: StagedInvestmentResult, money: Money) -> str:
    spread = result.npv_quantiles
    bound = "This method uses hindsight, so the value is no bound"
    if result.upper_bound is not None:
        bound = f"No policy can beat {money(result.upper_bound)} on average"
    return (
        f"Prices may turn out either way: nine scenarios in ten end with an NPV between "
        f"{money(spread.p5)} and {money(spread.p95)}. The value is their mean, with a sampling "
        f"error of {money(result.standard_error, 2)} over {result.paths:,} scenarios. {bound}."
    )


def _triggers(result: StagedInvestmentResult, state: str | None) -> Chart | None:
    lines: dict[tuple[str, str, str], dict[int, float]] = defaultdict(dict)
    for each in result.triggers:
        if each.state == state and each.target_state != state:
            lines[each.factor, each.target_state, each.direction][each.year] = each.level
    fans: dict[str, list[FactorQuantiles]] = defaultdict(list)
    last = result.first_investment_by_year[-1].year
    for row in result.factor_quantiles:
        # With nothing to wait for, the prices of the years of earning are the ones that matter.
        if row.year <= last or not last:
            fans[row.factor].append(row)
    factors, targets = (list(dict.fromkeys(key[at] for key in lines)) for at in (0, 1))
    factors = list(dict.fromkeys([*(fans if state is None else ()), *factors]))
    if not factors:
        return None
    rows, last = math.ceil(len(factors) / 3), last or result.factor_quantiles[-1].year
    panels = canvas(1.2 + 1.9 * rows + 0.1 * len(targets), rows, min(len(factors), 3))
    for factor, panel in zip(factors, panels, strict=False):
        if fan := fans[factor]:
            years, low, lower, median, upper, high = np.transpose(
                [(row.year, row.p5, row.p25, row.p50, row.p75, row.p95) for row in fan]
            )
            panel.fill_between(years, low, high, color="#e3e7ea", label="90% of scenarios")
            panel.fill_between(years, lower, upper, color="#c5ccd2", label="Half of them")
            panel.plot(years, median, color=GREY, label="Median")
    for (factor, target, direction), levels in lines.items():
        panel, colour = panels[factors.index(factor)], state_colours(result)[target]
        by_year = [levels.get(year, np.nan) for year in range(last + 1)]
        panel.plot(by_year, "^-" if direction == "above" else "v-", color=colour, markersize=5)
        panel.plot([], "s", color=colour, label=label(target, 40))
    for factor, panel in zip(factors, panels, strict=False):
        panel.axhline(1, color=GREY, linestyle=":")
        panel.set(title=label(factor, 24), ylabel="Multiple of today's", xlim=(-0.5, last + 0.5))
        drawing.years(panel)
    for spare in panels[len(factors) :]:
        spare.set_axis_off()
    title = "Prices at which to buy" if state is None else f"Then, owning {visible(state)}"
    caption = (
        "Buy what the colour names when a price is above ▲ or below ▼ its mark, the other prices "
        "being at their medians, as far as the next mark. With no mark, that price alone "
        "does not change the decision."
    )
    if not lines:
        title, caption = "The prices to come", "The range of each price in each year."
    return chart(panels[0], title, caption)


def _distribution(result: StagedInvestmentResult, money: Money) -> Chart | None:
    if len(bins := result.npv_histogram) < 2:
        return None
    (panel,), spread = canvas(2.6), result.npv_quantiles
    edges = [bins[0].low, *(each.high for each in bins)]
    panel.stairs([each.probability for each in bins], edges, fill=True, color=SKY)
    panel.axvline(result.value, color=INK, label="Mean")
    panel.axvline(spread.p50, color=INK, linestyle="--", label="Median")
    for level in (spread.p5, spread.p95):
        panel.axvline(level, color=GREY, linestyle=":", label="5th and 95th percentiles")
    panel.set(xlabel=f"NPV ({money.unit})", ylabel="Share of scenarios")
    drawing.percent(panel.yaxis)
    caption = "What following the plan brings in each scenario, but for the outermost 1% each way."
    return chart(panel, "The spread of NPV", caption)


def _values(result: StagedInvestmentResult, money: Money) -> Chart:
    best = sorted(result.states, key=lambda state: -state.compound_option_value)[:_MAX_BARS]
    states = [state for state in result.states if state in best]
    panel = drawing.rows_of([state.name for state in states], f"Value ({money.unit})", 0.4)
    for offset, field, name, colour in (
        (-0.26, "rigid_npv", "Built today", GREY),
        (0, "single_option_value", "Free to wait", SKY),
        (0.26, "compound_option_value", "Free to wait and stage", BLUE),
    ):
        values = np.array([getattr(state, field) for state in states], float)
        panel.barh(np.arange(len(states)) + offset, values, 0.26, color=colour, label=name)
    caption = "Each state's expected NPV. Staging may stop short of the state."
    caption += f" These are the best {_MAX_BARS}." * (len(result.states) > _MAX_BARS)
    return chart(panel, "What flexibility adds", caption)
