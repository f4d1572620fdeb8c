"""The request to size a battery and inverter."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Whole, Work, refusal
from wattworth.schemas.hybrid_sizing.parts import (
    NAMED,
    PAPER_CURVE,
    AnyTechnology,
    CapacityPoint,
    Cost,
    Duration,
    Inverter,
    Power,
    PvArray,
    TaxCredit,
    Technology,
)
from wattworth.schemas.money import Compounding, Discounted
from wattworth.schemas.series import PriceSeries, TimeSeries
from wattworth.schemas.series.plausibility import (
    daylight_warnings,
    price_warnings,
    pv_warnings,
)
from wattworth.schemas.series.timeseries import align
from wattworth.schemas.storage import Simultaneous

MAX_FAST_STEPS = 2_000_000
MAX_MILP_STEPS = 36_000
NO_STORAGE = "no storage"


class HybridSizingRequest(Discounted):
    """PV and a battery that share one inverter, and buy and sell at the same prices."""

    prices: PriceSeries
    """The price of energy, bought or sold, in each step."""
    pv: PvArray
    """The array. Its output must cover the same time as `prices`; the steps may differ."""
    circuit_kw: Power
    """The most power that the grid connection carries either way, in kW."""
    discount_rate: Annotated[float, Field(ge=0, le=1)]
    """The rate at which capital is annualised, as a fraction per year."""
    compounding: Compounding = "yearly"
    """Money in year t is worth exp(−rate × t) if `continuous`, and (1 + rate)^−t if `yearly`."""
    inverter: Inverter
    """The inverter bought when the battery's own does not serve."""
    technologies: Annotated[list[AnyTechnology], Field(min_length=1, max_length=20)]
    """The batteries to compare, each described or named. Named ones cost US dollars."""
    coupling: Literal["flexible", "prorated", "tight", "standalone"] = "flexible"
    """`flexible` charges freely and gets no credit. `prorated` gets the credit times its solar
    share. `tight` charges from PV alone and gets it all. `standalone` charges freely and gets it
    all."""
    tax_credit: TaxCredit = TaxCredit()
    """The investment tax credit. It has no effect under `flexible` coupling."""
    capacity_payment_per_kw_year: Cost = 0.0
    """Money a year for each kW of capacity value."""
    capacity_value_curve: Annotated[list[CapacityPoint], Field(min_length=1, max_length=24)] = (
        PAPER_CURVE
    )
    """How much of the battery's power counts as capacity, by rising duration. The curve starts at
    zero, is straight between points and flat after the last."""
    inverter_sizing: Literal["with_battery", "separate"] = "with_battery"
    """`with_battery` makes the inverter as large as the battery's power, for one cost per kW.
    `separate` sizes each, at the `inverter`'s cost and the technology's."""
    duration_hours: Annotated[list[Duration], Field(min_length=1, max_length=48)] | None = None
    """The only durations allowed, in hours. By default any for `fast`, and 0 to 12 for `milp`."""
    max_power_kw: Power | None = None
    """The largest battery power allowed, in kW. By default, ten times `circuit_kw` or the PV's
    peak, whichever is larger."""
    max_energy_kwh: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """The largest battery allowed, in kWh. By default, 100 hours of `max_power_kw`."""
    method: Literal["fast", "milp"] = "fast"
    """`fast` searches over the dispatch kernel. `milp` is the paper's model in HiGHS, and slow."""
    simultaneous: Simultaneous = "allow"
    """Whether a step may both charge and discharge, as in the paper. `forbid` needs `milp`."""
    solar_share_points: Annotated[Whole, Field(ge=2, le=26)] = 6
    """For `milp` under `prorated`: how many evenly spaced shares to choose from."""
    relative_gap: Annotated[float, Field(ge=1e-7, le=0.1)] = 1e-5
    """Stop when profit is proven within this share of the best."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3600)] = 300.0
    """Seconds to search, shared among the technologies, before settling for the best so far."""

    @property
    def batteries(self) -> list[Technology]:
        """Return the technologies, with the named ones spelt out."""
        return [NAMED[each] if isinstance(each, str) else each for each in self.technologies]

    def aligned(self) -> list[TimeSeries]:
        """Return the prices and the PV output, at one step."""
        return align(**{"prices": self.prices.data, "pv.output": self.pv.output.data})

    def work(self) -> Work:
        """Take `milp` to run to its time limit, and `fast` to need some hundred dispatches."""
        seconds = self.time_limit_seconds
        if self.method == "fast":
            seconds = min(seconds, 2e-5 * len(self.aligned()[0]) * len(self.technologies))
        return Work(seconds, ("time_limit_seconds",), "lower this limit")

    def doubts(self) -> list[str]:
        """Check the series, and name the inputs that have no effect."""
        warnings = price_warnings(self.prices.data)
        warnings += pv_warnings(self.pv.output.data, self.pv.nameplate_kw, "pv.output")
        warnings += self._night() + self._ignored()
        if self.prices.data.years < 1:
            warnings.append(
                f"The series cover {self.prices.data.hours / 24:.4g} days and are scaled to a "
                "year, so the seasons that they miss do not count."
            )
        if self.currency not in (None, "USD", "$") and any(
            isinstance(each, str) for each in self.technologies
        ):
            warnings.append(
                "The named technologies' costs are in US dollars, and are not converted."
            )
        return warnings

    def _ignored(self) -> list[str]:
        """Name each input that is off its default, yet changes no profit."""
        credit, usual, coupling = self.tax_credit, TaxCredit(), self.coupling
        unpaid = not self.capacity_payment_per_kw_year
        own = [e.name for e in self.technologies if not isinstance(e, str) and e.cost_per_kw]
        doubts = {
            f"The cost_per_kw of {', '.join(own)} is not charged: under tight coupling the "
            "inverter's cost stands for it. To charge both, set inverter_sizing to "
            '"separate".': (own and coupling == "tight" and self.inverter_sizing != "separate"),
            'tax_credit has no effect under flexible coupling; "standalone" charges as freely and '
            "gets the credit.": coupling == "flexible" and credit.rate not in (0, usual.rate),
            "tax_credit.min_solar_share has no effect unless coupling is prorated.": (
                coupling != "prorated" and credit.min_solar_share != usual.min_solar_share
            ),
            "capacity_value_curve earns nothing without capacity_payment_per_kw_year.": (
                unpaid and self.capacity_value_curve != PAPER_CURVE
            ),
            "pv.capacity_credit earns nothing without capacity_payment_per_kw_year.": unpaid
            and self.pv.capacity_credit not in (0, PvArray.model_fields["capacity_credit"].default),
            "solar_share_points has no effect unless method is milp and coupling is prorated.": (
                (self.method, coupling) != ("milp", "prorated")
                and self.solar_share_points
                != HybridSizingRequest.model_fields["solar_share_points"].default
            ),
        }
        return [words for words, applies in doubts.items() if applies]

    def _night(self) -> list[str]:
        """Warn of sun at night, on the clock of the prices if they state one."""
        prices, output = self.prices.data, self.pv.output.data
        clock = output.timezone if prices.timezone == "UTC" else prices.timezone
        return daylight_warnings(output, clock, "pv.output") if output.hours >= 24 else []

    @model_validator(mode="after")
    def _check_series(self) -> Self:
        try:
            steps = len(self.aligned()[0])
        except ValueError as error:
            raise refusal(("pv", "output"), str(error)) from None
        limit = MAX_MILP_STEPS if self.method == "milp" else MAX_FAST_STEPS
        if steps > limit:
            raise refusal(
                ("prices",),
                f"{steps:,} steps are too many for {self.method}; the limit is {limit:,}",
            )
        return self

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        names = [NO_STORAGE]
        for index, battery in enumerate(self.batteries):
            if battery.name in names:
                raise refusal(("technologies", index), f"the name {battery.name!r} is taken")
            names.append(battery.name)
        for index, (before, point) in enumerate(pairwise(self.capacity_value_curve), 1):
            if point.duration_hours <= before.duration_hours or point.credit < before.credit:
                raise refusal(
                    ("capacity_value_curve", index),
                    "needs a longer duration than the point before it, and no lower a credit",
                )
        if self.simultaneous == "forbid" and self.method != "milp":
            raise refusal(("simultaneous",), '"forbid" needs method "milp"')
        return self
