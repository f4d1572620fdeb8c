"""Sections on how a site runs, with the grid and without it."""

import numpy as np

from wattworth.schemas.site import BackupChance, SiteSchedule
from wattworth.service.reports.drawing import BLUE, GREEN, GREY, ORANGE, PINK
from wattworth.service.reports.operation import Operation
from wattworth.service.reports.parts import Chart, Money, Table, table


def schedule_charts(schedule: SiteSchedule, money: Money) -> list[Chart | None]:
    """Draw a week's flows, whose sum is the load, and the meter over the year."""
    exports, meter = np.array(schedule.export_kw), np.array(schedule.meter_kw)
    charge, discharge = np.array(schedule.charge_kw), np.array(schedule.discharge_kw)
    flows = [
        ("From the grid", meter + exports, GREY),
        ("PV", np.subtract(schedule.pv_kw, schedule.curtailed_kw), ORANGE),
        ("Discharge", discharge, BLUE),
        ("Charge", -charge, PINK),
        ("To the grid", -exports, GREEN),
    ]
    operation = Operation(schedule, discharge - charge if discharge.any() else meter, "kW")
    prices = f"Price\n({money.unit}/kWh)", schedule.price_per_kwh
    return [
        operation.week(prices, flows, schedule.level_kwh),
        operation.heat_map("Net export", -meter),
    ]


def backup_table(chances: list[BackupChance]) -> Table | None:
    """List the chance of lasting each outage, unless there is none."""
    if not any(each.probability for each in chances):
        return None
    caption = (
        f"The chance of carrying {chances[0].critical_share:.0%} of the load through an outage "
        "that comes unannounced, with equipment that can run without the grid."
    )
    return table("Without the grid", caption, chances, ["hours", "probability"])
