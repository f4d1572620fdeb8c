"""A year's electricity bill, from the energy that crosses the meter in each step."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers

MONTHS = 12


class Tiers(NamedTuple):
    """Rates that change with a month's quantity. The last tier has no end."""

    starts: Floats
    """Rising, from 0."""
    rates: Floats

    def cost(self, quantity: float) -> float:
        """Charge each part of a quantity at its own tier's rate."""
        return float(np.diff(np.minimum(self.starts, quantity), append=quantity) @ self.rates)

    def mean_rate(self, quantity: float) -> float:
        """Return the cost per unit."""
        return self.cost(quantity) / quantity if quantity > 0 else float(self.rates[0])

    def rates_at(self, quantities: Floats) -> Floats:
        """Return the rate of the next unit after each quantity."""
        return self.rates[np.searchsorted(self.starts, quantities, "right") - 1]


class Block(NamedTuple):
    """One time-of-use period of one month."""

    month: int
    steps: Integers
    tiers: Tiers
    """By the month's kWh in all periods together, which every period shares in proportion."""
    heir: int | None = None
    """The later block that takes over its net-metering credit; None at the year's end."""


class Peak(NamedTuple):
    """One demand charge of one month."""

    month: int
    windows: Integers
    """[window, step]: demand is the highest mean power over a window."""
    tiers: Tiers
    ratchet: tuple[tuple[int, float], ...] = ()
    """Other peaks, each with the share of its demand that this one is billed for at least."""


class Bill(NamedTuple):
    """Money by month. The parts add up to the total."""

    energy: Floats
    export: Floats
    """Negative where exports are paid for."""
    demand: Floats
    fixed: Floats
    top_up: Floats
    """What brings the rest up to a minimum charge."""

    @property
    def total(self) -> float:
        """Return the year's bill."""
        return float(np.sum(self))


@dataclass(frozen=True)
class Tariff:
    """A tariff laid on the steps of one year, with months counted from its first."""

    step_hours: float
    months: Integers
    buy: Floats
    """Money per kWh in each step; where there are blocks, in their first tier."""
    sell: Floats
    blocks: list[Block] = field(default_factory=list)
    """By month. They cover every step, or there are none."""
    peaks: list[Peak] = field(default_factory=list)
    fixed: Floats = field(default_factory=lambda: np.zeros(MONTHS))
    monthly_minimum: Floats | None = None
    annual_minimum: float | None = None
    net_metering: bool = False
    """Whether exports offset imports within each block, rather than being sold at `sell`."""
    surplus_price: float = 0.0
    """Paid under net metering for each kWh of credit left at the year's end."""

    @property
    def is_stepwise(self) -> bool:
        """Say whether the bill is a constant plus a sum over steps."""
        tiered = any(np.ptp(block.tiers.rates) for block in self.blocks)
        floored = self.monthly_minimum is not None or self.annual_minimum is not None
        return not (tiered or floored or self.peaks or self.net_metering)

    def bill(self, net_kwh: Floats) -> Bill:
        """Work out the bill for each step's imports less its exports."""
        energy, export, demand, top_up = np.zeros((4, MONTHS))
        billed, carried = self.billed_kwh(net_kwh)
        totals = np.bincount([block.month for block in self.blocks] or [0], billed or [0], MONTHS)
        for block, kwh, credit in zip(self.blocks, billed, carried, strict=True):
            energy[block.month] += kwh * block.tiers.mean_rate(totals[block.month])
            if block.heir is None:
                export[block.month] -= credit * self.surplus_price
        if not self.blocks:
            energy += np.bincount(self.months, self.buy * np.maximum(net_kwh, 0), MONTHS)
        if not self.net_metering:
            export += np.bincount(self.months, self.sell * np.minimum(net_kwh, 0), MONTHS)
        for peak, kw in zip(self.peaks, self.billed_kw(net_kwh), strict=True):
            demand[peak.month] += peak.tiers.cost(kw)
        charges = energy + export + demand + self.fixed
        if self.monthly_minimum is not None:
            top_up += np.maximum(self.monthly_minimum - charges, 0)
        if self.annual_minimum is not None:
            top_up[-1] += max(self.annual_minimum - charges.sum() - top_up.sum(), 0)
        return Bill(energy, export, demand, self.fixed, top_up)

    def billed_kwh(self, net_kwh: Floats) -> tuple[list[float], list[float]]:
        """Return the kWh to pay for in each block, and the kWh of credit that it hands on."""
        metered = net_kwh if self.net_metering else np.maximum(net_kwh, 0)
        owed = [float(metered[block.steps].sum()) for block in self.blocks]
        for index, block in enumerate(self.blocks):
            if block.heir is not None:
                owed[block.heir] += min(owed[index], 0)
        return [max(kwh, 0.0) for kwh in owed], [max(-kwh, 0.0) for kwh in owed]

    def billed_kw(self, net_kwh: Floats) -> list[float]:
        """Return the demand that each peak is billed for."""
        own = [net_kwh[p.windows].mean(axis=1).max(initial=0) / self.step_hours for p in self.peaks]
        return [
            max([kw, *(share * own[other] for other, share in peak.ratchet)])
            for peak, kw in zip(self.peaks, own, strict=True)
        ]
