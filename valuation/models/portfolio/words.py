"""What a portfolio's result says, and warns of."""

from collections.abc import Iterator, Sequence

import numpy as np

from wattworth.schemas.portfolio import PortfolioRequest, PortfolioResult
from wattworth.schemas.portfolio.parts import UNGROUPED
from wattworth.schemas.portfolio.result import CaseOutcome, PortfolioYear, SiteOutcome

_NAMED, _ODD, _RUSH = 5, 100, 0.02
_RULES = {
    "optimal": "If each owner buys when that pays best",
    "npv": "If each owner buys as soon as that pays",
    "payback": "If uptake follows payback",
}


def summary(request: PortfolioRequest, result: PortfolioResult) -> str:
    """Give the last year's uptake, what it does to load and revenue, and what the cases change."""
    last, today, money = result.by_year[-1], result.today, request.money
    bought, kept = last.adopters, last.revenue.mean + last.revenue_lost
    parts = [
        f"{_RULES[result.rule]}, {_amount(bought.mean)} of {_amount(result.customers)} customers "
        f"({bought.mean / result.customers:.0%}) have bought by year {last.year}, or "
        f"{_amount(bought.p10)} to {_amount(bought.p90)} in eight scenarios of ten. They add "
        f"{_amount(last.pv_kw.mean)} kW of PV and {_amount(last.battery_kwh.mean)} kWh of "
        "batteries.",
        f"The summed peak goes from {_amount(today.peak_kw)} to {_amount(last.peak_kw)} kW, and "
        f"the lowest load from {_amount(today.lowest_kw)} to {_amount(last.lowest_kw)} kW.",
        f"Revenue in that year is {money(last.revenue.mean)}, against {money(kept)} with nothing "
        f"bought and {money(today.revenue)} today.",
    ]
    years = {g.name: g.first_export_year for g in result.groups if g.first_export_year is not None}
    if years and [group.name for group in result.groups] != [UNGROUPED]:
        first = min(years.values())
        parts.append(
            f"Groups that come to export: {len(years)} of {len(result.groups)}, first "
            f"{_few([name for name, year in years.items() if year == first])} in year {first}."
        )
    return " ".join([*parts, *(_case(request, result, case) for case in result.cases[:3])])


def _case(request: PortfolioRequest, result: PortfolioResult, case: CaseOutcome) -> str:
    last, change = case.by_year[-1], case.bill_change
    more = last.revenue.mean - result.by_year[-1].revenue.mean
    return (
        f"With {case.name}, {_amount(last.adopters.mean)} have bought by then, revenue is "
        f"{request.money(abs(more))} {'lower' if more < 0 else 'higher'}, and "
        f"{change.share_paying_more:.0%} of customers pay more today."
    )


def flag_outliers(sites: Sequence[SiteOutcome]) -> None:
    """Warn each site whose use is so far from the median that its unit may be wrong."""
    usual = float(np.median([site.annual_kwh for site in sites]))
    for site in sites:
        if not usual / _ODD <= site.annual_kwh <= usual * _ODD:
            site.warnings.append(
                f"It buys {_amount(site.annual_kwh)} kWh a year, and the median meter "
                f"{_amount(usual)}. Check its unit: it is in the totals as it stands."
            )


def cautions(request: PortfolioRequest, result: PortfolioResult) -> Iterator[str]:
    """List the doubts about the data, and then what the forecast assumes."""
    if names := [own.name for own in result.skipped]:
        yield f"Meters left out of every total: {_few(names)}. `skipped` says why."
    if names := [site.name for site in result.sites if site.warnings]:
        yield f"Meters that are counted but have warnings of their own: {_few(names)}. See `sites`."
    yield from request.cautions()
    if result.rule == "payback":
        yield (
            "Uptake follows the innovation, imitation and market_share given or assumed. Fit them "
            "to your own records: this forecast has not been tested against real uptake."
        )
    else:
        yield (
            "Everyone is assumed to act on money alone, to own a suitable roof and to have the "
            "funds, so real uptake will be slower. This forecast has not been tested against real "
            "uptake; the rule payback follows surveyed behaviour."
        )
    if result.rule == "optimal" and _ends_in_a_rush(result.by_year):
        yield (
            f"Year {request.decision_years} is the last chance to buy, so owners who would have "
            "waited longer buy then, and that year's uptake is overstated. To forecast it, set "
            "decision_years several years later and read this year's row."
        )
    if request.adoption.initial_share:
        yield (
            "Those in initial_share count as adopters, but add no kW or kWh: their equipment is "
            "taken to be in the meters already."
        )
    yield (
        "Every year repeats the metered one, and tariffs do not answer the revenue that is lost. "
        "The ranges cover uncertain prices only."
    )
    offers = request.plan.offers.values()
    if any(own.equipment.fade_per_year for own in offers):
        yield (
            "Fade counts in each owner's decision and value, but yearly energy, load and revenue "
            "are those of new equipment, so later years overstate its effect."
        )
    if result.rule == "payback" and request.plan.lapsing:
        yield "Under the rule payback, equipment stays in the yearly totals after it would lapse."
    if request.battery and request.battery.dispatch == "optimal":
        yield (
            "Each battery is run for its own bill with the whole year known, so batteries on one "
            "tariff act together, even where other hours cost the same. A new peak may be sharper "
            "than real controls would make it."
        )
    if any(site.weight > 1 for site in result.sites):
        yield (
            "A weighted meter's peaks all fall together, so summed peaks and lows are more extreme "
            "than those of as many real customers."
        )


def _ends_in_a_rush(years: Sequence[PortfolioYear]) -> bool:
    """Say whether the last year adds a good part of the total, and more than the year before."""
    owned = [(own.adopters.mean, own.pv_kw.mean, own.battery_kwh.mean) for own in years[-3:]]
    before, last = np.diff([(0, 0, 0), *owned], axis=0)[-2:] if years[1:] else np.zeros((2, 3))
    return bool(((last > before) & (last > _RUSH * np.array(owned[-1]))).any())


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0.0:g}"


def _few(names: Sequence[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(names[:_NAMED]) + (f" and {more:,} more" if more > 0 else "")
