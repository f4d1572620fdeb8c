"""What to know before relying on a site's bills."""

from collections.abc import Iterator

import numpy as np

from wattworth.schemas.series.plausibility import (
    wear_warnings,
)
from wattworth.schemas.site import SiteRequest
from wattworth.schemas.site.urdb import UrdbRecord
from wattworth.valuation.models.site.bills import Bills


def cautions(request: SiteRequest, bills: Bills) -> list[str]:
    """List the warnings that only the bills can give."""
    found = list(_tariff(request, bills))
    if record := request.tariff.record:
        found += _record(request, record, bills)
    return [*found, *_dispatch(request, bills)]


def _tariff(request: SiteRequest, bills: Bills) -> Iterator[str]:
    given, tariff, step = request.tariff, bills.tariff, request.load.data.step_minutes
    exports = any(outcome.net_kwh.min() < -1e-9 for outcome in bills.outcomes.values())
    if exports and given.nets and not given.stated_metering:
        yield (
            "The record does not say how exports are paid for. Net metering was assumed, which "
            "flatters PV where it is not offered; set tariff.metering."
        )
    if exports and not given.nets and not given.prices_exports:
        yield "Exports earn nothing, because the tariff gives no price for them."
    if given.nets and given.record and given.record.has_sell_rates:
        yield "Under net metering the record's sell rates play no part."
    if not given.nets and (tariff.sell > tariff.buy).any():
        yield (
            "Exports pay more than imports cost at times. Each step is metered one way only, but a "
            "battery may buy in one step and sell in the next unless grid_charging is off."
        )
    if exports and not given.nets and tariff.sell.min() < 0:
        yield "The PV is never curtailed, so it pays for exports when their price is negative."
    if tariff.peaks and step > ((given.record and given.record.demandwindow) or 15):
        yield (
            f"Demand is taken from {step}-minute means. A meter that averages over less time sees "
            "higher peaks, and PV and a battery would shave them differently."
        )


def _record(request: SiteRequest, record: UrdbRecord, bills: Bills) -> Iterator[str]:
    load, given = request.year.load, request.tariff.urdb or {}
    schedules = record.energyweekdayschedule + (record.demandweekdayschedule or [])
    if "/" not in load.timezone and any(len(set(day)) > 1 for day in schedules):
        yield (
            f"The tariff's hours were read in {load.timezone}, with no daylight saving. If the "
            "site's clock differs, set load.timezone."
        )
    fields = given["items"][0] if "items" in given else given
    if notes := [
        name for name, value in fields.items() if name.lower().endswith("attrs") and value
    ]:
        yield f"The record's notes are not applied; read its {', '.join(notes[:5])}."
    if not record.peakkwcapacitymin <= load.kw().max() <= (record.peakkwcapacitymax or np.inf):
        yield f"The load peaks at {load.kw().max():,.4g} kW, outside the tariff's range."
    limits = {(block.month, *block.tiers.starts) for block in bills.tariff.blocks}
    if len(limits) > len({month for month, *_ in limits}):
        yield "Tiers differ between periods. Each was applied to the month's use in all periods."
    if any(tiers[-1].max and tiers[-1].max < 1e6 for tiers in record.energyratestructure):
        yield "A last energy tier has a `max`; use beyond it is charged at the same rate."


def _dispatch(request: SiteRequest, bills: Bills) -> Iterator[str]:
    if not request.battery:
        return
    batteries = [sizes for sizes in request.configurations() if sizes.battery_kwh]
    cycles, name = max((bills.of(s).drawn_kwh / s.battery_kwh, s.name) for s in batteries)
    yield from wear_warnings(cycles, request.battery.lifetime_years, f"The battery of {name}")
    if request.battery.dispatch != "optimal":
        return
    yield (
        "The battery is run with the whole year known, so no real control would save more. "
        "Compare self_consumption_bill, or set battery.dispatch to self_consumption."
    )
    operations = [each for sizes in batteries if (each := bills.of(sizes).operation)]
    for status, cause in (
        ("time_limit", "reached the time limit"),
        ("approximate", "are not convex"),
    ):
        if gaps := [each.gap for each in operations if each.status == status]:
            known = [gap for gap in gaps if gap is not None]
            size = f" by up to {request.money(max(known))}" if known == gaps else ""
            yield (
                f"The bills of {len(gaps)} of the configurations {cause}. They can be reached, but "
                f"may be above the least possible{size}."
            )
