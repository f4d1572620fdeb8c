"""Folding the chunks, in their order, into the result."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import Any

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.meter_sets import SkippedMeter
from wattworth.schemas.portfolio import PortfolioRequest, PortfolioResult
from wattworth.schemas.portfolio.result import (
    BillChange,
    CaseOutcome,
    Group,
    GroupChange,
    NetLoad,
    PortfolioYear,
    Range,
    SiteChange,
    SiteOutcome,
    Today,
)
from wattworth.schemas.problems import InvalidInput
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.portfolio import words
from wattworth.valuation.models.portfolio.sums import FIGURES, Part, Sums, Totals

_CHANGES = "tariff", "baseline_bill", "value", "invest_probability", "final_bill"
_ROUNDING = 1e-6
"""The share of a sum that may be lost on its way here."""
_CENT = 0.005


def assemble(
    request: PortfolioRequest, parts: Iterable[bytes], progress: Progress = ignore_progress
) -> PortfolioResult:
    """Add up what `value_chunk` gave for each of `request.chunks()`, one at a time."""
    count, totals, warnings = len(request.chunks()), Totals(), []
    skipped = [(own.name, own.reason) for source in request.meters for own in source.skipped]
    found: dict[int, tuple[SiteOutcome, list[list[Any]]]] = {}
    for done, part in enumerate(map(Part.unpacked, parts)):
        progress(0.8 * done / count)
        for place, (row, *others) in part.rows:
            found[place] = SiteOutcome(**row), [[own[n] for n in _CHANGES] for own in others]
        skipped += part.skipped
        warnings += part.warnings
        for key, sums in part.totals.items():
            totals.add(key, sums)
    if not found:
        name, reason = skipped[-1]
        raise InvalidInput.at(("meters",), f"none can be valued; {name!r} is left out: {reason}")
    sites, in_cases = zip(*(found[place] for place in sorted(found)), strict=True)
    words.flag_outliers(sites)
    members: dict[str, list[int]] = defaultdict(list)
    for at, site in enumerate(sites):
        members[site.group].append(at)
    groups: list[Group] = []
    for name, own in members.items():
        progress(0.8 + 0.2 * len(groups) / len(members))
        totals.add((0, ""), totals[0, name])
        groups.append(_group(name, [sites[at] for at in own], totals[0, name]))
    result = PortfolioResult(
        summary="",
        warnings=[],
        currency=request.currency,
        rule=request.adoption.rule,
        meters=len(sites),
        customers=sum(site.weight for site in sites),
        value=sum(site.weight * site.value for site in sites),
        today=_today(totals[0, ""]),
        by_year=_by_year(totals[0, ""]),
        groups=groups,
        cases=[
            _case(case.name, sites, [own[at] for own in in_cases], members, totals[at + 1, ""])
            for at, case in enumerate(request.cases)
        ],
        sites=list(sites),
        skipped=[SkippedMeter(name=name, reason=reason) for name, reason in skipped],
        net_load=_net_load(request, totals, list(members)),
    )
    result.summary = words.summary(request, result)
    result.warnings = list(dict.fromkeys([*words.cautions(request, result), *warnings]))
    return result


def _today(sums: Sums) -> Today:
    (bought, sold, revenue), load = sums.today.tolist(), sums.loads[0]
    return Today(
        import_kwh=bought,
        export_kwh=sold,
        revenue=revenue,
        peak_kw=load.max(),
        lowest_kw=load.min(),
    )


def _by_year(sums: Sums) -> list[PortfolioYear]:
    means, ends = sums.means[:-1], np.percentile(sums.scenarios, [10, 90], axis=2)
    low, high = np.where(np.isclose(ends, means, _ROUNDING, 0), means, ends)
    lost = sums.means[-1] - means[-1]
    lost[np.abs(lost) <= 1e-12 * np.abs(means[-1])] = 0
    return [
        PortfolioYear(
            year=year,
            **{
                name: Range(mean=means[at, year], p10=low[at, year], p90=high[at, year])
                for at, name in enumerate(FIGURES)
            },
            revenue_lost=lost[year],
            peak_kw=load.max(),
            lowest_kw=load.min(),
        )
        for year, load in enumerate(sums.loads[1:])
    ]


def _group(name: str, sites: Sequence[SiteOutcome], sums: Sums) -> Group:
    years = _by_year(sums)
    exporting = (own.year for own in years if own.lowest_kw < -_ROUNDING * abs(own.peak_kw))
    return Group(
        name=name,
        meters=len(sites),
        customers=sum(site.weight for site in sites),
        first_export_year=next(exporting, None),
        today=_today(sums),
        by_year=years,
    )


def _net_load(request: PortfolioRequest, totals: Totals, groups: Sequence[str]) -> NetLoad:
    def listed(group: str, row: int) -> list[float]:
        load = totals[0, group].loads[row]
        digits = 7 - int(np.log10(np.abs(load).max() or 1))
        found: list[float] = (load.round(digits) + 0.0).tolist()
        return found

    year = request.plan.year.load
    return NetLoad(
        start=year.start.astimezone(UTC),
        step_minutes=year.step_minutes,
        timezone=year.timezone,
        today_kw=listed("", 0),
        first_year_kw={name: listed(name, 1) for name in groups},
        last_year_kw={name: listed(name, -1) for name in groups},
    )


def _case(
    name: str,
    sites: Sequence[SiteOutcome],
    rows: Sequence[Sequence[Any]],
    members: dict[str, list[int]],
    sums: Sums,
) -> CaseOutcome:
    changes = [
        SiteChange(
            site=site.name,
            tariff=tariff,
            baseline_bill=bill,
            bill_change=bill - site.baseline_bill,
            final_bill_change=final - site.final_bill,
            value=value,
            invest_probability=chance,
        )
        for site, (tariff, bill, value, chance, final) in zip(sites, rows, strict=True)
    ]
    weights = np.array([site.weight for site in sites])
    now, later = np.array([(own.bill_change, own.final_bill_change) for own in changes]).T
    return CaseOutcome(
        name=name,
        bill_change=_spread(now, weights),
        final_bill_change=_spread(later, weights),
        today=_today(sums),
        by_year=_by_year(sums),
        groups=[
            GroupChange(group=group, bill_change=_spread(now[own], weights[own]))
            for group, own in members.items()
        ],
        sites=changes,
    )


def _spread(changes: Floats, weights: Floats) -> BillChange:
    order, levels = changes.argsort(), (10, 25, 50, 75, 90)
    below = weights[order].cumsum()
    found = changes[order][below.searchsorted(np.array(levels) / 100 * below[-1])]
    return BillChange(
        mean=np.average(changes, weights=weights),
        **{f"p{level}": own for level, own in zip(levels, found.tolist(), strict=True)},
        share_paying_more=np.average(changes > _CENT, weights=weights),
        share_paying_less=np.average(changes < -_CENT, weights=weights),
    )
