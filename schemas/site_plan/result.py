"""The result. Bills are for one year at today's prices."""

from typing import ClassVar, Literal

from pydantic import Field

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import DecisionNow, JobResult, Output
from wattworth.schemas.money import CashFlow
from wattworth.schemas.site import BackupChance, BillResult, SiteSchedule
from wattworth.schemas.staged_investment import StagedInvestmentResult


class Configuration(BillResult):
    """One pair of sizes: its bill, and the return on building it today and stopping there."""

    name: str
    """Its name among the plan's states."""
    pv_kw: float
    """The PV bought, in kW, on top of any that exists."""
    battery_kwh: float
    """The size of the battery, in kWh."""
    bill_saving: float | None
    """The share of `baseline_bill` saved (0.45 is 45%). Null unless that bill is above zero."""
    annual_saving: float
    """The same in money."""
    self_consumption_bill: float
    """The bill, in money, if the battery only stores surplus PV for the load."""
    pv_kwh: float
    """The yearly output of the PV, any that exists included, in kWh."""
    self_consumption: float | None
    """The share of that output which is neither exported nor cut back. Null without PV."""
    battery_cycles: float | None
    """Full cycles a year. Null without a battery."""
    status: Literal["optimal", "approximate", "time_limit", "rule"]
    """`optimal`: proven the least bill. `approximate` and `time_limit`: reachable, but not proven.
    `rule`: by plain self-consumption."""
    bill_gap: float | None
    """The most money by which the bill may exceed the least one. Null if nothing is proven."""
    npv: float
    """Expected NPV of building it today, in money."""
    irr: float | None
    """The yearly rate of return of `net_cash_flows`, as a fraction. Null if they have none."""
    payback_years: float | None
    """Years until `net_cash_flows`, undiscounted and without the refund at the horizon, first add
    up to zero. Null if they never do."""
    net_cash_flows: list[float]
    """The expected money of each year from today, after tax and undiscounted."""
    battery_kw: float | None = None
    """The battery's power, in kW. Null in a result stored by the first release."""
    curtailed_kwh: float = 0.0
    """The part of `pv_kwh` that is cut back, in kWh."""


class PickedSizes(Output):
    """The sizes that the plan chose to consider. Give them in a request to get the same plan."""

    sizes_kw: list[float] | None = None
    """For the PV, in kW. Null if the request gave them, or offers none."""
    sizes_kwh: list[float] | None = None
    """For the battery, in kWh. Null likewise."""


class SitePlanResult(Advice, JobResult):
    """Each configuration's bill, and when to build which."""

    overview: ClassVar = {
        "configurations": ("name", "annual_bill", "annual_saving", "npv", "irr", "payback_years"),
    }

    kind: Literal["site-plan"] = "site-plan"
    """The kind of job."""
    decision_now: DecisionNow
    """Whether to buy today, and what; as in `plan`."""
    baseline_bill: float
    """The yearly bill with nothing more built, in money."""
    baseline: BillResult
    """That bill's parts."""
    configurations: list[Configuration]
    """Each size of PV alone, then with each battery."""
    plan: StagedInvestmentResult
    """The value of waiting and of building in steps, with the configurations as states."""
    cash_flows: list[CashFlow]
    """What following the plan brings in each year, on average."""
    npv: float
    """The sum of the discounted `cash_flows`, in money: the plan's value."""
    irr: float | None
    """The yearly rate of return of `cash_flows`, as a fraction. Null if they have none."""
    payback_years: float | None
    """Years from today until `cash_flows`, without the refund, first add up to zero again. Null if
    they never do."""
    picked: PickedSizes = PickedSizes()
    """The sizes that the request left open. The plan's bounds hold among these sizes only."""
    recommended: str | None = None
    """The configuration to buy today or to wait for. Null if the advice is to build nothing."""
    backup: list[BackupChance] = Field(default=[])
    """The chance of lasting through outages with it; without one, as the site is today."""
    schedule: SiteSchedule | None = None
    """The year behind that same bill. Null if the request turned it off."""

    def metrics(self) -> dict[str, float | None]:
        """Return the plan's figures, and the bills."""
        plan = {name: value for name, value in self.plan.metrics().items() if "[" not in name}
        bills = {f"annual_bill[{each.name}]": each.annual_bill for each in self.configurations}
        return plan | {"baseline_bill": self.baseline_bill} | bills
