"""Where a record's tiers end, and the units in which it says so."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from wattworth.schemas.common import FieldPath, refusal

KW_PER_HP = 0.7457

Stated = tuple[float | None, str | None]
"""A tier's `max` and `unit`."""

_DEMAND = re.compile(r"(kw|kva|hp)( daily)?")
_ENERGY = re.compile(r"kwh(?:/(kw|kva|hp))?( daily)?")


class Limit(NamedTuple):
    """A tier ends at the lesser of an amount and so many kWh for each unit of demand."""

    amount: float = math.inf
    amount_daily: bool = False
    hours: float = math.inf
    hours_daily: bool = False
    per: str = "kw"


def unit_of(name: str, path: FieldPath = ()) -> tuple[str, bool]:
    """Read a unit of demand, and whether it is paid for each day."""
    if not (found := _DEMAND.fullmatch(name.strip().lower())):
        raise refusal(path, f"demand in {name} is not modelled; use kW, kVA or hp, daily or not")
    return found[1], bool(found[2])


def units_per_kw(unit: str, power_factor: float) -> float:
    """Return how many of a unit of demand one kW is."""
    return {"kw": 1.0, "kva": 1 / power_factor, "hp": 1 / KW_PER_HP}[unit]


def demand_limits(tiers: Sequence[Stated], unit: str, path: FieldPath) -> list[Limit]:
    """Check that a demand charge's tiers rise, in the charge's own unit."""
    limits = [Limit(0.0)]
    for index, (end, own) in enumerate(tiers):
        if own and own.lower() not in ("kw", unit.lower()):
            raise refusal((*path, index, "unit"), f"is {own}, but the charge's unit is {unit}")
        if index + 1 < len(tiers):
            limits.append(Limit(_rising(end, limits[-1].amount, (*path, index))))
    return limits[1:]


def energy_limits(tiers: Sequence[Stated], path: FieldPath) -> tuple[list[int], list[Limit]]:
    """Return the tiers that have a rate of their own, and where each of those but the last ends.

    A tier by demand is a heading if two or more tiers in kWh follow it, the last of them with no
    `max`. Those share its block, and stop at its end.
    """
    units = _energy_units(tiers, path)
    kept, limits = [], []
    reached: dict[tuple[str, bool], float] = {}
    heading, last_inside = Limit(), -1
    for index, ((end, _), (per, daily)) in enumerate(zip(tiers, units, strict=True)):
        inside = _block_after(index, tiers, units) if per else index
        limit = heading if index <= last_inside else Limit()
        is_open = index + 1 == len(tiers) or index == last_inside or inside + 1 == len(tiers)
        if not is_open:
            end = reached[per, daily] = _rising(end, reached.get((per, daily), 0), (*path, index))
            by_demand = Limit(hours=end, hours_daily=daily, per=per)
            limit = by_demand if per else limit._replace(amount=end, amount_daily=daily)
        if inside > index:
            heading, last_inside = limit, inside
        else:
            kept.append(index)
            limits.append(limit)
        if per and inside > index:  # The kWh of the next block may start below this one's.
            reached = {key: own for key, own in reached.items() if key[0]}
    return kept, limits[:-1]


def _energy_units(tiers: Sequence[Stated], path: FieldPath) -> list[tuple[str, bool]]:
    """Read each tier's unit of demand, if any. A tier with no unit has that of the one before."""
    units = [("", False)]
    for index, (_, name) in enumerate(tiers):
        found = _ENERGY.fullmatch(name.strip().lower()) if name else None
        if name and not found and index + 1 < len(tiers):
            raise refusal(
                (*path, index, "unit"),
                f"a tier in {name} is not modelled; use kWh, or kWh/kW, /kVA or /hp, daily or not",
            )
        units.append((found[1] or "", bool(found[2])) if found else units[-1])
    return units[1:]


def _block_after(index: int, tiers: Sequence[Stated], units: Sequence[tuple[str, bool]]) -> int:
    """Return the last tier under a heading, or the tier itself if it is none."""
    for later in range(index + 1, len(tiers)):
        if units[later][0]:
            break
        if not tiers[later][0]:
            return later if later > index + 1 or not tiers[index][0] else index
    return index


def _rising(end: float | None, start: float, path: FieldPath) -> float:
    if not end or end <= start:
        raise refusal(
            (*path, "max"),
            f"must be above {start:g}, where this tier starts; take it from the utility's tariff",
        )
    return end
