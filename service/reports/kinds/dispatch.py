"""The report of a dispatch."""

import numpy as np

from wattworth.schemas.dispatch import DispatchResult
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import BLUE, RED, chart, waterfall
from wattworth.service.reports.operation import Operation
from wattworth.service.reports.parts import Content, Money, Request, overview


def content(request: Request, result: DispatchResult) -> Content:
    """Show how the plant runs, and what its revenue is made of."""
    money, schedule = Money(result), result.schedule
    figures = {
        "Revenue": money(result.revenue),
        "Energy delivered": f"{number(result.discharged_mwh)} MWh",
        "Full cycles": number(result.cycles, 3),
    }
    uncertainty = "Each plan knows only the prices ahead that the assumptions allow it."
    if request["foresight"]["mode"] == "perfect":
        uncertainty = "Every price is known beforehand, so no real plant would earn more."
    if result.status == "optimal":
        uncertainty += " On those terms the schedule is proven the best."
    else:
        uncertainty += (
            f" The search stopped early, at a cost of {money(result.revenue_gap)} at most."
        )
    out, into = np.array(schedule.discharge_mw), -np.array(schedule.charge_mw)
    operation = Operation(schedule, out + into, "MW")
    prices = f"Price\n({money.unit}/MWh)", schedule.price_per_mwh
    parts = {"Sales": result.sales, "Purchases": -result.purchases, "Wear": -result.wear_cost}
    bars = waterfall(parts, "Revenue", f"Amount ({money.unit})")
    sections = [
        operation.week(
            prices, [("Discharge", out, BLUE), ("Charge", into, RED)], schedule.level_mwh
        ),
        operation.heat_map("Net output"),
        chart(bars, "The parts of the revenue", "Over the whole series."),
        overview(result, "monthly", "By month", f"Revenue is in {money.unit}."),
    ]
    return Content(figures, uncertainty, sections)
