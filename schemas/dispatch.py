"""Kind `dispatch`: what does a storage plant earn at these prices, and how should it run?"""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import JobRequest, JobResult, Output, Schedule, Work
from wattworth.schemas.reserves import Reserves, check_reserves, market_seconds, reserve_doubts
from wattworth.schemas.series import PriceSeries, synthetic
from wattworth.schemas.series.plausibility import price_warnings
from wattworth.schemas.storage import Foresight, Simultaneous, Storage, check_reachable


class DispatchRequest(JobRequest):
    """A plant that buys and sells at given prices, too small to move them."""

    prices: PriceSeries
    """The market price in each step."""
    storage: Storage
    """The plant."""
    reserves: Reserves = Field(default=[])
    """Reserve products, which are optimised together with energy. By default, none."""
    foresight: Foresight = Foresight()
    """Which prices are known when deciding. By default, all of them."""
    simultaneous: Simultaneous = "forbid"
    """Whether a step may both charge and discharge, which burns energy at negative prices."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3600)] = 60.0
    """Seconds to search under `forbid` before settling for a feasible schedule and its gap."""

    def work(self) -> Work:
        """Count the steps planned."""
        terms = self.prices.data, self.reserves, self.storage
        seconds = market_seconds(*terms, self.foresight, self.simultaneous)
        if self.foresight.mode == "rolling":
            return Work(
                seconds, ("foresight", "horizon_hours"), "shorten the horizon or the series"
            )
        advice = "shorten the series, or use longer steps" + " or shorter blocks" * bool(
            self.reserves
        )
        return Work(seconds, ("prices",), advice)

    def doubts(self) -> list[str]:
        """Check the unit of the prices."""
        return price_warnings(self.prices.data) + reserve_doubts(self.prices.data, self.reserves)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_reachable(self.storage, self.foresight, self.prices.data.hours)
        check_reserves(self.prices.data, self.reserves)
        return self


class DispatchMonth(Output):
    """One calendar month, in the time zone of the prices."""

    month: str
    """The year and month, as in 2023-01."""
    revenue: float
    """Sales and reserve payments less purchases and wear, times availability, in money."""
    charged_mwh: float
    """Energy taken in, called reserves included, in MWh."""
    discharged_mwh: float
    """Energy delivered, called reserves included, in MWh."""
    cycles: float
    """Full cycles: energy drawn from the store, over `energy_mwh`."""
    revenue_by_product: dict[str, float] = Field(default={})
    """The parts of `revenue`, in money: `energy`, `wear` and each reserve."""


class DispatchSchedule(Schedule):
    """What the plant does in each step while it is in service."""

    price_per_mwh: list[float]
    """The price, in money per MWh."""
    charge_mw: list[float]
    """Power taken in at the plant, in MW, before any reserve is called."""
    discharge_mw: list[float]
    """Power delivered at the plant, in MW, before any reserve is called."""
    level_mwh: list[float]
    """Energy in the store at each step's end, in MWh."""
    reserve_mw: dict[str, list[float]] = Field(default={})
    """Power held ready for each reserve, in MW. Its `deployed_share` flows on top of the rest."""
    reserve_price_per_mwh: dict[str, list[float]] = Field(default={})
    """The price of each reserve, in money per MW and hour."""


class DispatchResult(JobResult):
    """What the plant earns, and the schedule that earns it."""

    overview: ClassVar = {
        "monthly": ("month", "revenue", "charged_mwh", "discharged_mwh", "cycles")
    }

    kind: Literal["dispatch"] = "dispatch"
    """The kind of job."""
    revenue: float
    """`sales` and reserve payments less `purchases` and `wear_cost` over the series, in money."""
    revenue_by_product: dict[str, float] = Field(default={})
    """The parts of `revenue`, in money: `energy` (sales less purchases, called reserves included),
    `wear` (0 or less) and each reserve's payments. An equal optimum may split it otherwise."""
    mean_reserve_mw: dict[str, float] = Field(default={})
    """The mean offer of each reserve, in MW."""
    perfect_foresight_revenue: float | None = None
    """What the same request earns with perfect foresight, in money."""
    share_of_perfect_foresight: float | None = None
    """`revenue` as a share of `perfect_foresight_revenue`; null unless that is above 0."""
    value_of_one_more_cycle: float | None = None
    """What one more full cycle in the series would add, in money; 0 if `max_cycles_per_year` does
    not bind. Null without that limit, or without perfect foresight."""
    sales: float
    """Money received for energy, after transmission loss, times availability."""
    purchases: float
    """Money paid for energy, with transmission loss, times availability."""
    wear_cost: float
    """`cycle_cost_per_mwh` on the energy delivered, times availability, in money."""
    charged_mwh: float
    """Energy taken in, called reserves included, in MWh."""
    discharged_mwh: float
    """Energy delivered, called reserves included, in MWh."""
    cycles: float
    """Full cycles: energy drawn from the store, called reserves included, over `energy_mwh`."""
    simultaneous_steps: int
    """The number of steps that both charge and discharge."""
    status: Literal["optimal", "time_limit", "size_limit"]
    """`optimal` if the schedule, or every plan, is proven best; else what stopped it."""
    optimality_gap: float
    """`revenue_gap` over the size of `revenue` plus `revenue_gap`: a share, 0 when optimal."""
    revenue_gap: float
    """The most money that stopping early may have cost; without hindsight, over all plans."""
    monthly: list[DispatchMonth]
    """The totals of each month."""
    schedule: DispatchSchedule
    """The flows and level in each step."""

    def metrics(self) -> dict[str, float | None]:
        """Return the revenue and how hard the plant works for it."""
        return {
            "revenue": self.revenue,
            "cycles": self.cycles,
            "discharged_mwh": self.discharged_mwh,
            "simultaneous_steps": self.simultaneous_steps,
            "optimality_gap": self.optimality_gap,
            "share_of_perfect_foresight": self.share_of_perfect_foresight,
        }


def example() -> dict[str, Any]:
    """Return a request for a two-hour battery over a week of made-up prices."""
    return {
        "label": "A 1 MW, 2 MWh battery on a week of synthetic prices",
        "currency": "EUR",
        "prices": synthetic.wholesale_prices(days=7),
        "storage": {
            "charge_mw": 1,
            "discharge_mw": 1,
            "energy_mwh": 2,
            "charge_efficiency": 0.95,
            "discharge_efficiency": 0.95,
            "initial_level": 0.5,
            "final_level": 0.5,
        },
        "foresight": {"mode": "perfect"},
        "simultaneous": "forbid",
    }
