"""The summary of a sizing, and what to know before relying on it."""

from collections.abc import Iterator

from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.schemas.site_sizing import SiteSizingRequest, SiteSizingResult
from wattworth.valuation.engines.meter import Design
from wattworth.valuation.models.site.cautions import metering_cautions
from wattworth.valuation.models.site_sizing.search import LIMITS, Search

_OVERSIZED = 3
"""A year's PV output over its load, beyond which a site is mainly a seller."""


def _size(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"


def name_of(design: Design, existing: Design) -> str | None:
    """Name what is bought; None for nothing."""
    parts = []
    if added := design.pv_kw - existing.pv_kw:
        parts.append(f"{_size(added)} kW {'more ' * bool(existing.pv_kw)}PV")
    if design.battery_kw or design.battery_kwh:
        parts.append(f"{_size(design.battery_kw)} kW, {_size(design.battery_kwh)} kWh battery")
    return " + ".join(parts) or None


def summary(request: SiteSizingRequest, result: SiteSizingResult) -> str:
    """Say what to buy, what it costs and what it gains."""
    money, today = request.money, request.money(result.baseline.annual_bill)
    span = f"{request.years} year{'s' * (request.years > 1)}"
    if not result.choice_now:
        opening = "Buy nothing: no size pays at these prices."
        if not request.offers:
            opening = "Nothing is on offer."
        elif result.status != "optimal":
            opening = "Buy nothing: no size that was tried pays at these prices."
        return (
            f"{opening} Today's bill is {today} a year, and the life-cycle cost over {span} is "
            f"{money(result.lifecycle_cost)}."
        )
    price, outlay = money(result.price_now or 0), money(result.outlay_now or 0)
    text = f"Buy {result.choice_now} today, for {price}"
    text += f", of which you pay {outlay} now." if outlay != price else "."
    text += f" Its NPV over {span} is {money(result.npv)}"
    if result.payback_years:
        text += f", and it pays back in {result.payback_years:.1f} years"
    text += f". The yearly bill goes from {today} to {money(result.bill.annual_bill)}."
    if count := len(request.backup.outages):
        which = f"each of the {count} outages" if count > 1 else "the outage"
        text += f" It carries {request.backup.critical_share:.0%} of the load through {which}."
    return text


def cautions(request: SiteSizingRequest, search: Search, result: SiteSizingResult) -> list[str]:
    """List the input's warnings, then those that only the answer can give."""
    tariff, exports = search.best.site.tariff, result.bill.export_kwh > 1e-6
    return [
        *request.cautions(),
        *_sizes(request, search, result),
        *_proof(request, result),
        *metering_cautions(request.tariff, tariff, search.calendar, exports),
        *_battery(request, search, result),
    ]


def _sizes(request: SiteSizingRequest, search: Search, result: SiteSizingResult) -> Iterator[str]:
    ends = zip(LIMITS, search.best.design, search.lowest, search.highest, strict=True)
    for (name, size, low, high), there in zip(ends, search.existing, strict=True):
        if low < high and size >= high * (1 - 1e-4):
            yield f"The size is at its limit, {name}; a higher limit may pay more."
        elif there < low < high and size <= low * (1 + 1e-4):
            yield f"The size is at its limit, {name.replace('max', 'min')}; less may pay more."
    if result.npv < 0 and not search.may_decline:
        cause = "the outages" if request.backup.outages else "the least sizes"
        yield (
            f"Buying nothing would cost {request.money(-result.npv)} less. The purchase is forced "
            f"by {cause}."
        )
    if request.backup.outages and result.battery_kwh:
        yield (
            "The outages are known beforehand, so the battery is charged for them; `backup` gives "
            "the chances at other times. The NPV bears the cost of backup, and none of its worth."
        )
    used = float(search.best.site.load.clip(0).sum())
    if result.pv_kw > search.existing.pv_kw and result.pv_kwh > _OVERSIZED * used > 0:
        yield (
            f"The PV makes {result.pv_kwh / used:,.1f} times what the site uses. Check that the "
            "roof, the connection and the tariff allow that; set pv.max_kw or export_limit_kw."
        )


def _proof(request: SiteSizingRequest, result: SiteSizingResult) -> Iterator[str]:
    if result.status == "optimal":
        return
    cause = "The tariff is not convex, so the search could not close its gap."
    if result.status == "time_limit":
        cause = "The search reached time_limit_seconds."
    bound = result.lifecycle_cost_bound
    size = "" if bound is None else f" by up to {request.money(result.lifecycle_cost - bound)}"
    yield f"{cause} This result can be reached, but other sizes or schedules may beat it{size}."


def _battery(request: SiteSizingRequest, search: Search, result: SiteSizingResult) -> Iterator[str]:
    if not (battery := request.battery) or result.battery_cycles is None:
        return
    yield (
        "The battery is run with the whole year known, so no real control would save more, and "
        "one that misses a peak saves less."
    )
    renewed = min(battery.replacement.year, request.years) if battery.replacement else 0
    life = max(renewed, request.years - renewed)
    yield from wear_warnings(result.battery_cycles, life, "The battery")
    gift = battery.opening_level * result.battery_kwh - result.schedule.level_kwh[-1]
    if battery.final_level == "free" and gift > 1e-6 * result.battery_kwh:
        yield (
            f"The battery ends the year with {_size(gift)} kWh less than it began with, and that "
            "energy is counted as free in every year. Leave out final_level to pay for it."
        )
    tariff = search.best.site.tariff
    trades = battery.grid_charging and battery.grid_export and tariff.netting == "none"
    if trades and tariff.sell.max() > tariff.buy.min() and result.bill.export_kwh > 1e-6:
        yield (
            "The battery may sell energy that it bought from the grid, which many tariffs forbid. "
            "If yours does, turn off battery.grid_export or battery.grid_charging."
        )
