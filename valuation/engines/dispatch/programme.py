"""Energy and reserves together, as a chain whose stages end where every product's block does.

Power is in units of the plant's larger power. A stage that is shorter than the longest, as when the
clock changes, leaves its first places empty.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines import chain
from wattworth.valuation.engines.algebra import Sheet
from wattworth.valuation.engines.chain.terms import NOTHING, Terms, added
from wattworth.valuation.engines.dispatch.market import Market, Reserve
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant
from wattworth.valuation.engines.dispatch.store import InfeasibleError
from wattworth.valuation.engines.progress import Progress

EITHER, CHARGING, DISCHARGING = 0, 1, -1
_TOLERANCE, _TRACE = 1e-10, 1e-7


class Allowance(NamedTuple):
    """The most cycles in the first so many steps."""

    steps: int
    cycles: float


class _Step(NamedTuple):
    charge: Terms
    discharge: Terms
    level: Terms
    drawn: Terms
    offers: list[Terms]


class Programme:
    """`ways` may hold each step to one direction."""

    def __init__(
        self,
        market: Market,
        plant: Plant,
        allowances: Sequence[Allowance],
        ways: Integers | None = None,
    ) -> None:
        self._market, self._plant, count = market, plant, len(market.prices)
        self._unit = max(plant.charge_mw, plant.discharge_mw)
        self._full = plant.energy_mwh / self._unit
        self._ways = np.zeros(count, np.int64) if ways is None else ways

        is_first = np.ones(count, np.bool_)
        for reserve in market.reserves:
            is_first[1:] &= np.diff(reserve.blocks) != 0
        firsts = np.flatnonzero(is_first)
        stops = np.append(firsts[1:], count)
        self._source = stops + np.arange(-(stops - firsts).max(), 0)[:, None]
        self._is_real, self._source = self._source >= firsts, np.maximum(self._source, firsts)

        sheet, room = Sheet(), (plant.min_level * self._full, self._full)
        for share in (plant.initial_level, plant.final_level):
            sheet.variable(share * self._full, share * self._full)
        self._chain = chain.Chain(sheet, len(firsts), [chain.Run(0, 0, 1)], room)
        self._steps = self._write(room)
        self._limits = [self._limit(allowance) for allowance in allowances]
        self._chain.close()

    def _offers(self, reserve: Reserve) -> list[Terms]:
        """Return a product's offer at each place."""
        most = reserve.most_mw(self._plant) / self._unit
        if not most:
            return [NOTHING] * len(self._source)
        numbers = np.append(0, np.cumsum(np.diff(reserve.blocks) != 0))[self._source]
        back, offers = numbers[-1] - numbers, []
        for _ in range(back.max() + 1):
            offers.append(offer := self._chain.local(0.0, most))
            self._chain.require(offer)
            self._chain.require(most - offer)
        return [
            added(offers[at] * (own == at).astype(float) for at in np.unique(own)).tidied()
            for own in back
        ]

    def _write(self, room: tuple[float, float]) -> list[_Step]:
        market, model, steps = self._market, self._chain, []
        every = [self._offers(reserve) for reserve in market.reserves]
        start = before = model.level - model.change
        for at, is_real in enumerate(self._is_real):
            level = model.level
            if at + 1 < len(self._is_real):
                own = model.local(*room)
                level = (own * is_real.astype(float) + start * (~is_real).astype(float)).tidied()
                model.require(own - room[0], ~is_real)
                model.require(room[1] - own, ~is_real)
            offers = [own[at] for own in every]
            steps.append(self._step(at, before, level, offers))
            is_new = np.full(model.stages, at == 0) | ~self._is_real[at - 1]
            for reserve in market.reserves:
                is_new |= np.diff(reserve.blocks[self._source[[at - 1, at]]], axis=0)[0] != 0
            self._hold(level, offers, is_real)
            if market.reserves:
                self._hold(before, offers, is_real & is_new)
            before = level
        return steps

    def _sums(self, offers: Sequence[Terms], weights: Sequence[float]) -> tuple[Terms, Terms]:
        """Add up the offers that may have to give more, and those that may have to take more."""
        parts = list(zip(self._market.reserves, offers, weights, strict=True))
        up = added(offer * weight for reserve, offer, weight in parts if reserve.is_up)
        return up, added(offer * weight for reserve, offer, weight in parts if reserve.is_down)

    def _hold(self, level: Terms, offers: Sequence[Terms], where: NDArray[np.bool_]) -> None:
        plant = self._plant
        up, down = self._sums(offers, [reserve.hold_hours for reserve in self._market.reserves])
        floor = plant.min_level * self._full
        self._chain.require(level - floor - up * (1 / plant.discharge_efficiency), where)
        self._chain.require(self._full - level - down * plant.charge_efficiency, where)

    def _step(self, at: int, before: Terms, level: Terms, offers: list[Terms]) -> _Step:
        market, plant, model = self._market, self._plant, self._chain
        source, is_real, hours = self._source[at], self._is_real[at], market.step_hours
        into, out = plant.charge_efficiency, plant.discharge_efficiency
        most_in, most_out = plant.charge_mw / self._unit, plant.discharge_mw / self._unit
        called_up, called_down = self._sums(offers, [r.deployed_share for r in market.reserves])
        kept = (1 - plant.self_discharge_per_day) ** (hours / 24)
        stored = (level - before * kept) * (1 / hours) - called_down * into + called_up * (1 / out)

        # The level fixes one flow. The other is free only in a step that may go both ways.
        ways, free = self._ways[source], model.local(0.0, most_in)
        only_in = is_real & (ways == CHARGING)
        charge = (free * (ways == EITHER).astype(float) + stored * (only_in / into)).tidied()
        discharge = ((charge * into - stored) * out).tidied()
        for flow, most, where in (
            (free, most_in, None),
            (charge, most_in, only_in),
            (discharge, most_out, is_real & ~only_in),
        ):
            model.require(flow, where)
            model.require(most - flow, where)
        up, down = self._sums(offers, [1.0] * len(offers))
        if up.weights:
            model.require(most_out - discharge + charge - up, is_real)
        if down.weights:
            model.require(most_in - charge + discharge - down, is_real)

        prices, sent, real = market.prices[source], 1 - plant.transmission_loss, hours * is_real
        given = discharge + called_up
        model.cost += (charge + called_down) * (real * prices / sent)
        model.cost -= given * (real * (prices * sent - plant.cycle_cost_per_mwh))
        for reserve, offer in zip(market.reserves, offers, strict=True):
            model.cost -= offer * (real * reserve.prices[source])
        return _Step(charge, discharge, level, given * (hours / out), offers)

    def _limit(self, allowance: Allowance) -> int:
        sheet, most = self._chain.sheet, max(allowance.cycles, 1e-9) * self._full
        drawn = sheet.variable(0.0, most)
        sheet.at_most(drawn, most)
        counted = self._is_real & (self._source < allowance.steps)
        parts = zip(counted, self._steps, strict=True)
        self._chain.total(drawn.variable, [(np.flatnonzero(own), 1.0, s.drawn) for own, s in parts])
        return drawn.variable

    def solve(self, progress: Progress) -> tuple[Dispatch, float]:
        """Return the best schedule, and a bound on any revenue."""
        market, plant = self._market, self._plant
        at_stake = np.abs(market.every_price).sum() or 1.0
        near = _TOLERANCE * at_stake * market.step_hours
        found = chain.solve(self._chain, lambda _: near, progress=progress)
        if not found.is_feasible:
            raise InfeasibleError(
                "no schedule keeps the store's limits and reaches its final level"
            )

        def read(places: Sequence[Terms], most: float) -> Floats:
            values: Floats = (
                np.column_stack([found.of(own) for own in places])[self._is_real.T] * self._unit
            )
            values[values < _TRACE * most] = 0
            values[values > (1 - _TRACE) * most] = most
            return values

        charge, discharge, level, _, offers = zip(*self._steps, strict=True)
        run = Dispatch(
            0.0,
            read(charge, plant.charge_mw),
            read(discharge, plant.discharge_mw),
            np.maximum(read(level, plant.energy_mwh), plant.min_level * plant.energy_mwh),
            reserve_mw=tuple(
                read(places, reserve.most_mw(plant))
                for places, reserve in zip(zip(*offers, strict=True), market.reserves, strict=True)
            ),
        )
        run, money = _without_waste(market, plant, run), plant.availability * self._unit
        values = [max(-found.slopes[0, at], 0) * money * self._full for at in self._limits]
        revenue = market.takings(plant, run).revenue
        return run._replace(
            revenue=revenue, cycle_value=sum(values) if values else None
        ), -found.bound * money


def _without_waste(market: Market, plant: Plant, run: Dispatch) -> Dispatch:
    """Take out any going both ways at once that earns nothing and that no reserve needs."""
    kept, sent = plant.charge_efficiency * plant.discharge_efficiency, 1 - plant.transmission_loss
    pays = kept * (market.prices * sent - plant.cycle_cost_per_mwh) > market.prices / sent
    held = sum(mw for r, mw in zip(market.reserves, run.reserve_mw, strict=True) if r.is_up)
    spare = np.maximum(plant.discharge_mw - run.discharge_mw + run.charge_mw - held, 0)
    spare = (spare + _TRACE * plant.discharge_mw) / max(1 - kept, 1e-12)
    waste = np.minimum(np.minimum(run.charge_mw, run.discharge_mw / kept), np.where(pays, 0, spare))
    discharge = np.where(waste == run.discharge_mw / kept, 0, run.discharge_mw - waste * kept)
    return run._replace(charge_mw=run.charge_mw - waste, discharge_mw=discharge)
