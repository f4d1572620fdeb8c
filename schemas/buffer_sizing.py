"""Kind `buffer-sizing`: how large a store should be against a random net supply."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import JobResult, Money, Output, Share, refusal
from wattworth.schemas.factors import Factor
from wattworth.schemas.money import Discounted
from wattworth.schemas.series.plausibility import (
    PERPETUAL_YEARS,
    USUAL_PER_MWH,
    flat_price_warnings,
    growth_warnings,
)

MIN_NET_RATE = 1e-6

Energy = Annotated[float, Field(ge=0, le=1e9)]


class BufferSizingRequest(Discounted):
    """A store that the grid tops up when it is empty, and relieves when it is full."""

    volatility_mwh: Energy | None = None
    """Standard deviation of a year's production less demand, in MWh. Or give the next two."""
    production_volatility_mwh: Energy | None = None
    """Standard deviation of a year's production, in MWh."""
    demand_volatility_mwh: Energy | None = None
    """Standard deviation of a year's demand, in MWh, independent of production."""
    net_supply_mwh: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0
    """Mean production less demand, in MWh per year."""
    discount_rate: Annotated[float, Field(ge=-1, le=1)]
    """A fraction per year. As a continuous rate, it must be above the price's drift."""
    price_drift: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Continuous growth of the mean electricity price, as a fraction per year."""
    price_factor: Factor | None = None
    """A calibrated factor, in place of `price_drift`. Mean costs depend on its drift alone."""
    buy_price_per_mwh: Annotated[float, Field(ge=1e-6, le=1e12)]
    """Today's price of electricity from the grid, in money per MWh."""
    sell_price_ratio: Share
    """The selling price, as a share of the buying price."""
    holding_cost_ratio: Share = 0.0
    """The yearly charge on stored energy, as a share of its selling price."""
    floor_mwh: Energy = 0.0
    """The stock that must always remain, in MWh."""
    initial_mwh: Energy | None = None
    """The stock today, floor included, in MWh. By default, the floor."""
    size_mwh: Energy | None = None
    """A usable size to cost, in MWh above the floor. By default, the best one."""
    capacity_cost_per_mwh: Money = 0.0
    """The up-front price of usable size, in money per MWh. The best size takes it into account."""
    demand_mwh: Energy | None = None
    """Yearly demand, in MWh. With `investment`, it gives the NPVs."""
    investment: Money | None = None
    """The up-front price of PV and store, in money, apart from `capacity_cost_per_mwh`."""
    battery_investment: Money | None = None
    """The store's part of `investment`. With `self_consumed_share`, it gives PV's NPV alone."""
    self_consumed_share: Share | None = None
    """The share of demand that PV would meet with no store."""

    @property
    def volatility(self) -> float:
        """Return the volatility of net supply, however it was given."""
        parts = self.volatility_mwh, self.production_volatility_mwh, self.demand_volatility_mwh
        return math.hypot(*(part or 0 for part in parts))

    @property
    def drift(self) -> float:
        """Return the growth of the mean price, however it was given."""
        return self.price_factor.log_growth(1) if self.price_factor else self.price_drift

    def doubts(self) -> list[str]:
        """Name what the model leaves out, and inputs that cannot be meant."""
        found = []
        if not self.capacity_cost_per_mwh:
            found.append(
                "The best size treats capacity as free, and so is far larger than would pay; "
                "set capacity_cost_per_mwh to count its price."
            )
        elif self.floor_mwh:
            found.append(
                "capacity_cost_per_mwh is charged on the usable size, and not on floor_mwh."
            )
        if self.investment is not None and self.net_supply_mwh:
            found.append("The NPVs were derived for production that equals demand on average.")
        if self.investment is not None and self.floor_mwh and self.holding_cost_ratio:
            found.append("The NPVs leave out the holding charge on the floor's stock.")
        if self.holding_cost_ratio and not self.sell_price_ratio:
            found.append("holding_cost_ratio has no effect: it is a share of a selling price of 0.")
        if self.price_factor and self.price_factor.volatility:
            found.append(
                "Only the drift of price_factor counts: mean costs do not depend on its volatility."
            )
        price, field = self.buy_price_per_mwh, "buy_price_per_mwh"
        found += flat_price_warnings(price / 1000, field)
        if price < USUAL_PER_MWH[0]:
            found.append(f"{field} is unusually low. Check the unit: 0.30 per kWh is 300 per MWh.")
        field = "price_factor.drift" if self.price_factor else "price_drift"
        return found + growth_warnings(self.drift * PERPETUAL_YEARS, PERPETUAL_YEARS, field)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_pairs()
        if self.price_factor and self.price_drift:
            raise refusal(("price_drift",), "give either this or price_factor")
        if self.price_factor and isinstance(self.price_factor.drift, list):
            raise refusal(
                ("price_factor", "drift"),
                "this kind's closed forms need one drift for ever; give the long-run rate as a "
                "number, or use site-plan, which takes a schedule",
            )
        if self.continuous_rate - self.drift < MIN_NET_RATE:
            raise refusal(
                ("discount_rate",),
                f"must be above {'price_factor.drift' if self.price_factor else 'price_drift'} "
                f"({self.drift:g}) by {MIN_NET_RATE:g} or more as a continuous rate, "
                f"and is {self.continuous_rate:g}; "
                "otherwise present values are infinite",
            )
        if self.initial_mwh is not None and self.initial_mwh < self.floor_mwh:
            raise refusal(("initial_mwh",), f"must be at least floor_mwh ({self.floor_mwh:g})")
        for name in ("sell_price_ratio", "capacity_cost_per_mwh", "size_mwh"):
            if 0 < (getattr(self, name) or 0) < 1e-12:
                raise refusal((name,), "must be 0 or at least 1e-12")
        if self.size_mwh == 0 and self.volatility > 0 and self.sell_price_ratio < 1:
            raise refusal(
                ("size_mwh",),
                "must be above 0: with no store, Brownian net supply is bought and sold "
                "infinitely often, and the cost is infinite",
            )
        if (self.battery_investment or 0) > (self.investment or 0):
            raise refusal(("battery_investment",), "is part of investment, so cannot exceed it")
        return self

    def _check_pairs(self) -> None:
        for pair in (
            ("production_volatility_mwh", "demand_volatility_mwh"),
            ("demand_mwh", "investment"),
            ("battery_investment", "self_consumed_share"),
        ):
            for name, other in (pair, pair[::-1]):
                if getattr(self, name) is None and getattr(self, other) is not None:
                    raise refusal((name,), f"required with {other}")
        if (self.volatility_mwh is None) == (self.demand_volatility_mwh is None):
            raise refusal(
                ("volatility_mwh",),
                "give either this, or production_volatility_mwh and demand_volatility_mwh",
            )
        if self.self_consumed_share is not None and self.investment is None:
            raise refusal(("investment",), "required with battery_investment")


class CostPoint(Output):
    """The cost of one size."""

    size_mwh: float
    """The usable size, in MWh."""
    operating_cost: float
    """Its operating cost, in money."""
    total_cost: float
    """The same plus the cost of its capacity, in money."""


class BufferSizingResult(Advice, JobResult):
    """The size of store that costs least. Costs are expected present values; negative is income."""

    kind: Literal["buffer-sizing"] = "buffer-sizing"
    """The kind of job."""
    size_mwh: float | None
    """The usable size costed here, in MWh: the request's, or else the best. Null if unbounded."""
    operating_cost: float
    """Purchases, less sales, plus the charge on stock above the floor, in money."""
    operating_cost_with_floor: float
    """The same with the charge on the floor's stock too, in money."""
    capacity_cost: float
    """`size_mwh` times `capacity_cost_per_mwh`, in money."""
    total_cost: float
    """`operating_cost` plus `capacity_cost`, in money."""
    best_size_mwh: float | None
    """The size of least total cost, in MWh. Null if larger is always better."""
    best_total_cost: float
    """Its total cost, in money."""
    npv: float | None
    """The bill avoided, less `total_cost` and the investment, in money. Null without those."""
    npv_as_published: float | None
    """Money: the same by eq. 16 of Castellini et al. (2025), which multiplies cost by demand."""
    break_even_price_per_mwh: float | None
    """The buying price per MWh at which this size's `npv` is zero. Null if there is none."""
    npv_pv_alone: float | None
    """NPV of the PV with no store, selling what is not used at once, in money."""
    cost_curve: list[CostPoint]
    """Cost against size."""

    def metrics(self) -> dict[str, float | None]:
        """Return the figures of the paper's Tables 2 to 6, and the break-even price."""
        names = "total_cost", "size_mwh", "operating_cost", "npv", "npv_as_published"
        return {name: getattr(self, name) for name in (*names, "break_even_price_per_mwh")}


def example() -> dict[str, Any]:
    """Return the Italian household of Castellini et al. (2025)."""
    return {
        "label": "The household of Castellini et al. (2025)",
        "currency": "EUR",
        "production_volatility_mwh": 0.18,
        "demand_volatility_mwh": 0.08,
        "discount_rate": 0.05,
        "buy_price_per_mwh": 59.21,
        "sell_price_ratio": 0.8,
        "holding_cost_ratio": 0.1,
        "demand_mwh": 3,
        "investment": 10_000,
    }
