"""How long a site lasts without the grid, from each hour of its year."""

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.site import Backup, BackupChance
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.meter import Operation, Site

HOURS = 1, 4, 12, 24, 72


def critical_load(site: Site, backup: Backup) -> Floats:
    """Return the kWh to carry in each step. Generation hidden in the load stops with the grid."""
    return backup.critical_share * np.maximum(site.load, 0)


def steps_lasted(
    site: Site, operation: Operation, backup: Backup, starts: Integers, most: int
) -> Integers:
    """Count the steps, up to `most`, for which an outage from each start is ridden through.

    It finds the battery as normal running leaves it. The year's end is followed by its start.
    """
    battery = site.battery
    before = np.append(battery.initial_level * battery.energy_kwh, site.levels(operation.change))
    floor, load = battery.min_level * battery.energy_kwh, critical_load(site, backup)
    power, surplus = battery.power_kw * site.tariff.step_hours, site.pv - load
    rounding = 1e-6 * max(battery.energy_kwh, load.max())
    change = np.where(
        surplus > 0,
        np.minimum(surplus, power) * battery.charge_efficiency,
        surplus / battery.discharge_efficiency,
    )
    change[-surplus > power + rounding] = -np.inf
    room = float(battery.energy_kwh - floor + rounding)
    return _last(change, before - floor + rounding, room, starts, most)


@kernel
def _last(change: Floats, levels: Floats, room: float, starts: Integers, most: int) -> Integers:
    lasted = np.zeros(len(starts), np.int64)
    for at, start in enumerate(starts):
        level = levels[start]
        while lasted[at] < most:
            level = min(level + change[(start + lasted[at]) % len(change)], room)
            if level < 0:
                break
            lasted[at] += 1
    return lasted


def backup_of(site: Site, operation: Operation, backup: Backup) -> list[BackupChance]:
    """Return the chance of lasting each of `HOURS`."""
    per_hour = round(1 / site.tariff.step_hours)
    starts = np.arange(0, len(site.load), per_hour)
    lasted = steps_lasted(site, operation, backup, starts, HOURS[-1] * per_hour)
    return [
        BackupChance(
            hours=hours,
            probability=float((lasted >= hours * per_hour).mean()),
            critical_share=backup.critical_share,
        )
        for hours in HOURS
    ]
