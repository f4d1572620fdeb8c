"""Kind `chp-investment`: when to buy gas-fired generators and a heat exchanger."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import (
    DecisionNow,
    Input,
    JobResult,
    Money,
    Output,
    refusal,
)
from wattworth.schemas.money import Discounted
from wattworth.schemas.series.plausibility import (
    PERPETUAL_YEARS,
    flat_price_warnings,
    growth_warnings,
)

Load = Annotated[float, Field(ge=1e-3, le=1e13)]


class GasPrice(Input):
    """The gas price, a geometric Brownian motion. A calibrated `factor` may be pasted in."""

    price_per_kwh: Annotated[float, Field(ge=1e-9, le=1e9)]
    """Today's price, in money per kWh of gas."""
    drift: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Continuous growth of its mean, as a fraction per year."""
    volatility: Annotated[float, Field(ge=0, le=5)]
    """Standard deviation of its logarithm, per square root of a year."""
    process: Literal["gbm"] = "gbm"
    """As in a factor. The closed forms hold for no other process."""
    half_life_years: None = None
    """As in a factor: null, since shocks last for ever."""

    @field_validator("process", "half_life_years", mode="before")
    @classmethod
    def _no_reversion(cls, value: object) -> object:
        if value == "mean_reverting" or isinstance(value, int | float):
            raise ValueError(
                "this kind's closed forms hold only for a gbm, which has no half-life; calibrate "
                'with process "gbm", or use staged-investment, which takes a mean_reverting factor'
            )
        return value

    @field_validator("drift", mode="before")
    @classmethod
    def _no_schedule(cls, value: object) -> object:
        if isinstance(value, list):
            raise ValueError(
                "this kind's closed forms need one drift for ever; give the long-run rate as a "
                "number, or use staged-investment, which takes a schedule"
            )
        return value


class ChpTariff(Input):
    """What the site pays for electricity. These prices never change."""

    energy_per_kwh: Annotated[float, Field(ge=0, le=1e9)]
    """Money per kWh."""
    demand_per_kw_year: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    """Money per kW of peak demand, per year."""
    customer_per_year: Money = 0.0
    """Money per year, saved once both generators run."""


class ChpLoads(Input):
    """The site's yearly demand."""

    base_kwh: Load
    """Electricity used evenly around the clock, in kWh per year."""
    peak_kwh: Load
    """Further electricity, used evenly over twelve hours a day, in kWh per year."""
    heat_kwh: Annotated[float, Field(ge=0, le=1e13)]
    """Heat now made by burning gas, in kWh per year."""


class Generator(Input):
    """A gas-fired generator that covers one load. It lasts for ever and always runs."""

    cost: Money
    """Its price, in money."""
    heat_rate: Annotated[float, Field(ge=1e-3, le=100)]
    """kWh of gas burnt per kWh of electricity."""


class HeatExchanger(Input):
    """Equipment that recovers the base unit's heat."""

    cost: Money
    """Its price, in money."""
    heat_per_kwh: Annotated[float, Field(ge=0, le=100)]
    """kWh of heat recovered per kWh of electricity from the base unit."""


class ChpInvestmentRequest(Discounted):
    """A site that may buy a base generator and, then or later, a peak one and a heat exchanger."""

    discount_rate: Annotated[float, Field(ge=1e-6, le=1)]
    """A fraction per year. As a continuous rate, it must be above the gas price's drift."""
    gas: GasPrice
    """The uncertain gas price."""
    tariff: ChpTariff
    """The electricity tariff that generating avoids."""
    loads: ChpLoads
    """The site's demand."""
    base_unit: Generator
    """The generator for the base load."""
    peak_unit: Generator
    """The generator for the peak load."""
    heat_exchanger: HeatExchanger
    """The heat exchanger."""

    def doubts(self) -> list[str]:
        """Name the inputs that cannot be meant."""
        gas, electricity = self.gas, self.tariff.energy_per_kwh
        found = flat_price_warnings(electricity, "tariff.energy_per_kwh")
        if gas.price_per_kwh > 10 * electricity > 0:
            found.append(
                "Gas costs over ten times as much as electricity; check that it is per kWh."
            )
        elif gas.price_per_kwh > max(electricity, 1):
            found.append(
                f"gas.price_per_kwh is {gas.price_per_kwh:,.6g}, which is more than electricity "
                "costs. Check the unit: 3 cents are 0.03."
            )
        found += growth_warnings(gas.drift * PERPETUAL_YEARS, PERPETUAL_YEARS, "gas.drift")
        if min(self.base_unit.heat_rate, self.peak_unit.heat_rate) < 1:
            found.append(
                "A heat_rate below 1 makes more energy than it burns; is it an efficiency?"
            )
        return found

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.continuous_rate <= self.gas.drift:
            raise refusal(
                ("discount_rate",),
                f"must be above the gas price's drift ({self.gas.drift:g}) as a continuous rate, "
                f"and is {self.continuous_rate:g}; "
                "otherwise the present value of gas is infinite",
            )
        if self.heat_exchanger.heat_per_kwh >= self.base_unit.heat_rate * (1 - 1e-9):
            raise refusal(
                ("heat_exchanger", "heat_per_kwh"),
                f"must be below the base unit's heat_rate ({self.base_unit.heat_rate:g}); "
                "no more heat can be recovered than the gas holds",
            )
        return self


class WaitingBand(Output):
    """Gas prices, below the entry price, at which waiting is still best."""

    low: float
    """Its lower end, in money per kWh of gas."""
    high: float
    """Its upper end, in money per kWh of gas."""


class ChpPolicy(Output):
    """A policy and its value. Units are named `base`, `peak` and `hx`, joined by `+`."""

    value: float
    """Expected NPV of following the policy, in money."""
    decision_now: DecisionNow
    """What to do at today's gas price."""
    invest_probability: float | None = None
    """The share of scenarios that ever buy the base unit."""
    out_of_reach: list[str] = Field(default_factory=list)
    """The units that have a threshold but are never bought, because gas cannot get there."""
    entry_price: float | None
    """Buy the base unit at or below this, in money per kWh of gas. Null if it never pays."""
    bought_at_entry: str | None
    """The units to buy when the price falls to `entry_price`."""
    peak_price: float | None
    """Add the peak unit at or below this, per kWh of gas. Null if it is never a separate step."""
    heat_exchanger_price: float | None
    """Add the exchanger at or above this, per kWh of gas. Null if it is never a separate step."""
    waiting_band: WaitingBand | None
    """Prices below `entry_price` at which to wait all the same; usually null."""
    npv_now: float
    """NPV of the best purchase today if nothing could be bought later, in money."""
    now_or_never_price: float | None
    """The gas price per kWh at which `npv_now` is zero. Null if it is never positive."""


class StatePoint(Output):
    """One strategy at one gas price.

    A state is a set of units owned. Its value counts the upgrades still open and is net of what
    its units cost, so two curves touch where one state gives way to the next. It is null if the
    strategy has no such state.
    """

    gas_price: float
    """Money per kWh of gas."""
    mark: str | None = None
    """Which of `today`, `entry`, `peak`, `hx`, `band_low` and `band_high` it is, joined by `+`."""
    value: float
    """The value of the option to invest, with nothing owned yet, in money."""
    base_value: float | None = None
    """The value with the base unit, in money."""
    base_peak_value: float | None = None
    """The value with both generators, in money."""
    base_hx_value: float | None = None
    """The value with the base unit and the heat exchanger, in money."""
    base_peak_hx_value: float | None = None
    """The value with all three units, in money."""


class _Named(Output):
    """Puts `name` first, since a table's first column labels the rows of the tables inside it."""

    name: str
    """What it allows."""


class ChpStrategy(ChpPolicy, _Named):
    """The best policy when some units must be bought together, or are left out."""

    strategy: int | None
    """From 1 to 4, as in Siddiqui and Maribu (2008); null for the smaller systems."""
    flexibility_value: float
    """`value` less that of having to buy the same units all at once, in money."""
    value_curve: list[StatePoint] = Field(default_factory=list)
    """The value of the option and of each state against the gas price."""


class ValuePoint(Output):
    """The values at one gas price."""

    gas_price: float
    """Money per kWh of gas."""
    value: float
    """The value of the best policy, in money."""
    invest_now_value: float
    """The value of buying the base unit at once and upgrading at the best time, in money."""
    strategy_1_value: float
    """The value of strategy 1, in money."""
    strategy_2_value: float
    """The value of strategy 2, in money."""
    strategy_3_value: float
    """The value of strategy 3, in money."""


class ChpInvestmentResult(ChpPolicy, Advice, JobResult):
    """The best policy for buying on-site generation, and what restricting it costs."""

    overview: ClassVar = dict.fromkeys(
        ("strategies", "smaller_systems"),
        ("name", "value", "flexibility_value", "entry_price", "decision_now"),
    )

    kind: Literal["chp-investment"] = "chp-investment"
    """The kind of job."""
    decision_now: DecisionNow
    """What to do at today's gas price."""
    npv_now: float
    """NPV of the best purchase today if nothing could be bought later, in money."""
    gas_price: float
    """Today's gas price, in money per kWh."""
    wait_for_price: float | None = None
    """If the advice is to wait: the gas price of `next_step`, in money per kWh."""
    base_only_entry_price: float | None
    """The entry price if no upgrade existed, in money per kWh of gas. Null if it never pays."""
    strategies: list[ChpStrategy]
    """Strategies 1 to 4. The fourth restricts nothing, and is the best policy."""
    smaller_systems: list[ChpStrategy]
    """Capacity only and heat exchanger only, each direct and sequential; the base unit alone."""
    value_curve: list[ValuePoint]
    """The values against the gas price."""

    def metrics(self) -> dict[str, float | None]:
        """Return the value, the thresholds, and the same of each restricted strategy."""
        figures = {
            "value": self.value,
            "entry_price": self.entry_price,
            "peak_price": self.peak_price,
            "heat_exchanger_price": self.heat_exchanger_price,
            "flexibility_value": self.strategies[-1].flexibility_value,
        }
        for other in (*self.strategies[:-1], *self.smaller_systems):
            figures[f"value[{other.name}]"] = other.value
            figures[f"entry_price[{other.name}]"] = other.entry_price
        for staged in (*self.strategies[1:3], *self.smaller_systems[1::2]):
            figures[f"flexibility_value[{staged.name}]"] = staged.flexibility_value
        for direct in (self.strategies[0], *self.smaller_systems[::2]):
            figures[f"now_or_never_price[{direct.name}]"] = direct.now_or_never_price
        return figures


def example() -> dict[str, Any]:
    """Return the San Francisco microgrid of Siddiqui and Maribu (2008)."""
    return {
        "label": "Siddiqui and Maribu's (2008) microgrid",
        "currency": "USD",
        "discount_rate": 0.06,
        "gas": {"price_per_kwh": 0.0324, "drift": 0, "volatility": 0.3},
        "tariff": {"energy_per_kwh": 0.1, "demand_per_kw_year": 144, "customer_per_year": 2100},
        "loads": {"base_kwh": 4_380_000, "peak_kwh": 1_095_000, "heat_kwh": 876_000},
        "base_unit": {"cost": 397_500, "heat_rate": 3.01},
        "peak_unit": {"cost": 350_000, "heat_rate": 3.57},
        "heat_exchanger": {"cost": 135_000, "heat_per_kwh": 1.55},
    }
