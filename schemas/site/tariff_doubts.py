"""What to know of a tariff before any bill is worked out."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from wattworth.schemas.problems import printable
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.plausibility import flat_price_warnings, price_warnings
from wattworth.schemas.site.request import Metered
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.tiers import units_per_kw
from wattworth.schemas.site.urdb import UrdbRecord
from wattworth.schemas.site.year import Year

_CHARGE = re.compile(
    r"[$¢%]|\d\.\d|\bcents?\b|per k[wv]|/\s?k[wv]|not (been )?includ|exclu|in addition|additional"
    r"|subject to|appl(y|ies)|surcharge|\bplus\b|minimum|discount|credit|penalt|ratchet"
    r"|charge|rider|\btax|\bfees?\b",
    re.IGNORECASE,
)
"""Words by which a comment may name money that the fields leave out."""


class Doubts(NamedTuple):
    """Warnings about one tariff."""

    unfit: list[str]
    """Why it may not be open to the site, or is only a part of its bill."""
    other: list[str]

    @property
    def every(self) -> list[str]:
        """Return them all."""
        return self.unfit + self.other


def tariff_doubts(tariff: SiteTariff, year: Year, site: Metered, field: str = "tariff.") -> Doubts:
    """Check a tariff against itself and against the load. `field` leads each name."""
    other = [*_prices(tariff, year, field), *_clock(tariff, year, site)]
    if not (record := tariff.record):
        return Doubts([], other)
    given: dict[str, Any] = tariff.urdb or {}
    fields = {name.lower(): own for name, own in given.get("items", [given])[0].items()}
    unfit = [*_standing(fields), *_size(record, year, site.power_factor)]
    return Doubts(unfit, [*other, *_notes(fields), *_readings(record, site.power_factor)])


def _prices(tariff: SiteTariff, year: Year, field: str) -> Iterator[str]:
    for name in ("import_price_per_kwh", "export_price_per_kwh", "fee_per_kwh"):
        yield from flat_price_warnings(getattr(tariff, name) or 0, field + name)
    if typical := [p.import_price_per_kwh for p in tariff.periods if p.import_price_per_kwh]:
        yield from flat_price_warnings(float(np.median(typical)), "The periods' import price")
    if tariff.record:
        rates = sorted(
            tiers[-1].rate + tiers[-1].adj for tiers in tariff.record.energyratestructure
        )
        yield from flat_price_warnings(rates[(len(rates) - 1) // 2], "The record's energy rate")
    yield from year.price_warnings
    for name in ("import_prices", "export_prices"):
        if prices := getattr(year, name):
            yield from price_warnings(prices, field + name)
    if tariff.true_up_month and not tariff.nets:
        yield f"true_up_month has no effect under {tariff.rule}, which carries no credit forward."
    if tariff.holidays and not (tariff.periods or tariff.record):
        yield "holidays has no effect without periods or a record."


def _clock(tariff: SiteTariff, year: Year, site: Metered) -> Iterator[str]:
    record, step, zone = tariff.record, site.load.data.step_minutes, year.load.timezone
    by_hour = any(period.minutes != (0, 1440) for period in tariff.periods)
    demand = tariff.demand_charge_per_kw or any(p.demand_charge_per_kw for p in tariff.periods)
    if record:
        days = record.energyweekdayschedule + (record.demandweekdayschedule or [])
        by_hour = any(day.count(day[0]) < 24 for day in days + (record.coincidentschedule or []))
        demand = any(own for name, own in record.ladders.items() if name != "energyratestructure")
    if by_hour and "/" not in zone:
        yield (
            f"The tariff's hours were read in {zone}, with no daylight saving. If the "
            "site's clock differs, set load.timezone."
        )
    if demand and step > ((record and record.demandwindow) or 15):
        yield (
            f"Demand is taken from {step}-minute means. A meter that averages over less time sees "
            "higher peaks, and PV and a battery would shave them differently."
        )


def _standing(fields: dict[str, Any]) -> Iterator[str]:
    service = str(fields.get("servicetype", "")).strip().lower()
    if service == "delivery":
        yield (
            "The record is for delivery only: the energy itself is billed apart, and is missing "
            "here. Add its price as fee_per_kwh."
        )
    elif service == "energy":
        yield "The record is for energy only: the network's charges are billed apart, and missing."
    if (ended := _date(fields.get("enddate"))) and ended < datetime.now(UTC):
        yield f"The record ended on {ended:%Y-%m-%d}; look for the one that replaced it."


def _date(stated: object) -> datetime | None:
    with suppress(ValueError, OverflowError, OSError):
        if isinstance(stated, str) and not stated.isdecimal():
            return datetime.fromisoformat(stated).replace(tzinfo=UTC)
        if isinstance(stated, int | float | str) and float(stated) > 0:
            return datetime.fromtimestamp(float(stated), UTC)
    return None


def _size(record: UrdbRecord, year: Year, power_factor: float) -> Iterator[str]:
    kw, most = _highest(year.load)
    unit = next((own for own in ("kVA", "hp") if own.lower() in record.demandunits.lower()), "kW")
    low, high = record.peakkwcapacitymin, record.peakkwcapacitymax or np.inf
    if not low <= kw * units_per_kw(unit.lower(), power_factor) <= high:
        yield (
            f"The load peaks at {round(kw, 2):,.10g} kW, outside the tariff's range of "
            f"{_range(low, high)} {unit}."
        )
    low, high = record.peakkwhusagemin, record.peakkwhusagemax or np.inf
    if (low or high < np.inf) and not low <= most <= high:
        yield (
            f"The load takes up to {most:,.0f} kWh a month, outside the tariff's range of "
            f"{_range(low, high)}."
        )


@lru_cache(maxsize=1)
def _highest(load: TimeSeries) -> tuple[float, float]:
    """Return the most kW in any step, and the most kWh in any month."""
    kw, months = load.kw(), load.months().astype(np.int64) % 12
    return max(float(kw.max()), 0.0), float(np.bincount(months, kw).max()) * load.step_hours


def _range(low: float, high: float) -> str:
    return f"{low:,.10g} to {high:,.10g}" if high < np.inf else f"{low:,.10g} or more"


def _notes(fields: dict[str, Any]) -> Iterator[str]:
    if notes := [name for name, value in fields.items() if name.endswith("attrs") and value]:
        yield f"The record's notes are not applied; read its {', '.join(notes[:5])}."
    for name in ("energycomments", "demandcomments", "basicinformationcomments"):
        if isinstance(text := fields.get(name), str) and _CHARGE.search(text[:5000]):
            quoted = printable(" ".join(text[:1000].split()), 200)
            yield f'The record\'s {name} may hold charges that are not billed here: "{quoted}"'


def _readings(record: UrdbRecord, power_factor: float) -> Iterator[str]:
    if record.needs_power_factor and power_factor == 1:
        yield (
            "The tariff charges for kVA or reactive power, and the power factor was taken as 1, "
            "which is the least that it could cost. Set power_factor."
        )
    if record.lookbackpercent and not (record.lookbackrange or any(record.lookbackmonths)):
        yield "The record's ratchet names no months to look back on, so it was not applied."
    if record.ladders["coincidentratestructure"]:
        yield (
            "The record does not say when the utility peaks, so its coincident charge is on the "
            "highest import in each period's hours, which is the most that it could cost."
        )
    if any(tiers[-1].max and tiers[-1].max < 1e6 for tiers in record.energyratestructure):
        yield "A last energy tier has a `max`; use beyond it is charged at the same rate."
    for period in record.ladders["energyratestructure"]:
        if len({limit.hours for limit in period.limits if limit.amount < np.inf} - {np.inf}) > 1:
            yield "Several blocks by demand have steps in kWh. Each counts from the month's start."
            break
