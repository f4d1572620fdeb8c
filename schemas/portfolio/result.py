"""The result. Every total counts each site as often as its weight."""

from typing import ClassVar, Literal

from wattworth.schemas.common import DecisionNow, JobResult, Output, Schedule
from wattworth.schemas.meter_sets import SkippedMeter


class Range(Output):
    """A total, over the price scenarios."""

    mean: float
    """The mean, in the total's unit."""
    p10: float
    """What 10% of scenarios fall below, in the same unit."""
    p90: float
    """What 90% of scenarios fall below, in the same unit."""


class Today(Output):
    """The metered year, with nothing more built and at today's prices."""

    import_kwh: float
    """The kWh that the sites buy."""
    export_kwh: float
    """The kWh that they send out."""
    revenue: float
    """The sum of their bills, in money."""
    peak_kw: float
    """The highest summed load, in kW."""
    lowest_kw: float
    """The lowest, in kW; negative where the sites together export."""


class PortfolioYear(Output):
    """What is owned after a year's purchases, and a whole year of running with it."""

    year: int
    """Years from today."""
    adopters: Range
    """The number of customers who own something that they bought; with `initial_share`."""
    pv_kw: Range
    """The kW of PV bought from today on."""
    battery_kwh: Range
    """The kWh of batteries bought from today on."""
    import_kwh: Range
    """The kWh that the sites buy."""
    export_kwh: Range
    """The kWh that they send out."""
    revenue: Range
    """The sum of their bills, in money at that year's prices."""
    revenue_lost: float
    """The mean money by which that is below the bills of the same year with nothing bought."""
    peak_kw: float
    """The highest summed load at mean uptake, in kW."""
    lowest_kw: float
    """The lowest, in kW; negative where the sites together export."""


class SiteOutcome(Output):
    """One meter's customer. Its money is not weighted."""

    name: str
    """The meter's name."""
    group: str
    """Its group."""
    weight: float
    """The number of customers that it stands for."""
    tariff: str
    """Its tariff's name."""
    annual_kwh: float
    """The kWh that it buys in a year today."""
    baseline_bill: float
    """Its yearly bill today, in money."""
    value: float
    """The expected NPV of following the rule, in money; under `payback`, of its best plan."""
    standard_error: float
    """That value's standard error, in money."""
    npv_now: float | None
    """The NPV of buying the best configuration today, in money. Null if nothing fits the site."""
    best_configuration: str | None
    """That configuration."""
    best_annual_bill: float | None
    """The yearly bill with it, in money at today's prices."""
    decision_now: DecisionNow
    """What it does today; under `payback`, what its best plan says."""
    invest_probability: float
    """The chance, as a fraction, that it buys by the last year."""
    mean_invest_year: float | None
    """The mean of the years from today until it first buys, if it does."""
    final_bill: float
    """Its mean bill in the last year, in money at that year's prices."""
    warnings: list[str]
    """What to know of its data and its bills."""


class Group(Output):
    """The sites of one feeder or class."""

    name: str
    """Its name in the request."""
    meters: int
    """The number of its meters that were valued."""
    customers: float
    """The number of customers that they stand for."""
    first_export_year: int | None
    """Years from today until its summed load is first negative in a step, at mean uptake."""
    today: Today
    """With nothing more built."""
    by_year: list[PortfolioYear]
    """Its totals."""


class NetLoad(Schedule):
    """Summed loads at mean uptake, in kW, negative for exports."""

    today_kw: list[float]
    """Of all the sites with nothing more built, in kW."""
    first_year_kw: dict[str, list[float]]
    """Of each group after the purchases of year 0, in kW."""
    last_year_kw: dict[str, list[float]]
    """Of each group after those of the last year, in kW."""


class BillChange(Output):
    """A case's yearly bills less those without it, over customers."""

    mean: float
    """The mean, in money."""
    p10: float
    """Money that 10% of customers fall below."""
    p25: float
    """Money that 25% of customers fall below."""
    p50: float
    """The median, in money."""
    p75: float
    """Money that 75% of customers fall below."""
    p90: float
    """Money that 90% of customers fall below."""
    share_paying_more: float
    """The share of customers whose bill rises."""
    share_paying_less: float
    """The share whose bill falls."""


class SiteChange(Output):
    """One meter's customer in a case."""

    site: str
    """The meter's name."""
    tariff: str
    """Its tariff in the case."""
    baseline_bill: float
    """Its yearly bill with nothing more built, in money at today's prices."""
    bill_change: float
    """The money by which the case raises that."""
    final_bill_change: float
    """The money by which it raises the last year's mean bill, with what is bought by then."""
    value: float
    """The expected NPV of its purchases, in money."""
    invest_probability: float
    """The chance, as a fraction, that it buys by the last year."""


class GroupChange(Output):
    """One group's customers in a case."""

    group: str
    """The group's name."""
    bill_change: BillChange
    """With nothing more built, at today's prices."""


class CaseOutcome(Output):
    """One alternative, over the same price scenarios."""

    name: str
    """Its name in the request."""
    bill_change: BillChange
    """With nothing more built, at today's prices."""
    final_bill_change: BillChange
    """Of each customer's mean bill in the last year, at that year's prices."""
    today: Today
    """With nothing more built."""
    by_year: list[PortfolioYear]
    """Its totals."""
    groups: list[GroupChange]
    """How each group's bills change."""
    sites: list[SiteChange]
    """How each site fares."""


class PortfolioResult(JobResult):
    """Who buys what and when, and the load and revenue that follow."""

    overview: ClassVar = {
        "by_year": ("year", "adopters", "pv_kw", "battery_kwh", "revenue", "peak_kw", "lowest_kw"),
        "groups": ("name", "meters", "customers", "first_export_year"),
    }

    kind: Literal["portfolio"] = "portfolio"
    """The kind of job."""
    rule: Literal["optimal", "npv", "payback"]
    """The rule by which owners buy."""
    meters: int
    """The number of meters valued."""
    customers: float
    """The number of customers that they stand for."""
    value: float
    """The weighted sum of the sites' values, in money."""
    today: Today
    """With nothing more built."""
    by_year: list[PortfolioYear]
    """The totals, from today to `decision_years`."""
    groups: list[Group]
    """The same for each group."""
    cases: list[CaseOutcome]
    """The alternatives."""
    sites: list[SiteOutcome]
    """Each meter that was valued, in the order of the sets."""
    skipped: list[SkippedMeter]
    """Each meter that was not."""
    net_load: NetLoad
    """Each group's load in every step."""

    def metrics(self) -> dict[str, float | None]:
        """Return the last year's means."""
        last = self.by_year[-1]
        means = {name: own.mean if isinstance(own, Range) else own for name, own in last}
        del means["year"]
        return means | {"value": self.value}
