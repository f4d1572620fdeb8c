"""The report of a portfolio. Its length does not grow with the number of sites."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from matplotlib.axes import Axes

from wattworth.schemas.portfolio import PortfolioResult
from wattworth.schemas.portfolio.result import CaseOutcome, PortfolioYear
from wattworth.schemas.series import TimeSeries
from wattworth.service.reports import drawing
from wattworth.service.reports.display import number, short, visible
from wattworth.service.reports.drawing import BLUE, COLOURS, GREEN, GREY, RED
from wattworth.service.reports.parts import Chart, Content, Money, Request, Table, table

_NO_CASE = "As things stand"
_BAND = "Lines are means, and the band holds eight price scenarios of ten."
_MOST_GROUPS = 12


def content(request: Request, result: PortfolioResult) -> Content:
    """Go from uptake to load and revenue, then to the groups, the cases and single meters."""
    money, last, today = Money(result), result.by_year[-1], result.today
    figures = {
        "Customers": number(result.customers),
        "Meters valued": f"{result.meters:,} of {result.meters + len(result.skipped):,}",
        f"Adopters by year {last.year}": f"{last.adopters.mean / result.customers:.0%}",
        "PV added": f"{short(last.pv_kw.mean)} kW",
        "Batteries added": f"{short(last.battery_kwh.mean)} kWh",
        "Peak load, kW": f"{short(today.peak_kw, 3)} → {short(last.peak_kw, 3)}",
        "Lowest load, kW": f"{short(today.lowest_kw, 3)} → {short(last.lowest_kw, 3)}",
        f"Revenue lost in year {last.year}": money(last.revenue_lost),
    }
    uncertainty = (
        f"In eight price scenarios of ten, year {last.year} has {number(last.adopters.p10, 3)} to "
        f"{number(last.adopters.p90, 3)} adopters, and a revenue of {money(last.revenue.p10, 3)} "
        f"to {money(last.revenue.p90, 3)}. Doubt about how people decide is not in those ranges."
    )
    sections = [
        _uptake(result),
        _days(result),
        _revenue(result, money),
        _years(result, money),
        _groups(result),
        _cases(result, money),
        *(_winners(case, money) for case in result.cases),
        *_meters(result, money),
    ]
    return Content(figures, uncertainty, sections)


def _lines(panel: Axes, result: PortfolioResult, name: str) -> None:
    def draw(rows: Sequence[PortfolioYear], words: str, at: int) -> None:
        colour, style = COLOURS[at % 6], ".-" if at < 6 else ".--"
        means = [getattr(row, name).mean for row in rows]
        panel.plot(range(len(rows)), means, style, color=colour, label=words)

    ends = ([getattr(getattr(row, name), end) for row in result.by_year] for end in ("p10", "p90"))
    low, high = ends
    panel.fill_between(range(len(low)), low, high, color=BLUE, alpha=0.15, linewidth=0)
    draw(result.by_year, _NO_CASE, 0)
    for at, case in enumerate(result.cases, 1):
        draw(case.by_year, f"With {drawing.label(case.name)}", at)
    drawing.years(panel)


def _uptake(result: PortfolioResult) -> Chart:
    titles = {"adopters": "Adopters", "pv_kw": "PV added (kW)", "battery_kwh": "Batteries (kWh)"}
    panels = drawing.canvas(2.9, columns=3)
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        _lines(panel, result, name)
        panel.set(title=title, ylim=(0, None))
    return drawing.chart(panels[0], "Uptake by year", f"After each year's purchases. {_BAND}")


def _revenue(result: PortfolioResult, money: Money) -> Chart:
    (panel,) = drawing.canvas(3.0)
    _lines(panel, result, "revenue")
    kept = [row.revenue.mean + row.revenue_lost for row in result.by_year]
    panel.plot(kept, ":", color=GREY, label="With nothing bought")
    panel.set_ylabel(f"Revenue ({money.unit})")
    return drawing.chart(panel, "Revenue", f"The sum of bills, at each year's prices. {_BAND}")


def _days(result: PortfolioResult) -> Chart:
    load, year = result.net_load, result.by_year[-1].year
    before, after = np.array(load.today_kw), np.sum(list(load.last_year_kw.values()), axis=0)
    times = TimeSeries(load.start, load.step_minutes, "kw", before, load.timezone).local_times()
    dates = times.astype("datetime64[D]")
    steps = {
        "Today's peak": before.argmax(),
        f"Peak in year {year}": after.argmax(),
        "Today's lowest": before.argmin(),
        f"Lowest in year {year}": after.argmin(),
    }
    panels = drawing.canvas(4.6, 2, 2, sharex=True, sharey=True)
    for panel, (title, step) in zip(panels, steps.items(), strict=True):
        own, day = dates == dates[step], date.fromisoformat(str(dates[step]))
        hours = (times[own] - dates[step]).astype(np.int64) / 3600
        edges = np.append(hours, hours[-1] + load.step_minutes / 60)
        panel.stairs(before[own], edges, baseline=None, color=GREY, lw=1.5, label="Today")
        panel.stairs(after[own], edges, baseline=None, color=BLUE, lw=1.5, label=f"Year {year}")
        panel.axhline(0, color=drawing.INK, linewidth=0.6)
        panel.set(title=f"{title}: {day:%a} {day.day} {day:%b}", xticks=range(0, 25, 6))
    for panel in panels[::2]:
        panel.set_ylabel("Summed load (kW)")
    for panel in panels[2:]:
        panel.set_xlabel(f"Hour ({load.timezone})")
    caption = "All the meters together, at mean uptake. Below zero, they export."
    return drawing.chart(panels[0], "The peak and lowest days", caption)


def _years(result: PortfolioResult, money: Money) -> Table | None:
    rows = [
        dict(row) | {name: getattr(row, name).mean for name in ("pv_kw", "battery_kwh", "revenue")}
        for row in result.by_year
    ]
    columns = "year", "adopters", "pv_kw", "battery_kwh", "revenue", "revenue_lost"
    caption = f"Means, with money in {money.unit}. The table by_year has every range."
    return table("Year by year", caption, rows, [*columns, "peak_kw", "lowest_kw"], 51)


def _groups(result: PortfolioResult) -> Table | None:
    rows = [
        {
            "group": own.name,
            "customers": own.customers,
            "first_export_year": own.first_export_year,
            "adopter_share": own.by_year[-1].adopters.mean / own.customers,
            "peak_kw": [own.today.peak_kw, own.by_year[-1].peak_kw],
            "lowest_kw": [own.today.lowest_kw, own.by_year[-1].lowest_kw],
        }
        for own in sorted(
            result.groups,
            key=lambda g: (
                g.first_export_year is None,
                g.first_export_year,
                g.by_year[-1].lowest_kw,
            ),
        )
    ]
    caption = f"At mean uptake, from today to year {result.by_year[-1].year}; the earliest first."
    return table("The groups that first export", caption, rows, list(rows[0]))


def _cases(result: PortfolioResult, money: Money) -> Table | None:
    if not result.cases:
        return None
    every = [(_NO_CASE, result.by_year[-1], None)]
    rows = [
        {
            "case": name,
            "adopters": last.adopters.mean,
            "revenue": last.revenue.mean,
            "peak_kw": last.peak_kw,
            "lowest_kw": last.lowest_kw,
            "median_bill_change": change and change.p50,
            "losing_share": change and change.share_paying_more,
            "gaining_share": change and change.share_paying_less,
        }
        for name, last, change in [
            *every,
            *((case.name, case.by_year[-1], case.bill_change) for case in result.cases),
        ]
    ]
    caption = (
        f"Totals are means in year {result.by_year[-1].year}. Bills are today's, with nothing more "
        f"built, in {money.unit} a year."
    )
    return table("The cases side by side", caption, rows, list(rows[0]))


def _winners(case: CaseOutcome, money: Money) -> Chart:
    year, groups = case.by_year[-1].year, sorted(case.groups, key=lambda g: -g.bill_change.mean)
    caption = "Dots are medians; thick bars hold half of the customers, and thin ones eight in ten."
    if len(groups) > _MOST_GROUPS:
        groups[_MOST_GROUPS // 2 : -_MOST_GROUPS // 2] = []
        caption += f" Of {len(case.groups):,} groups, these lose and gain the most."
    rows = [("Everyone, today", case.bill_change)]
    rows += [(f"Everyone, year {year}", case.final_bill_change)]
    rows += [(own.group, own.bill_change) for own in groups if groups[1:]]
    panel = drawing.rows_of([name for name, _ in rows], f"Change in the yearly bill ({money.unit})")
    for at, (_, own) in enumerate(rows):
        colour = RED if own.p50 > 0 else GREEN if own.p50 < 0 else GREY
        panel.hlines([at, at], [own.p10, own.p25], [own.p90, own.p75], colour, linewidths=[1.2, 6])
        panel.plot(own.p50, at, "o", color=drawing.INK, markersize=4)
    panel.axvline(0, color=drawing.INK, linewidth=0.6)
    caption += f" Groups are shown today; year {year} counts what is bought by then."
    return drawing.chart(panel, f"Who gains and loses with {visible(case.name)}", caption)


def _meters(result: PortfolioResult, money: Money) -> list[Table | None]:
    best = sorted(result.sites, key=lambda site: -site.value)
    columns = "name", "group", "baseline_bill", "value", "best_configuration", "invest_probability"
    caption = f"For each customer, in {money.unit}. The table sites has them all."
    doubts = [{"meter": own.name, "counted": False, "note": own.reason} for own in result.skipped]
    doubts += [
        {"meter": site.name, "counted": True, "note": " ".join(site.warnings)}
        for site in result.sites
        if site.warnings
    ]
    return [
        table("Who gains most from buying", caption, best, columns, 10),
        table("Meters to check", "Skipped ones come first.", doubts, ["meter", "counted", "note"]),
    ]
