"""The result. Bills are for one year at today's prices, before tax."""

from typing import ClassVar, Literal

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import DecisionNow, JobResult, Output
from wattworth.schemas.money import CashFlow
from wattworth.schemas.site import BackupChance, BillResult, SiteSchedule


class SizeRange(Output):
    """The values of one size that are nearly as good as the best."""

    low: float
    """The least, in kW or kWh."""
    high: float
    """The most, in kW or kWh."""


class NearBest(Output):
    """Each size's range within 1% of the best NPV, if the other two are chosen to suit it."""

    pv_kw: SizeRange
    """For the PV, any that exists included."""
    battery_kw: SizeRange
    """For the battery's power."""
    battery_kwh: SizeRange
    """For the battery's energy."""


class SiteSizingResult(Advice, JobResult):
    """The best sizes to buy today, against buying nothing. Waiting is not weighed."""

    overview: ClassVar = {"backup": ("hours", "probability", "critical_share")}

    kind: Literal["site-sizing"] = "site-sizing"
    """The kind of job."""
    decision_now: DecisionNow
    """`invest`, or `never` if the best is to buy nothing at these prices."""
    pv_kw: float
    """The PV, any that exists included, in kW."""
    battery_kw: float
    """The battery's power, in kW."""
    battery_kwh: float
    """The battery's energy, in kWh."""
    lifecycle_cost: float
    """The present value of bills, equipment and upkeep, in money after tax."""
    baseline_lifecycle_cost: float
    """The same money with nothing bought, and no outage ridden through."""
    npv: float
    """The second less the first, in money: the sum of the discounted `cash_flows`."""
    irr: float | None
    """The yearly rate of return of `cash_flows`, as a fraction. Null if they have none, or if
    `outlay_now` is 0."""
    payback_years: float | None
    """Years from today until `cash_flows` first add up to zero again. Null if they never do."""
    annual_saving: float
    """The money by which `bill` is below `baseline`."""
    pv_kwh: float
    """What the PV could make in a year, with its fade averaged over the years, in kWh."""
    curtailed_kwh: float
    """The part of that which is cut back, in kWh."""
    battery_cycles: float | None
    """Full cycles a year. Null without a battery."""
    status: Literal["optimal", "approximate", "time_limit"]
    """`optimal`: proven within the request's gap. Otherwise reachable, but not so proven."""
    optimality_gap: float | None
    """The most that other sizes could gain, as a share of the NPV; or, where that is larger, of the
    sum whose requested share is 1e-7 of the life-cycle cost. Null if nothing is proven."""
    lifecycle_cost_bound: float | None
    """The money below which no sizes' life-cycle cost can be. Null if nothing is proven."""
    near_best: NearBest | None
    """How far each size may be rounded. Null if the request turned it off."""
    baseline: BillResult
    """The yearly bill with nothing bought."""
    bill: BillResult
    """The yearly bill with these sizes."""
    cash_flows: list[CashFlow]
    """What the purchase brings in each year, over the baseline."""
    backup: list[BackupChance]
    """The chance of lasting through outages of several lengths."""
    schedule: SiteSchedule
    """The year behind `bill`."""

    def metrics(self) -> dict[str, float | None]:
        """Return the worth, the sizes and the returns."""
        names = ["npv", "lifecycle_cost", "baseline_lifecycle_cost", "pv_kw", "battery_kw"]
        names += ["battery_kwh", "outlay_now", "irr", "payback_years", "annual_saving"]
        return {name: getattr(self, name) for name in names}
