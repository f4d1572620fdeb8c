"""The report of a site plan: that of its staged investment, with bills and cash flows."""

import numpy as np

from wattworth.schemas.site_plan import SitePlanResult
from wattworth.service.reports import drawing
from wattworth.service.reports.cash_flows import chart_of
from wattworth.service.reports.display import cell, heading
from wattworth.service.reports.drawing import BLUE, GREEN, GREY, INK, ORANGE, PINK, chart
from wattworth.service.reports.kinds import staged_investment
from wattworth.service.reports.parts import Chart, Content, Money, Request, table

_MAX_BARS = 16
_PARTS = {"energy_charge": BLUE, "demand_charge": ORANGE, "fixed_charge": GREY}
_PARTS |= {"minimum_charge": PINK, "export_credit": GREEN}


def content(request: Request, result: SitePlanResult) -> Content:
    """Put the bills after the flow between states, and the cash flows last."""
    money, plan = Money(result), staged_investment.content(request, result.plan)
    figures = {"Value of the plan": money(result.plan.value)}
    figures |= {"Yearly bill today": money(result.baseline_bill)}
    figures |= {"Rate of return of the plan": cell("irr", result.irr)}
    ranked = sorted(result.configurations, key=lambda each: -each.npv)
    caption = f"Each configuration if built today and left at that, in {money.unit}; best first."
    today = table("Building today", caption, ranked, result.overview["configurations"])
    flow, *rest, _ = plan.sections  # The first release kept cash flows only in the site plan.
    sections = [flow, _bills(result, money), today, *rest, chart_of(result.cash_flows, money)]
    return Content(figures, plan.uncertainty, sections)


def _bills(result: SitePlanResult, money: Money) -> Chart:
    best = sorted(result.configurations, key=lambda each: -each.npv)[:_MAX_BARS]
    shown = [each for each in result.configurations if each in best]
    bills, rows = [result.baseline, *shown], range(len(shown) + 1)
    names = ["Nothing built", *(each.name for each in shown)]
    panel = drawing.rows_of(names, f"Bill ({money.unit} a year)")
    above, below = np.zeros((2, len(bills)))
    for part, colour in _PARTS.items():
        amounts = np.array([getattr(bill, part) for bill in bills])
        amounts = -amounts if part == "export_credit" else amounts
        if amounts.any():
            starts = np.where(amounts > 0, above, below)
            panel.barh(rows, amounts, 0.65, starts, color=colour, label=heading(part))
            above, below = above + np.maximum(amounts, 0), below + np.minimum(amounts, 0)
    totals = [bill.annual_bill for bill in bills]
    panel.plot(totals, rows, "D", color=INK, markeredgecolor="white", label="Bill")
    caption = "At today's prices, with the parts of each bill."
    caption += f" These are the best {_MAX_BARS}." * (len(result.configurations) > _MAX_BARS)
    return chart(panel, "Yearly bills", caption)
