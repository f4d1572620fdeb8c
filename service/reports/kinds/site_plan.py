"""The report of a site plan: that of its staged investment, with bills and cash flows."""

from wattworth.schemas.site_plan import SitePlanResult
from wattworth.service.reports.bills import MAX_BARS, bills_chart
from wattworth.service.reports.cash_flows import chart_of
from wattworth.service.reports.display import cell
from wattworth.service.reports.kinds import staged_investment
from wattworth.service.reports.parts import Chart, Content, Money, Request, Table, table
from wattworth.service.reports.site import backup_table, schedule_charts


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
    figures |= _picked(result)
    return Content(figures, plan.uncertainty, [*sections, *_running(result, money)])


def _picked(result: SitePlanResult) -> dict[str, str]:
    parts = {"PV, kW": result.picked.sizes_kw, "battery, kWh": result.picked.sizes_kwh}
    return {
        f"Sizes picked: {part}": ", ".join(f"{size:g}" for size in sizes)
        for part, sizes in parts.items()
        if sizes
    }


def _running(result: SitePlanResult, money: Money) -> list[Chart | Table]:
    """Show how the recommended configuration runs, with the grid and without it."""
    charts = schedule_charts(result.schedule, money) if result.schedule else []
    whose = f"With {result.recommended or 'nothing more built'}."
    sections = [*charts, backup_table(result.backup)]
    return [own._replace(caption=f"{whose} {own.caption}") for own in sections if own]


def _bills(result: SitePlanResult, money: Money) -> Chart:
    best = sorted(result.configurations, key=lambda each: -each.npv)[:MAX_BARS]
    shown = [each for each in result.configurations if each in best]
    names = ["Nothing built", *(each.name for each in shown)]
    caption = "At today's prices, with the parts of each bill."
    caption += f" These are the best {MAX_BARS}." * (len(result.configurations) > MAX_BARS)
    return bills_chart(names, [result.baseline, *shown], money, caption)
