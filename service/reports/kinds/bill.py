"""The report of a comparison of tariffs."""

from calendar import month_abbr

from wattworth.schemas.bill import BillsResult, TariffBill
from wattworth.service.reports.bills import MAX_BARS, PARTS, bills_chart
from wattworth.service.reports.display import visible
from wattworth.service.reports.drawing import canvas, chart, label
from wattworth.service.reports.parts import MAX_ROWS, Chart, Content, Money, Request, table


def content(request: Request, result: BillsResult) -> Content:
    """Rank the bills, and show the months of those that matter."""
    money, ranked = Money(result), sorted(result.bills, key=lambda bill: bill.rank)
    figures = {"Cheapest": visible(result.cheapest), "Its yearly bill": money(result.annual_bill)}
    if result.margin is not None:
        figures["Less than the next"] = money(result.margin)
        figures["Less than the first listed"] = money(result.saving)
    caption = "Cheapest first, with the parts of each."
    caption += f" These are the cheapest {MAX_BARS}." * (len(ranked) > MAX_BARS)
    shown = list({bill.name: bill for bill in [*ranked[:4], result.bills[0]]}.values())
    notes = [{"tariff": bill.name, "warning": words} for bill in ranked for words in bill.warnings]
    parts = [part for part in PARTS if any(getattr(bill, part) for bill in ranked[:MAX_ROWS])]
    columns = ["name", "annual_bill", "above_cheapest", *parts, "fits"]
    sections = [
        bills_chart([bill.name for bill in ranked[:MAX_BARS]], ranked[:MAX_BARS], money, caption),
        _months(shown, money),
        table("Tariffs", f"Cheapest first, in {money.unit} a year.", ranked, columns),
        table("What to know of each", "Cheapest first.", notes, ["tariff", "warning"]),
    ]
    uncertainty = "The bills are exact for this year's load and these rates; another year differs."
    return Content(figures, uncertainty, sections)


def _months(bills: list[TariffBill], money: Money) -> Chart:
    (panel,) = canvas(3)
    for bill in bills:
        panel.plot(bill.monthly_bills, "o-", markersize=3, label=label(bill.name))
    panel.set_xticks(range(12), month_abbr[1:])
    panel.set_ylabel(f"Bill ({money.unit})")
    return chart(
        panel, "Month by month", "Hold these against your own bills before trusting a plan."
    )
