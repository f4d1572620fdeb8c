"""The result. Money is discounted to today, and frequencies are shares of all scenarios."""

from typing import ClassVar, Literal

from pydantic import Field

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import DecisionNow, JobResult, NpvQuantiles, Output
from wattworth.schemas.money import CashFlow


class StateResult(Output):
    """What one state is worth with no freedom, with freedom to wait, and with freedom to stage."""

    name: str
    """The state's name in the request."""
    rigid_npv: float | None
    """Expected NPV of buying it today, in money; exact unless a renewal is optional. Null if no
    one purchase reaches it."""
    single_option_value: float | None
    """Money: the right to buy it in one purchase, in any year or never. Null with `rigid_npv`."""
    single_standard_error: float | None
    """Sampling error of `single_option_value` and `single_flexibility`, in money."""
    single_flexibility: float | None
    """`single_option_value` less `rigid_npv`, in money."""
    compound_option_value: float
    """Money: the right to buy it or any state below it, in any number of steps."""
    compound_standard_error: float
    """Sampling error of `compound_option_value` and `compound_flexibility`, in money."""
    compound_flexibility: float | None
    """`compound_option_value` less `rigid_npv`, in money."""
    terminal_frequency: float
    """The share of scenarios that end in this state."""
    route_count: int | None = None
    """The number of routes that end in it or in a state below it."""


class PossibleRoute(Output):
    """One sequence of purchases that the states and costs allow."""

    states: list[str]
    """The state after each purchase."""
    frequency: float
    """The share of scenarios that follow it, which may be 0."""


class FactorQuantiles(Output):
    """The range of one price in one year. These are exact."""

    factor: str
    """The factor's name."""
    year: int
    """Years from today."""
    mean: float
    """The mean, as a multiple of today's price."""
    p5: float
    """The multiple that 5% of scenarios fall below."""
    p25: float
    """The multiple that 25% of scenarios fall below."""
    p50: float
    """The median multiple."""
    p75: float
    """The multiple that 75% of scenarios fall below."""
    p95: float
    """The multiple that 95% of scenarios fall below."""


class RouteResult(Output):
    """One sequence of purchases that some scenarios follow from start to end."""

    states: list[str]
    """The state after each purchase."""
    frequency: float
    """The share of scenarios that follow it."""
    mean_npv: float
    """The mean NPV of those scenarios, in money."""
    median_years: list[float]
    """The median year of each purchase, from today."""


class TransitionResult(Output):
    """One possible move between states."""

    from_state: str | None
    """The state before it; null for owning nothing."""
    to_state: str
    """The state after it."""
    frequency: float
    """The share of scenarios that make this move."""
    mean_year: float | None
    """The mean year of the move, from today; null if no scenario makes it."""


class YearResult(Output):
    """How likely the first purchase is to fall in one year."""

    year: int
    """Years from today."""
    probability: float
    """The share of scenarios whose first purchase is in this year."""


class NpvBin(Output):
    """One bar of the histogram of NPV."""

    low: float
    """Its lower end, in money."""
    high: float
    """Its upper end, in money."""
    probability: float
    """The share of scenarios whose NPV falls in it."""


class Trigger(Output):
    """The level of one factor at which the best action changes, the others at their medians."""

    state: str | None
    """The state already owned; null for owning nothing."""
    year: int
    """Years from today."""
    factor: str
    """The factor to watch."""
    level: float
    """The factor's level, as a multiple of today's."""
    direction: Literal["above", "below"]
    """The side of `level` on which to act, as far as the next trigger."""
    target_state: str
    """The state to move to; `state` itself if the action is only to renew."""
    renews: list[str] = Field(default=[])
    """The components to renew, of those whose life ends in this year."""
    otherwise: str | None = None
    """The state to move to on the other side of `level`; null to do nothing."""


class RenewalResult(Output):
    """How often equipment that may lapse comes to the end of its life in one year."""

    component: str
    """Its name."""
    year: int
    """Years from today."""
    due_probability: float
    """The share of scenarios in which a renewal is due."""
    renewal_probability: float
    """The share of scenarios that renew it."""


class StagedInvestmentResult(Advice, JobResult):
    """What the freedom to wait and to build in steps is worth, and how to use it."""

    overview: ClassVar = {
        "states": (
            "name",
            "rigid_npv",
            "single_option_value",
            "compound_option_value",
            "terminal_frequency",
        ),
        "routes": ("states", "median_years", "frequency", "mean_npv"),
    }

    kind: Literal["staged-investment"] = "staged-investment"
    """The kind of job."""
    method: Literal["optimal", "clsm"]
    """The method used."""
    paths: int
    """The number of scenarios behind the figures."""
    value: float
    """Expected NPV of following the policy, in money."""
    standard_error: float
    """Sampling error of `value`, in money."""
    upper_bound: float | None
    """Money that no policy can beat on average, up to sampling error. Null for `clsm`."""
    upper_bound_standard_error: float | None
    """Sampling error of `upper_bound`, in money. Null for `clsm`."""
    decision_now: DecisionNow
    """Whether to buy today, and what."""
    states: list[StateResult]
    """Each state, in the request's order."""
    routes: list[RouteResult]
    """The routes taken, most frequent first."""
    transitions: list[TransitionResult]
    """Every possible move between states."""
    never_invest_probability: float
    """The share of scenarios in which nothing is bought."""
    multi_step_frequency: float
    """The share of scenarios with purchases in two or more years."""
    mean_first_investment_year: float | None
    """Mean years from today to the first purchase, where there is one; null if there never is."""
    first_investment_by_year: list[YearResult]
    """The timing of the first purchase, for each decision year."""
    npv_quantiles: NpvQuantiles
    """The spread of NPV over scenarios."""
    npv_histogram: list[NpvBin]
    """The same in bars, from the 1st percentile to the 99th."""
    triggers: list[Trigger]
    """The prices at which to buy, by state, year and factor. Empty for `clsm`."""
    possible_routes: list[PossibleRoute] = Field(default=[])
    """Every route, taken or not, shortest first; of more than 1,000, the first 1,000."""
    possible_route_count: int | None = None
    """The number of routes that there are, listed or not."""
    factor_quantiles: list[FactorQuantiles] = Field(default=[])
    """The range of each price in each year to the horizon."""
    renewals: list[RenewalResult] = Field(default=[])
    """What becomes of equipment whose `renewal` is `never` or `optional`."""
    cash_flows: list[CashFlow] = Field(default=[])
    """What following the policy brings in each year. Discounted, they add up to `value`."""

    def metrics(self) -> dict[str, float | None]:
        """Return the columns of Hassi's (2019) Table 7, with the flexibilities of every state."""
        return {
            "value": self.value,
            "never_invest_probability": self.never_invest_probability,
            **{f"terminal_frequency[{s.name}]": s.terminal_frequency for s in self.states},
            "mean_first_investment_year": self.mean_first_investment_year,
            "multi_step_frequency": self.multi_step_frequency,
            **{f"single_flexibility[{s.name}]": s.single_flexibility for s in self.states},
            **{f"compound_flexibility[{s.name}]": s.compound_flexibility for s in self.states},
            "standard_error": self.standard_error,
        }
