"""Prices for energy and for reserves, and what a schedule earns at them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant


class Reserve(NamedTuple):
    """Power that is held ready, and paid for by the hour."""

    prices: Floats
    """For a MW and an hour, in each step."""
    direction: Literal["up", "down", "both"]
    hold_hours: float
    """How long the store must be able to deliver it."""
    blocks: Integers
    """A number for each step. The offer is the same for as long as that is."""
    max_share: float = 1.0
    deployed_share: float = 0.0
    """The share that is called on average, in each of its directions."""

    @property
    def is_up(self) -> bool:
        """Say whether it may have to give more."""
        return self.direction != "down"

    @property
    def is_down(self) -> bool:
        """Say whether it may have to take more."""
        return self.direction != "up"

    def most_mw(self, plant: Plant) -> float:
        """Return the largest offer."""
        up = plant.discharge_mw if self.is_up else np.inf
        return self.max_share * min(up, plant.charge_mw if self.is_down else np.inf)


class Takings(NamedTuple):
    """By step: a schedule's MWh, with what is called, and its money times availability."""

    taken: Floats
    given: Floats
    sales: Floats
    purchases: Floats
    wear: Floats
    reserves: list[Floats]

    @property
    def revenue(self) -> float:
        """Return the total."""
        return float((self.sales - self.purchases - self.wear + sum(self.reserves)).sum())


class Market(NamedTuple):
    """A plant is too small to move these prices, and all that it offers is accepted."""

    prices: Floats
    step_hours: float
    reserves: Sequence[Reserve] = ()

    @property
    def every_price(self) -> Floats:
        """Return [energy and then each reserve, step]."""
        return np.array([self.prices, *(reserve.prices for reserve in self.reserves)])

    def part(self, steps: Integers | slice) -> "Market":
        """Keep some steps."""
        kept = [r._replace(prices=r.prices[steps], blocks=r.blocks[steps]) for r in self.reserves]
        return Market(self.prices[steps], self.step_hours, kept)

    def allowed_cycles(self, plant: Plant) -> float | None:
        """Return the plant's yearly limit, in proportion to these steps."""
        limit = plant.max_cycles_per_year
        return None if limit is None else limit * len(self.prices) * self.step_hours / 8760

    def is_plain(self, plant: Plant) -> bool:
        """Say whether the dispatch kernel alone can solve it."""
        is_free = plant.max_cycles_per_year is None and not plant.self_discharge_per_day
        return is_free and not self.reserves

    def takings(self, plant: Plant, run: Dispatch) -> Takings:
        """Settle a schedule."""
        taken, given = run.charge_mw * self.step_hours, run.discharge_mw * self.step_hours
        share, kept, paid = plant.availability, 1 - plant.transmission_loss, []
        for reserve, mw in zip(self.reserves, run.reserve_mw, strict=True):
            called = reserve.deployed_share * self.step_hours * mw
            taken, given = taken + called * reserve.is_down, given + called * reserve.is_up
            paid.append(share * self.step_hours * reserve.prices * mw)
        sales, purchases = share * self.prices * given * kept, share * self.prices * taken / kept
        return Takings(
            taken, given, sales, purchases, share * plant.cycle_cost_per_mwh * given, paid
        )
