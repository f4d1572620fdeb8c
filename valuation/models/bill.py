"""Kind `bill`: one load on many tariffs."""

from functools import lru_cache
from typing import Any

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.bill import BillRequest, BillsResult, TariffBill
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.cautions import metering_cautions
from wattworth.valuation.models.site.statement import Statement
from wattworth.valuation.models.site.tariffs import lay_out


def evaluate(request: BillRequest, progress: Progress = ignore_progress) -> BillsResult:
    """Bill the year on each tariff, and rank them."""
    found: list[dict[str, Any]] = []
    calendar_of, metered = lru_cache(maxsize=16)(Calendar), request.load.data.step_minutes
    kwh_of = lru_cache(maxsize=4)(_kwh)
    for index, given in enumerate(request.tariffs):
        year = request.year(index)
        calendar = calendar_of(year.load, given.true_up_month, given.holidays)
        tariff = lay_out(given, year, calendar, request.power_factor, metered)
        statement = Statement.without_battery(tariff, *kwh_of(year.load, year.pv))
        doubts = tariff_doubts(given, year, request, "")
        readings = metering_cautions(given, tariff, calendar, statement.exports.max() > 1e-9)
        own = {"name": given.name, "metering": given.rule, "fits": not doubts.unfit}
        found.append(own | statement.fields(calendar) | {"warnings": [*doubts.every, *readings]})
        progress((index + 1) / len(request.tariffs))

    order = sorted(range(len(found)), key=lambda index: found[index]["annual_bill"])
    least, ranks = found[order[0]]["annual_bill"], np.argsort(order) + 1
    bills = [
        TariffBill(**own, rank=rank, above_cheapest=own["annual_bill"] - least)
        for own, rank in zip(found, ranks.tolist(), strict=True)
    ]
    ranked = [bills[index] for index in order]
    fitting = next((bill for bill in ranked if bill.fits), None)
    return BillsResult(
        summary=_summary(request, bills[0], ranked, fitting),
        warnings=_warnings(request, bills, [ranked[0], fitting or ranked[0], bills[0]]),
        cheapest=ranked[0].name,
        annual_bill=least,
        margin=ranked[1].above_cheapest if ranked[1:] else None,
        saving=bills[0].above_cheapest,
        cheapest_that_fits=fitting.name if fitting else None,
        bills=bills,
    )


def _kwh(load: TimeSeries, generation: TimeSeries | None) -> tuple[Floats, Floats]:
    used = load.kw() * load.step_hours
    return used, np.maximum(generation.kw(), 0) * load.step_hours if generation else 0 * used


def _summary(
    request: BillRequest, first: TariffBill, ranked: list[TariffBill], fitting: TariffBill | None
) -> str:
    money, (best, *others) = request.money, ranked
    if not others:
        return f"The bill on {best.name} is {money(best.annual_bill)} a year."
    rivals = [others[0], *([first] if first.rank > 2 else [])]
    margins = " and ".join(
        f"{money(own.above_cheapest)} less than {own.name}"
        if own.above_cheapest >= 0.005
        else f"the same as {own.name}"
        for own in rivals
    )
    words = f"{best.name} is cheapest, at {money(best.annual_bill)} a year: {margins}."
    if not best.fits:
        words += " But it may not be open to this site, or be its whole bill; see its warnings."
        if fitting:
            words += (
                f" Of those that fit, {fitting.name} is cheapest, at {money(fitting.annual_bill)}."
            )
    return words


def _warnings(request: BillRequest, bills: list[TariffBill], named: list[TariffBill]) -> list[str]:
    """Repeat the warnings of the bills that the summary rests on."""
    shown = {bill.name: bill for bill in named}
    warnings = [*request.notes(), *request.site_doubts()]
    warnings += [f"{name}: {words}" for name, bill in shown.items() for words in bill.warnings]
    if more := sum(bool(bill.warnings) for bill in bills if bill.name not in shown):
        warnings.append(f"{more:,} of the other bills have warnings of their own.")
    return warnings
