"""The result. Money is real, and discounted to today unless a field says otherwise."""

from typing import ClassVar, Literal

from pydantic import Field

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import DecisionNow, JobResult, NpvQuantiles, Output
from wattworth.schemas.money import CashFlow


class OperatingYear(Output):
    """One year of a plant's life, as a mean over scenarios. Money is before tax and discounting."""

    year: int
    """Years from today to its end."""
    added_mwh: float
    """The cells added at its start, in MWh."""
    capacity_mwh: float
    """What the store holds in mid-year, in MWh. Revenue is earned at this size."""
    end_capacity_mwh: float
    """What it holds at the year's end, in MWh."""
    cycles: float
    """The number of full cycles of `capacity_mwh`, with the energy of called reserves."""
    revenue: float
    """Money, before fixed costs."""
    revenue_by_product: dict[str, float]
    """The same money, split into `energy`, `wear` and each reserve."""


class ProjectResult(Output):
    """What one project is worth, and how often it is the one built."""

    name: str
    """The project's name in the request."""
    npv_now: float
    """Expected NPV of committing to it today, in money."""
    npv_now_standard_error: float
    """Sampling error of `npv_now`, in money. 0 with a table, where it is an integral."""
    best_fixed_year: int
    """The year from today with the highest expected NPV, if the year had to be fixed now."""
    best_fixed_npv: float
    """Expected NPV of committing to it in that year, in today's money."""
    historical_revenue: float
    """Mean revenue on the price history as it stands, in money per year, before fixed costs."""
    frequency: float
    """The share of scenarios in which it is built."""
    npv_now_history_standard_error: float | None = None
    """Money: the error in `npv_now` from having only so many price years. Null with one."""
    irr: float | None = None
    """The owner's return on committing to it today, as a fraction compounded yearly, or null."""
    payback_years: float | None = None
    """Years from today until that has paid back, without discounting. Null if it never does."""
    operation: list[OperatingYear] = Field(default_factory=list)
    """Its life if decided in `best_fixed_year`. Empty without reserves, ageing or added cells."""


class CurvePoint(Output):
    """The choice that the owner faces in one state. Money is discounted to the decision's year."""

    observed_growth: float | None
    """The state: nominal growth of spreads so far, as a fraction per year. Null if none is seen."""
    npvs: list[float]
    """Each project's expected NPV, in money, in the request's order."""
    continuation_value: float
    """The value of waiting, in money."""
    choice: str | None
    """The project to build; null to wait."""
    present_value: float | None = None
    """The state under `lsm`: the revenue that `reference_project` turns out to earn, after tax,
    in money. `npvs` are then means over the scenarios with that revenue."""
    cost_level: float | None = None
    """The state if only costs are uncertain: `watched_factor` as a multiple of today's."""


class InvestRegion(Output):
    """A range of states in which to build one project: of growth, of cost or of money."""

    project: str
    """The project to build."""
    from_growth: float | None
    """The lowest `observed_growth`, a fraction per year. Null if no lower end is in reach."""
    to_growth: float | None
    """The highest `observed_growth`, a fraction per year. Null if no upper end is in reach."""
    from_present_value: float | None = None
    """Under `lsm`, the lowest `present_value`, in money. Null if no lower end is in reach."""
    to_present_value: float | None = None
    """Under `lsm`, the highest `present_value`, in money. Null if no upper end is in reach."""
    from_cost_level: float | None = None
    """The lowest `cost_level`, as a multiple of today's. Null if no lower end is in reach."""
    to_cost_level: float | None = None
    """The highest `cost_level`, as a multiple of today's. Null if no upper end is in reach."""


class DecisionYear(Output):
    """One year's decision, for an owner who has not built yet. Money is discounted to that year."""

    year: int
    """Years from today."""
    npv: float
    """Money: the best project's expected NPV, if it is built in this year whatever happens."""
    npv_today: float
    """`npv` discounted to today, in money."""
    project: str
    """The project behind `npv`."""
    continuation_value: float
    """The value of waiting, in money, as a mean over all states. 0 in the last year."""
    threshold: float | None
    """Money: the lowest expected NPV at which to build. Null if no state in reach has one.
    Where there is only one state, it is the value of waiting. See also `invest_regions`."""
    invest_probability: float
    """The share of all scenarios that build in this year."""
    invest_regions: list[InvestRegion]
    """Where to build, within four standard deviations, or under `lsm` the middle 99.8% of
    scenarios. A gap between two is a split region."""
    curve: list[CurvePoint]
    """Each project's NPV and the value of waiting, against the state."""


class GrowthUsed(Output):
    """The growth of spreads behind the figures, as stated or as estimated from futures."""

    mean: float
    """b, as a fraction of the historical spread per year."""
    volatility: float
    """σ, in the same unit."""


class FuturesPoint(Output):
    """The quoted rise of the spread over the nearest contract's, and the line fitted to it."""

    years_ahead: int
    """Years from a day's nearest contract to this one."""
    days: int
    """The number of trade dates that quote it."""
    mean: float
    """The mean rise, as a fraction of the nearest contract's spread."""
    lowest: float
    """The lowest day's rise, as a fraction."""
    highest: float
    """The highest day's rise, as a fraction."""
    standard_deviation: float | None
    """The scatter of the rise between days, as a fraction. Null with one day."""
    fitted_mean: float
    """The growth that b gives for these years, as a fraction."""
    fitted_standard_deviation: float
    """The scatter that σ gives for these years, as a fraction."""


class SpreadYear(Output):
    """β in one year: real price spreads against the history's, as a mean over the months."""

    year: int
    """Years from today."""
    mean: float
    """The expected β, as a multiple of the historical spread."""
    p5: float
    """The multiple that 5% of scenarios fall below."""
    p95: float
    """The multiple that 95% of scenarios fall below."""


class TableError(Output):
    """Table less full dispatch, as a share of mean yearly revenue, for the worst project."""

    samples: int
    """The number of scenario years dispatched in full, for each project."""
    mean: float
    """The mean error, as a share. It is the part that carries into an NPV."""
    root_mean_square: float
    """The typical error of a single year, as a share."""
    largest: float
    """The largest error of a single year, as a share without its sign."""


class StorageInvestmentResult(Advice, JobResult):
    """What the right to build a storage plant is worth, and when to build which."""

    overview: ClassVar = {
        "projects": ("name", "npv_now", "best_fixed_year", "best_fixed_npv", "frequency"),
        "by_year": ("year", "npv", "continuation_value", "threshold", "invest_probability"),
    }

    kind: Literal["storage-investment"] = "storage-investment"
    """The kind of job."""
    revenue: Literal["table", "simulate"]
    """How revenue was found."""
    paths: int
    """The number of scenarios behind the figures."""
    value: float
    """Expected NPV of following the policy, in money."""
    standard_error: float
    """Money: the error in `value` from drawing only `paths` scenarios; 0 where it is an integral.
    It leaves out `table_error`, `history_standard_error` and any error in the assumptions."""
    history_standard_error: float | None
    """Money: the error in `value` from having only so many historical years, taken as independent,
    with the policy held fixed. More paths do not shrink it. Null with one year."""
    upper_bound: float | None
    """Money that no policy can beat on average, up to sampling error and `table_error`.
    Null for `lsm`, which gives no bound."""
    upper_bound_standard_error: float | None
    """Sampling error of `upper_bound`, in money. Null for `lsm`."""
    npv_now: float
    """Expected NPV of committing to the best project today, in money."""
    npv_now_history_standard_error: float | None = None
    """Money: the error in `npv_now` from having only so many price years. Null with one."""
    value_of_waiting: float
    """`value` less the better of `npv_now` and 0, in money."""
    decision_now: DecisionNow
    """Whether to build today, and what."""
    mean_investment_year: float | None
    """Mean years from today to the decision to build, where there is one; null if never."""
    never_invest_probability: float
    """The share of scenarios in which nothing is built."""
    projects: list[ProjectResult]
    """Each project, in the request's order."""
    by_year: list[DecisionYear]
    """Each decision year, from today on."""
    npv_quantiles: NpvQuantiles
    """The spread of the NPV that scenarios realise, with their own price years and growth."""
    spread_growth: GrowthUsed
    """The growth of spreads used."""
    historical_years: int
    """The number of whole price years drawn from."""
    table_error: TableError
    """How far the revenue table is from full dispatch."""
    cash_flows: list[CashFlow] = Field(default_factory=list)
    """Mean cash under the policy, whose `discounted` add up to `value`. Empty if none is built."""
    irr: float | None = None
    """The return of `cash_flows`, as a fraction compounded yearly. Null if they have none."""
    payback_years: float | None = None
    """Years from today until `cash_flows` have paid back, without discounting; null if never."""
    method: Literal["optimal", "lsm"] = "optimal"
    """The method used."""
    reference_project: str | None = None
    """Under `lsm`, the project on whose present value it regresses: the one that earns most."""
    watched_factor: str | None = None
    """The factor along which each `curve` runs, if waiting teaches about costs but not spreads.
    Any other uncertain factor is at its median there, as all are along `observed_growth`."""
    futures_fit: list[FuturesPoint] = Field(default_factory=list)
    """The futures quotes against the growth fitted to them. Empty without `futures`."""
    spread_path: list[SpreadYear] = Field(default_factory=list)
    """β from today to the last year in which a plant could run."""

    def metrics(self) -> dict[str, float | None]:
        """Return the rows of Table 2 in Fertig et al. (2012), and figures of each project."""
        return {
            "value": self.value,
            "npv_now": self.npv_now,
            "value_of_waiting": self.value_of_waiting,
            "mean_investment_year": self.mean_investment_year,
            "never_invest_probability": self.never_invest_probability,
            **{f"frequency[{project.name}]": project.frequency for project in self.projects},
            **{f"npv_now[{project.name}]": project.npv_now for project in self.projects},
            "standard_error": self.standard_error,
        }
