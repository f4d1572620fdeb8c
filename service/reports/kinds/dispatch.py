"""The report of a dispatch."""

import numpy as np

from wattworth.schemas.dispatch import DispatchResult
from wattworth.schemas.reserves import ENERGY, WEAR
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import BLUE, COLOURS, RED, canvas, chart, label, waterfall
from wattworth.service.reports.operation import Operation
from wattworth.service.reports.parts import Chart, Content, Money, Request, Table, overview, table


def content(request: Request, result: DispatchResult) -> Content:
    """Show how the plant runs, and what its revenue is made of."""
    money, schedule = Money(result), result.schedule
    figures = {
        "Revenue": money(result.revenue),
        "Energy delivered": f"{number(result.discharged_mwh)} MWh",
        "Full cycles": number(result.cycles, 3),
    }
    if result.value_of_one_more_cycle is not None:
        figures["One more cycle"] = money(result.value_of_one_more_cycle)
    share = result.share_of_perfect_foresight
    if share is not None and request["foresight"]["mode"] != "perfect":
        figures["Share of perfect foresight"] = f"{share:.1%}"
    uncertainty = "Each plan knows only the prices ahead that the assumptions allow it."
    if request["foresight"]["mode"] == "perfect":
        uncertainty = "Every price is known beforehand, so no real plant would earn more."
    if result.status == "optimal":
        uncertainty += " On those terms the schedule is proven the best."
    else:
        uncertainty += (
            f" The search stopped early, at a cost of {money(result.revenue_gap)} at most."
        )
    if result.mean_reserve_mw:
        uncertainty += " Every offer of reserves is taken to be accepted at the given price."
    out, into = np.array(schedule.discharge_mw), -np.array(schedule.charge_mw)
    operation = Operation(schedule, out + into, "MW")
    prices = f"Price\n({money.unit}/MWh)", schedule.price_per_mwh
    parts = {"Sales": result.sales, "Purchases": -result.purchases, "Wear": -result.wear_cost}
    if result.mean_reserve_mw:
        parts = {"Energy": result.sales - result.purchases}
        for at, name in enumerate(result.mean_reserve_mw, 1):
            parts[f"{at}. {label(name, 24)}"] = result.revenue_by_product[name]
        parts["Wear"] = -result.wear_cost
    bars = waterfall(parts, "Revenue", f"Amount ({money.unit})")
    sections = [
        operation.week(
            prices, [("Discharge", out, BLUE), ("Charge", into, RED)], schedule.level_mwh
        ),
        operation.heat_map("Net output"),
        chart(bars, "The parts of the revenue", "Over the whole series."),
        overview(result, "monthly", "By month", f"Revenue is in {money.unit}."),
        *(_reserves(result, money) if result.mean_reserve_mw else ()),
    ]
    return Content(figures, uncertainty, sections)


def _reserves(result: DispatchResult, money: Money) -> list[Chart | Table | None]:
    """Show what each product pays, month by month and in all."""
    (panel,), months = canvas(2.8), result.monthly
    above, below = np.zeros(len(months)), np.zeros(len(months))
    names = {ENERGY: "Energy", WEAR: "Wear"}
    names |= {name: f"{at}. {label(name, 24)}" for at, name in enumerate(result.mean_reserve_mw, 1)}
    shown = [name for name in names if result.revenue_by_product[name]]
    for at, name in enumerate(shown):
        own = np.array([month.revenue_by_product[name] for month in months])
        colour, base = COLOURS[at % len(COLOURS)], np.where(own > 0, above, below)
        alpha = 1 if at < len(COLOURS) else 0.5
        panel.bar(range(len(months)), own, 0.7, base, color=colour, alpha=alpha, label=names[name])
        above, below = above + np.maximum(own, 0), below + np.minimum(own, 0)
    ticks = range(0, len(months), -(-len(months) // 8))
    panel.set_xticks(ticks, [months[at].month for at in ticks])
    panel.set(xlabel="Month", ylabel=f"Revenue ({money.unit})")
    rows = [
        {"product": name, "revenue": result.revenue_by_product[name], "mean_offer_mw": mw}
        for name, mw in result.mean_reserve_mw.items()
    ]
    caption = (
        "Energy includes what is called of the reserves. Where prices tie, the split may vary."
    )
    return [
        chart(panel, "Where the revenue comes from", caption),
        table("Reserves", f"Payments for holding ready, in {money.unit}.", rows, list(rows[0])),
    ]
