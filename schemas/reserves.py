"""Reserve products: power that a plant is paid to hold ready."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, field_validator

from wattworth.arrays import Floats, Integers
from wattworth.schemas.common import FieldPath, Input, Name, Share, refusal
from wattworth.schemas.series import PriceSeries, TimeSeries
from wattworth.schemas.series.timeseries import align
from wattworth.schemas.storage import Foresight, Simultaneous, Storage

ENERGY, WEAR = "energy", "wear"
"""The other parts of a revenue by product."""
MAX_PRODUCTS = 10
_PLAUSIBLE_SHARE, _PLAUSIBLE_TIMES = 0.4, 5
"""Of the energy price. German FCR averaged a fifth of it in 2024, and four fifths per block."""


class ReserveProduct(Input):
    """Power that is held ready in blocks, and paid for whether or not it is called."""

    name: Name
    """What results call it. Not `energy` or `wear`."""
    direction: Literal["up", "down", "both"]
    """`up` may have to deliver more, `down` to take in more, and `both` either."""
    prices: PriceSeries
    """The price of holding ready: `per_mwh` is per MW and hour, so divide a price per block by
    `block_hours`. It must cover the time of the energy prices, at any step."""
    hold_hours: Annotated[float, Field(ge=0, le=168)]
    """The hours for which the store must be able to sustain the whole offer."""
    block_hours: Annotated[float, Field(gt=0, le=24)] = 1.0
    """The hours for which an offer stays the same, counted on the local clock from midnight. It
    must divide a day, and be a whole number of the energy prices' steps."""
    max_share: Share = 1.0
    """The largest offer, as a share of the power in its direction; for `both`, of the smaller."""
    deployed_share: Share = 0.0
    """The share of the offer that is called on average, in each of its directions. That energy
    passes through the store, and is settled at the energy price."""

    @field_validator("name")
    @classmethod
    def _is_free(cls, name: str) -> str:
        if name.strip().lower() in (ENERGY, WEAR):
            raise ValueError(f"results use {ENERGY} and {WEAR} themselves; choose another name")
        return name

    @field_validator("block_hours")
    @classmethod
    def _divides_a_day(cls, hours: float) -> float:
        minutes = round(60 * hours)
        if not minutes or abs(60 * hours - minutes) > 0.03 or 1440 % minutes:
            raise ValueError("must divide a day into whole minutes, as 0.25, 1, 4 and 24 do")
        return hours

    @property
    def block_minutes(self) -> int:
        """Return the length of a block."""
        return round(60 * self.block_hours)

    def blocks_on(self, energy: TimeSeries) -> Integers:
        """Count blocks along `energy`. An hour that the clock repeats is sold twice."""
        clock = energy.local_times().astype(np.int64)
        is_new = np.diff(clock // (60 * self.block_minutes)) != 0
        if self.block_minutes <= 60:
            is_new |= np.diff(clock) <= 0
        return np.append(0, np.cumsum(is_new))

    def prices_on(self, energy: TimeSeries) -> Floats:
        """Return the mean price per MW and hour in each step of `energy`, or raise ValueError."""
        own = self.prices.data
        if own.typical:
            own = align(prices=energy, reserve=own)[1]
        if own.start > energy.start or own.end < energy.end:
            raise ValueError(
                f"covers {own.span()}, but must cover all of the energy prices, {energy.span()}"
            )
        late = (energy.start - own.start) // timedelta(minutes=1)
        step = math.gcd(own.step_minutes, energy.step_minutes)
        if late % step:
            raise ValueError(
                f"its steps are {late % step} minutes out of line with those of the energy prices"
            )
        minutes = late + np.arange(0, len(energy) * energy.step_minutes, step)
        fine = own.per_mwh()[minutes // own.step_minutes]
        return np.asarray(fine.reshape(len(energy), -1).mean(axis=1), np.float64)


def _named_once(products: list[ReserveProduct]) -> list[ReserveProduct]:
    names = [product.name for product in products]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise refusal((index, "name"), "an earlier product has this name; each needs its own")
    return products


Reserves = Annotated[
    list[ReserveProduct], Field(max_length=MAX_PRODUCTS), AfterValidator(_named_once)
]


def check_reserves(
    energy: TimeSeries, products: Sequence[ReserveProduct], path: FieldPath = ("reserves",)
) -> None:
    """Refuse products that do not fit the energy prices. `path` leads to the list."""
    for index, product in enumerate(products):
        if product.block_minutes % energy.step_minutes:
            raise refusal(
                (*path, index, "block_hours"),
                f"must be a whole number of the energy prices' {energy.step_minutes}-minute steps",
            )
        try:
            product.prices_on(energy)
        except ValueError as error:
            raise refusal((*path, index, "prices"), str(error)) from None


def reserve_doubts(energy: TimeSeries, products: Sequence[ReserveProduct]) -> list[str]:
    """Name the products whose prices are implausibly high beside those of energy."""
    usual, doubts = float(np.abs(energy.per_mwh()).mean()), []
    for product in products:
        mean, hours = float(product.prices_on(energy).mean()), product.block_hours
        said = (
            f"{product.name} pays {mean:,.4g} per MW and hour on average, where energy costs "
            f"{usual:,.4g} per MWh."
        )
        if mean > _PLAUSIBLE_TIMES * usual:
            doubts.append(f"{said} Check the unit of its prices: per_mwh is per MW and hour.")
        if hours > 1 and mean > _PLAUSIBLE_SHARE * usual:
            doubts.append(
                f"{said} If its prices are per block, its income is {hours:g} times too high: set "
                f"their scale to {1 / hours:.6g}."
            )
    return doubts


def market_seconds(
    energy: TimeSeries,
    products: Sequence[ReserveProduct],
    storage: Storage,
    foresight: Foresight,
    simultaneous: Simultaneous,
) -> float:
    """Estimate the time to dispatch a plant, and to do so again with hindsight."""
    is_limited = storage.max_cycles_per_year is not None
    hours = {"perfect": 0, "day_ahead": 24, "rolling": foresight.known_hours}[foresight.mode]
    plans = math.ceil(energy.hours / hours) if hours else 0
    if not (products or is_limited or storage.self_discharge_per_day):
        forecasts = 3e-4 * plans * (foresight.mode == "day_ahead")
        return foresight.seconds(len(energy), simultaneous) + forecasts
    # A stage runs until every product's block ends, and its steps are solved as one.
    places = max(math.lcm(*(own.block_minutes for own in products)) / energy.step_minutes, 1)
    each = (2e-6 + 3e-6 * len(products)) * max(places / 4, 1) ** 1.3 * (3 if is_limited else 1)
    seconds = each * len(energy) * (foresight.overlap + bool(plans)) + 0.01 * plans
    return float(seconds * (3 if simultaneous == "forbid" else 1))
