"""A year's electricity bill, from the energy that crosses the meter in each step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers

MONTHS = 12

Netting = Literal["none", "kwh", "money"]
"""Whether exports offset imports within each block, and in what a surplus is carried forward."""


def run_of(steps: Integers) -> Integers | slice:
    """Return rising steps as a slice if they have no gap, which is much quicker to look up."""
    if len(steps) and (end := steps.item(-1) + 1) - (first := steps.item(0)) == len(steps):
        return slice(first, end)
    return steps


class Tiers(NamedTuple):
    """Rates that change with a month's quantity. The last tier has no end."""

    starts: Floats
    """From 0. One that is below an earlier one counts as that one."""
    rates: Floats
    hours: Floats | None = None
    """A tier starts at so many kWh for each kW of demand, if that is before `starts`."""

    def at(self, kw: float) -> "Tiers":
        """Return the tiers of a month with this demand."""
        if self.hours is None:
            return self
        by_demand = [own * kw if own < np.inf else own for own in self.hours.tolist()]
        return Tiers(np.maximum.accumulate(np.minimum(self.starts, by_demand)), self.rates)

    def cost(self, quantity: float) -> float:
        """Charge each part of a quantity at its own tier's rate."""
        rates: list[float] = self.rates.tolist()
        cost = rates[-1] * quantity
        for start, before, after in zip(self.starts.tolist()[1:], rates, rates[1:], strict=False):
            cost += min(start, quantity) * (before - after)
        return float(cost)

    def mean_rate(self, quantity: float) -> float:
        """Return the cost per unit."""
        return self.cost(quantity) / quantity if quantity > 0 else float(self.rates[0])

    @property
    def is_flat(self) -> bool:
        """Say whether every tier has the same rate."""
        return len(set(self.rates.tolist())) == 1


class Block(NamedTuple):
    """One time-of-use period of one month."""

    month: int
    steps: Integers
    """In rising order."""
    tiers: Tiers
    """By the month's kWh in all periods together, which every period shares in proportion."""
    heir: int | None = None
    """The later block that takes over its credit in kWh; None at the year's end."""
    sell: Tiers | None = None
    """For its exports, in the same way. Without them, each step has its own price."""
    demand: int | None = None
    """The peak whose billed kW set the `hours` of its tiers."""


class Peak(NamedTuple):
    """One charge on the highest import in some steps."""

    month: int
    windows: Integers
    """[window, step]: demand is the highest mean power over a window."""
    tiers: Tiers
    ratchet: tuple[tuple[int, float], ...] = ()
    """Other peaks, each with the share of its demand that this one is billed for at least."""
    part: Literal["demand", "coincident", "reactive"] = "demand"


class Bill(NamedTuple):
    """Money by month. The parts add up to the total."""

    energy: Floats
    export: Floats
    """Negative where exports are paid for."""
    demand: Floats
    fixed: Floats
    top_up: Floats
    """What brings the rest up to a minimum charge."""
    coincident: Floats
    reactive: Floats

    @property
    def total(self) -> float:
        """Return the year's bill."""
        return float(np.concatenate(self).sum())


@dataclass(frozen=True)
class Tariff:
    """A tariff laid on the steps of one year. Months count from the one after credit is settled."""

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
    netting: Netting = "none"
    surplus_price: float = 0.0
    """Paid for each kWh of credit left at the year's end."""
    hours: Integers | None = None
    """Each step's clock hour, counted from 0, if energy is netted over these."""
    second_meter: Literal["none", "optional", "all"] = "none"
    """Whether generation may be sold while the site buys, or must be."""

    @property
    def has_minimum(self) -> bool:
        """Say whether the bill has a floor."""
        return self.monthly_minimum is not None or self.annual_minimum is not None

    @cached_property
    def is_stepwise(self) -> bool:
        """Say whether the bill is a constant plus a sum over each step's net flow."""
        tiered = not all(b.tiers.is_flat and (not b.sell or b.sell.is_flat) for b in self.blocks)
        spans = self.peaks or self.hours is not None or (self.blocks and self.netting != "none")
        return not (tiered or spans or self.has_minimum or self.second_meter != "none")

    def metered(self, net_kwh: Floats, diverted: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the imports and exports that energy is billed on. `diverted` is both at once."""
        if self.hours is not None:
            net_kwh = (np.bincount(self.hours, net_kwh) / np.bincount(self.hours))[self.hours]
        imports = np.maximum(net_kwh, 0) if diverted is None else np.maximum(net_kwh, 0) + diverted
        return imports, imports - net_kwh

    def bill(self, net_kwh: Floats, diverted: Floats | None = None) -> Bill:
        """Work out the bill for each step's imports less its exports."""
        imports, exports = self.metered(net_kwh, diverted)
        kw = self.billed_kw(net_kwh if diverted is None else imports)
        peaks = {part: np.zeros(MONTHS) for part in ("demand", "coincident", "reactive")}
        for peak, own in zip(self.peaks, kw, strict=True):
            peaks[peak.part][peak.month] += peak.tiers.cost(own)
        energy, income = self._energy(imports, exports, kw)
        if self.netting == "money":
            income = _drawn(energy, income)
        charges, top_up = energy - income + self.fixed + sum(peaks.values()), np.zeros(MONTHS)
        if self.monthly_minimum is not None:
            top_up += np.maximum(self.monthly_minimum - charges, 0)
        if self.annual_minimum is not None:
            top_up[-1] += max(self.annual_minimum - charges.sum() - top_up.sum(), 0)
        return Bill(energy, 0 - income, fixed=self.fixed, top_up=top_up, **peaks)

    def _energy(
        self, imports: Floats, exports: Floats, kw: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """Return each month's charge for energy, and what its exports earn."""
        energy, income = np.zeros((2, MONTHS))
        if not self.blocks:
            energy += self._by_month(self.buy * imports)
        by_step = not self.blocks or (self.netting == "none" and not self.blocks[0].sell)
        if by_step and exports.any():
            income += self._by_month(self.sell * exports)
        bought, sold = self.billed_kwh(imports, exports)
        bought_in, sold_in = [0.0] * MONTHS, [0.0] * MONTHS
        for block, paid, left in zip(self.blocks, bought, sold, strict=True):
            bought_in[block.month] += paid
            sold_in[block.month] += left
        for block, paid, left in zip(self.blocks, bought, sold, strict=True):
            month, demand = block.month, 0.0 if block.demand is None else kw[block.demand]
            energy[month] += paid * block.tiers.at(demand).mean_rate(bought_in[month])
            if not left:
                continue
            if self.netting == "kwh":
                income[month] += left * self.surplus_price if block.heir is None else 0
            elif block.sell:
                income[month] += left * block.sell.at(demand).mean_rate(sold_in[month])
        return energy, income

    @cached_property
    def _month_starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.months, prepend=-1))

    def _by_month(self, values: Floats) -> Floats:
        starts = self._month_starts
        return np.asarray(np.bincount(self.months[starts], np.add.reduceat(values, starts), MONTHS))

    def billed_kwh(self, imports: Floats, exports: Floats) -> tuple[list[float], list[float]]:
        """Return the kWh to pay for in each block, and those that it sells or hands on."""
        if self.netting == "none":
            sold = [float(exports[run_of(b.steps)].sum()) if b.sell else 0.0 for b in self.blocks]
            return [float(imports[run_of(block.steps)].sum()) for block in self.blocks], sold
        net = imports - exports
        owed = [float(net[run_of(block.steps)].sum()) for block in self.blocks]
        for index, block in enumerate(self.blocks):
            if self.netting == "kwh" and block.heir is not None:
                owed[block.heir] += min(owed[index], 0)
        return [max(kwh, 0.0) for kwh in owed], [max(-kwh, 0.0) for kwh in owed]

    def peak_kw(self, kwh: Floats) -> list[float]:
        """Return the highest mean power in each peak's own windows."""
        found = []
        for peak in self.peaks:
            own, size = kwh[peak.windows], peak.windows.shape[1]
            most = (own if size == 1 else own.sum(axis=1)).max(initial=0)
            found.append(float(most) / (self.step_hours * size))
        return found

    def billed_kw(self, kwh: Floats) -> list[float]:
        """Return the demand that each peak is billed for."""
        own = self.peak_kw(kwh)
        return [
            max(kw, *(share * own[other] for other, share in peak.ratchet)) if peak.ratchet else kw
            for peak, kw in zip(self.peaks, own, strict=True)
        ]

    def cheapest_buy(self) -> Floats:
        """Return the least that a further kWh can cost in each step."""
        price = self.buy.copy()
        for block in self.blocks:
            price[block.steps] = block.tiers.rates.min()
        return price

    def dearest_sell(self) -> Floats:
        """Return the most that a further kWh can earn in each step."""
        price = self.sell.copy()
        for block in self.blocks:
            if block.sell:
                price[block.steps] = block.sell.rates.max()
        return price

    def divertible(self, net_kwh: Floats, generation: Floats) -> list[Floats | None]:
        """List ways to sell generation that the site could use: none, all that pays, or as much of
        that as raises no peak."""
        if self.second_meter == "none":
            return [None]
        most = np.clip(net_kwh + generation, 0, np.maximum(generation, 0))
        if self.second_meter == "all":
            return [most]
        most, room = most * (self.dearest_sell() > self.cheapest_buy()), np.full(len(most), np.inf)
        imports = np.maximum(net_kwh, 0)
        for peak, kw in zip(self.peaks, self.billed_kw(imports), strict=True):
            room[peak.windows] = np.minimum(room[peak.windows], kw * self.step_hours)
        return [0 * most, most, np.clip(room - imports, 0, most)]


def _drawn(energy: Floats, earned: Floats) -> Floats:
    """Let credit pay for energy only, that month or later, and pay out what is left at the end."""
    drawn, held = np.zeros(MONTHS), 0.0
    for month in range(MONTHS):
        held += earned[month]
        drawn[month] = min(held, max(energy[month], 0)) if month + 1 < MONTHS else held
        held -= drawn[month]
    return drawn
