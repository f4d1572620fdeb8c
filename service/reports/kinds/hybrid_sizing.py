"""The report of a hybrid sizing."""

import numpy as np

from wattworth.schemas.hybrid_sizing import HybridSizingResult
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import BLUE, GREY, ORANGE, PINK, RED, chart, waterfall
from wattworth.service.reports.operation import Operation
from wattworth.service.reports.parts import Content, Money, Request, table


def content(request: Request, result: HybridSizingResult) -> Content:
    """Rank the technologies, and show how the best system runs and earns."""
    money, best, schedule = Money(result), result.best, result.schedule
    figures = {
        "Yearly profit": money(best.annual_profit),
        "Gain over solar alone": money(best.gain_over_solar_alone),
        f"Battery, of {number(best.power_kw, 3)} kW": f"{number(best.energy_kwh, 3)} kWh",
        "Inverter": f"{number(best.inverter_kw, 3)} kW",
    }
    if result.next_best and result.next_best.action == "never":
        del figures["Gain over solar alone"]
    ranked = sorted([*result.candidates, result.no_storage], key=lambda each: each.rank)
    uncertainty = (
        f"No size that was searched can earn more than "
        f"{money(max(each.profit_bound for each in ranked))} a year on these prices. The year is "
        "known beforehand and taken to repeat, so a real system would earn less in such a year."
    )
    flows = [
        ("PV sent out", np.array(schedule.pv_export_kw), ORANGE),
        ("Discharge", np.array(schedule.discharge_kw), BLUE),
        ("Curtailed", np.array(schedule.curtailed_kw), GREY),
        ("Charge from PV", -np.array(schedule.pv_charge_kw), PINK),
        ("Charge from grid", -np.array(schedule.grid_charge_kw), RED),
    ]
    operation = Operation(schedule, schedule.net_export_kw, "kW")
    parts = {
        "Sales": best.sales,
        "Capacity payments": best.capacity_revenue,
        "Tax credit": best.tax_credit,
        "Purchases": -best.purchases,
        "PV array": -best.pv_cost,
        "Inverter and battery power": -best.power_cost,
        "Battery energy": -best.energy_cost,
    }
    bars = waterfall(parts, "Profit", f"Amount ({money.unit} a year)")
    caption = f"Each at its best sizes. Profit and gain are in {money.unit} a year."
    columns = list(result.overview["candidates"])
    if any(each.capacity_revenue and each.battery_capacity_value_kw for each in ranked):
        columns.append("battery_capacity_value_kw")
    sections = [
        chart(bars, "The parts of the profit", "Capital is spread over each part's life."),
        table("Technologies", caption, ranked, columns),
        operation.week(
            (f"Price\n({money.unit}/kWh)", schedule.price_per_kwh), flows, schedule.level_kwh
        ),
        operation.heat_map("Net export"),
    ]
    return Content(figures, uncertainty, sections)
