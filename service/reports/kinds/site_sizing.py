"""The report of a site sizing."""

from wattworth.schemas.site_sizing import SiteSizingResult
from wattworth.service.reports.bills import bills_chart
from wattworth.service.reports.cash_flows import chart_of
from wattworth.service.reports.display import cell, heading
from wattworth.service.reports.parts import Content, Money, Request, Table, table
from wattworth.service.reports.site import backup_table, schedule_charts


def content(request: Request, result: SiteSizingResult) -> Content:
    """Show the sizes, then the money, then how the site runs."""
    money = Money(result)
    figures = {"NPV": money(result.npv), "Life-cycle cost": money(result.lifecycle_cost)}
    bills = {"Nothing built": result.baseline}
    if result.choice_now:
        figures["Rate of return"] = cell("irr", result.irr)
        figures["Payback, in years"] = cell("payback_years", result.payback_years)
        bills["With the purchase"] = result.bill
    uncertainty = "One year's load, sun and tariff are known beforehand, and taken to repeat."
    if (bound := result.lifecycle_cost_bound) is not None:
        most = money(max(result.lifecycle_cost - bound, 0.01))
        uncertainty += f" On those, no other sizes can be better by more than {most}."
    caption = "At today's prices and before tax, with the parts of each bill."
    sections = [
        _sizes(result),
        bills_chart(list(bills), list(bills.values()), money, caption),
        chart_of(result.cash_flows, money, "Over buying nothing"),
        *schedule_charts(result.schedule, money),
        backup_table(result.backup),
    ]
    return Content(figures, uncertainty, sections)


def _sizes(result: SiteSizingResult) -> Table | None:
    rows = [
        {"size": heading(name), "low": own.low, "best": getattr(result, name), "high": own.high}
        for name, own in result.near_best or ()
        if own.high
    ]
    caption = (
        "Equipment comes in steps. From low to high, a size loses at most 1% of the NPV if the "
        "others are chosen to suit it."
    )
    return table("Sizes", caption, rows, ["size", "low", "best", "high"])
