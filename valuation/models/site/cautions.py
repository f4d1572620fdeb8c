"""What to know before relying on a site's bills."""

from calendar import month_name
from collections.abc import Iterator

from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.schemas.site import SiteTariff
from wattworth.schemas.site.offers import OfferedSite
from wattworth.valuation.engines.tariff import Tariff
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site.calendar import Calendar


def cautions(request: OfferedSite, bills: Bills) -> list[str]:
    """List the warnings that only the bills can give."""
    tariff = bills.tariff
    exports = any(each.statement.exports.max() > 1e-9 for each in bills.outcomes.values())
    found = list(metering_cautions(request.tariff, tariff, bills.calendar, exports))
    if tariff.netting == tariff.second_meter == "none" and (tariff.sell > tariff.buy).any():
        found.append(
            "Exports pay more than imports cost at times. Each step is metered one way only, but a "
            "battery may buy in one step and sell in the next unless grid_charging is off."
        )
    is_kept_on = request.pv and not request.pv.curtailment
    if is_kept_on and exports and tariff.netting == "none" and tariff.sell.min() < 0:
        found.append(
            "The PV is not curtailed for a negative price, so it pays to export then. If its "
            "inverter can cut back, set pv.curtailment."
        )
    return [*found, *_dispatch(request, bills), *_unproven(request, bills)]


def metering_cautions(
    given: SiteTariff, tariff: Tariff, calendar: Calendar, exports: bool
) -> Iterator[str]:
    """Say how the tariff was read where it leaves a doubt that matters to this site."""
    limits = {(block.month, block.tiers.starts.tobytes()) for block in tariff.blocks}
    if len(limits) > len({month for month, _ in limits}):
        yield "Tiers differ between periods. Each was applied to the month's use in all periods."
    if not exports:
        return
    if given.record and not given.stated_metering and given.nets:
        yield (
            "The record does not say how exports are paid for. Net metering was assumed, which "
            "flatters PV where it is not offered; set tariff.metering."
        )
    elif given.record and not given.stated_metering and not given.export_while_importing:
        yield (
            "The record does not say how exports are paid for. Since they have a price, net "
            "billing was assumed; if they offset imports instead, set tariff.metering."
        )
    if not given.nets and not given.prices_exports:
        yield "Exports earn nothing, because the tariff gives no price for them."
    if given.rule == "net_metering" and given.record and given.record.has_sell_rates:
        yield "Under net metering the record's sell rates play no part."
    if given.rule == "net_metering" and any(p.export_price_per_kwh for p in given.periods):
        yield "Under net metering the periods' export prices play no part."
    if given.nets and not given.true_up_month and (last := calendar.order[-1] + 1) != 12:
        yield (
            f"Credit was settled at the end of {month_name[last]}, where the data's year ends. Set "
            "true_up_month to the utility's own."
        )


def _dispatch(request: OfferedSite, bills: Bills) -> Iterator[str]:
    if not request.battery:
        return
    batteries = [sizes for sizes in request.configurations() if sizes.battery_kwh]
    cycles, name = max((bills.of(s).drawn_kwh / s.battery_kwh, s.name) for s in batteries)
    yield from wear_warnings(cycles, request.battery.lifetime_years, f"The battery of {name}")
    if request.battery.final_level == "free":
        yield (
            "With final_level free, every year of the plan may use up an opening charge that it "
            "did not pay for."
        )
    if request.battery.dispatch != "optimal":
        return
    yield (
        "The battery is run with the whole year known, so no real control would save more. "
        "Compare self_consumption_bill, or set battery.dispatch to self_consumption."
    )


def _unproven(request: OfferedSite, bills: Bills) -> Iterator[str]:
    operations = [bills.of(sizes).operation for sizes in request.configurations()]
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
