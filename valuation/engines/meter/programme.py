"""A site's year and its sizes as a chain: the model that every solver here is given.

It is a relaxation. The battery may charge and discharge in one step, and one meter may buy and sell
in one. Given a reference year it is restricted instead, to agree with the true bill around that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.algebra import Amount, Sheet, total
from wattworth.valuation.engines.chain import Chain, Run, Solution, Terms
from wattworth.valuation.engines.chain.terms import NOTHING, Weight, added
from wattworth.valuation.engines.meter.caps import Caps
from wattworth.valuation.engines.meter.charges import Charges
from wattworth.valuation.engines.meter.choice import Choice, Design, Line, Sized
from wattworth.valuation.engines.meter.stages import Stages


class Step(NamedTuple):
    """One of the steps that make up each stage."""

    before: Terms
    """The level, counted from the initial one."""
    change: Terms
    curtailed: Terms
    net: Terms
    imports: Terms
    exports: Terms


class Programme:
    """With a `budget` on the cost, the caller sets the chain's objective."""

    def __init__(
        self, choice: Choice, reference: Sized | None = None, budget: float | None = None
    ) -> None:
        self.choice, self.sheet = choice, Sheet()
        sheet, site, tariff = self.sheet, choice.site, choice.site.tariff
        self.stages = stages = Stages(tariff, choice.outages)
        self.sizes = [
            sheet.variable(*ends) for ends in zip(choice.lowest, choice.highest, strict=True)
        ]
        if choice.duration_hours:
            self.sizes[1] = self.sizes[2].times(1 / choice.duration_hours)
        self._reference, self._reach = reference, choice.bounds()
        self.charges = Charges(sheet, tariff, self._reach, reference and reference.metered)
        self.cost = total(
            [(self.charges.bill, 1), *((self._dearest(own), 1) for own in choice.costs)]
        )
        self._excess = self._gain_from_both_ways()
        self.may_resell = bool(self._excess.any())
        has_credit = any(peak.tiers.rates.min() < 0 for peak in tariff.peaks)
        self.is_relaxed = self.charges.shares_tiers or has_credit or self.may_resell
        """Whether a reference year changes it."""

        self._largest = choice.built(choice.highest)
        self.chain = Chain(sheet, stages.count, self._runs(), self._largest.battery.room)
        self._load = stages.spread(site.load, [outage.load for outage in choice.outages])
        self._sun = stages.spread(site.pv)
        self._is_metered = tariff.second_meter != "none" or any(
            np.any(own.on_imports + own.on_exports) for own in self.charges.totals
        )
        self.steps = self._steps()
        demands = [s.net if tariff.second_meter == "none" else s.imports for s in self.steps]
        seen = reference and reference.metered[0]
        Caps(self.chain, stages, tariff, demands, seen).tie(self.charges.peaks, self._reach)
        self._outages()
        if budget is not None:
            self._limit_cost(budget)
        self._totals()
        self.chain.close()

    def _dearest(self, lines: Sequence[Line]) -> Amount:
        return self.sheet.largest(
            [total([(line.constant, 1), *zip(self.sizes, line.per, strict=True)]) for line in lines]
        )

    def _gain_from_both_ways(self) -> Floats:
        """Return what a step could gain on each kWh that it bought and sold at once."""
        tariff, reach = self.choice.site.tariff, self._reach
        is_netted = tariff.blocks and tariff.netting != "none"
        is_exact = tariff.second_meter != "none" and not (
            self.choice.site.battery.grid_export and self.choice.highest.battery_kw
        )
        if is_netted or is_exact:
            return np.zeros(len(tariff.buy))
        either_way = (reach.imports[1] > 0) & (reach.exports[1] > 0)
        return np.where(either_way, np.maximum(tariff.dearest_sell() - tariff.cheapest_buy(), 0), 0)

    def _runs(self) -> list[Run]:
        """Make a run of each month, and one of each outage."""
        battery, firsts = self._largest.battery, self.stages.firsts

        def level(is_free: bool = True) -> int:
            self.sheet.variable(*(battery.room if is_free else (0.0, 0.0)))
            return len(self.sheet.lows) - 1

        months = len(firsts) - len(self.choice.outages)
        ends = [level(False), *(level() for _ in range(months - 1)), level(battery.free_end)]
        runs = [Run(*own) for own in zip(firsts[:months], ends[:-1], ends[1:], strict=True)]
        return runs + [Run(first, level(), level()) for first in firsts[months:]]

    def _steps(self) -> list[Step]:
        chain, size, battery = self.chain, self.stages.size, self._largest.battery
        inner = [chain.local(*battery.room) for _ in range(size - 1)]
        levels = [chain.level - chain.change, *inner, chain.level]
        kwh, start = chain.everywhere(self.sizes[2]), battery.initial_level
        has_battery = bool(battery.energy_kwh and battery.power_kw)
        flows = []
        for at in range(size):
            change, (charge, discharge) = levels[at + 1] - levels[at], (NOTHING, NOTHING)
            if has_battery:
                chain.require(levels[at + 1] + kwh * (start - battery.min_level))
                chain.require(kwh * (1 - start) - levels[at + 1])
                charge, discharge = self._battery(at, change)
            else:  # The level then only has to be well defined.
                chain.require(1.0 + levels[at + 1])
                chain.require(1.0 - levels[at + 1])
            flows.append((change, *self._generation(at, charge, discharge), discharge))

        nets, steps = [net for _, _, net, _, _ in flows], []
        is_hourly = self.choice.site.tariff.hours is not None
        for at, (change, curtailed, net, made, discharge) in enumerate(flows):
            if not (at and is_hourly):
                billed = added(nets) * (1 / size) if is_hourly else net
                imports, exports = self._meter(at, billed, made, discharge)
            steps.append(Step(levels[at], change, curtailed, net, imports, exports))
        return steps

    def _battery(self, at: int, change: Terms) -> tuple[Terms, Terms]:
        chain, site, battery = self.chain, self.choice.site, self._largest.battery
        load, hours = self._load[at], self.stages.hours[at]
        may_charge = battery.grid_charging | (load < 0) | (self._sun[at] * site.stores_pv > 0)
        charge = self._flow(battery.power_kw * hours, may_charge)
        discharge = (charge * battery.charge_efficiency - change) * battery.discharge_efficiency
        chain.require(discharge)
        chain.require(chain.everywhere(self.sizes[1]) * hours - charge - discharge)
        if not battery.grid_export:
            binds = load < battery.power_kw * hours
            chain.require(np.maximum(load, 1e-9 * battery.power_kw) - discharge, binds)
        return charge, discharge

    def _flow(self, most: Weight, where: NDArray[np.bool_]) -> Terms:
        """Add a variable from zero up. Where it is not wanted, it is left idle between 0 and 1."""
        own = self.chain.local(0.0, np.where(where, most, 1.0))
        self.chain.require(own)
        self.chain.require(1.0 - own, ~where)
        return (own * where.astype(np.float64)).tidied()

    def _generation(self, at: int, charge: Terms, discharge: Terms) -> tuple[Terms, Terms, Terms]:
        """Return the PV that is curtailed, the net flow, and the PV that is not."""
        chain, site, load, sun = self.chain, self._largest, self._load[at], self._sun[at]
        made, curtailed = chain.everywhere(self.sizes[0]) * sun, NOTHING
        if site.may_curtail:
            curtailed = self._flow(sun * self.choice.highest.pv_kw, sun > 0)
            chain.require(made := made - curtailed, sun > 0)
        if not site.battery.grid_charging and charge.weights:
            own = made * float(site.stores_pv) - np.minimum(load, 0)
            chain.require(own - charge, (load < 0) | (sun * site.stores_pv > 0))
        net = (load - made + charge - discharge).tidied()
        if site.export_limit_kw < np.inf and site.tariff.second_meter == "none":
            chain.require(net + self.stages.spread(site.export_room)[at], self.stages.is_billed[at])
        return curtailed, net, made

    def _meter(self, at: int, net: Terms, made: Terms, discharge: Terms) -> tuple[Terms, Terms]:
        """Split the net flow into imports and exports, if any charge tells them apart."""
        if not self._is_metered:
            return net, NOTHING
        chain, stages, site = self.chain, self.stages, self._largest
        most_in, most_out = (stages.spread(own[1])[at] for own in self._reach[:2])
        billed, spare = stages.is_billed[at], 1e-6 * max(most_in.max(), most_out.max(), 1e-9)
        if site.tariff.second_meter == "none" and not most_out.any():
            return net, NOTHING
        most_in, most_out = most_in + spare, most_out + spare
        imports = self._flow(most_in, billed)
        exports = imports - net
        if site.tariff.second_meter == "none":
            chain.require(exports, billed)
            if self.may_resell or self._may_idle():
                chain.require(most_in - imports - exports * (most_in / most_out), billed)
        else:
            chain.require(exports - made * float(not site.stores_pv), billed)
            sells = float(site.battery.grid_export) * np.ones(stages.count)
            if self._reference:
                sells *= stages.spread(np.maximum(self._sells(), self._excess == 0))[at]
            own = made + discharge * sells + np.maximum(-self._load[at], spare * 1e-3)
            chain.require(own - exports, billed)
            if site.export_limit_kw < np.inf:
                chain.require(stages.spread(site.export_room)[at] + spare * 1e-3 - exports, billed)
        if self._reference:
            excess, sells = (
                stages.spread(self._excess)[at] * billed,
                stages.spread(self._sells())[at],
            )
            times = stages.size if site.tariff.hours is not None else 1
            chain.cost += imports * (times * excess * sells)
            if site.tariff.second_meter == "none":
                chain.cost += exports * (times * excess * (1 - sells))
        return imports, exports

    def _may_idle(self) -> bool:
        """Say whether buying and selling the same kWh could be free, and so without a limit."""
        tariff = self.choice.site.tariff
        is_even = (tariff.cheapest_buy() <= tariff.dearest_sell()).any()
        return bool(is_even or tariff.has_minimum or self.sheet.rows)

    def _sells(self) -> Floats:
        """Return 1 in the steps in which the reference year buys nothing, and 0 in the rest."""
        assert self._reference
        imports, exports = self._reference.metered
        return np.where((imports <= 1e-9 * imports.max()) & (exports > 0), 1.0, 0.0)

    def _outages(self) -> None:
        """Start each from no more than the year's level at that time, and import nothing."""
        outages, stages, battery = self.choice.outages, self.stages, self._largest.battery
        for at, step in enumerate(self.steps if outages else ()):
            self.chain.require(0.0 - step.net, stages.is_cut_off[at] & (self._load[at] > 0))
        for outage, run in zip(outages[::-1], self.chain.runs[::-1], strict=False):
            stage, place = stages.locate(np.array([outage.start_step]))
            if battery.energy_kwh and battery.power_kw:
                self.chain.cap(run.start, stage, self.steps[place[0]].before, below=True)

    def _limit_cost(self, budget: float) -> None:
        cost, chain = self.cost, self.chain
        if (fines := chain.cost.tidied()).weights:
            fined = self.sheet.variable(0.0, max(budget - cost.low, 1e-9))
            chain.total(fined.variable, [(np.arange(chain.stages), 1.0, fines)])
            cost, chain.cost = cost.plus(fined), NOTHING
        self.sheet.at_most(cost, budget)

    def _totals(self) -> None:
        """Tie the totals to the steps. One that only adds to the cost becomes a cost of theirs."""
        sheet, stages, chain = self.sheet, self.stages, self.chain
        needed = {at for row in sheet.rows for at in row.terms}
        flows = [step.imports for step in self.steps], [step.exports for step in self.steps]
        prices, terms = np.zeros((2, len(self.choice.site.load))), dict(self.cost.terms)
        for variable, steps, *weights in self.charges.totals:
            if variable in needed:
                parts = [
                    part
                    for weight, own in zip(weights, flows, strict=True)
                    for part in stages.parts(steps, weight, own)
                ]
                chain.total(variable, parts)
                continue
            times = terms.pop(variable, 0.0)
            for price, weight in zip(prices, weights, strict=True):
                price[steps] += times * weight
            sheet.lows[variable] = sheet.highs[variable] = 0.0
        for price, own in zip(prices, flows, strict=True):
            for terms_of_step, weight, billed in zip(
                own, stages.spread(price), stages.is_billed, strict=True
            ):
                chain.cost += terms_of_step * (weight * billed)
        chain.objective = self.cost._replace(terms=terms)

    def picks_for(self, year: Sized) -> dict[int, float]:
        """Return the binaries with which the sheet gives a year's true bill."""
        tariff, (imports, exports) = self.choice.site.tariff, year.metered
        known = {
            own.variable: float(
                (imports[own.steps] * own.on_imports + exports[own.steps] * own.on_exports).sum()
            )
            for own in self.charges.totals
        }
        net = year.site.net(year.operation.change) + year.operation.curtailed
        peaks = tariff.peak_kw(net if tariff.second_meter == "none" else imports)
        known |= {
            at: kw for own, kw in zip(self.charges.peaks, peaks, strict=True) for at in own.terms
        }
        values = self.sheet.completed(known)
        return {at: float(values[at]) for at in self.sheet.binaries}

    def design(self, solution: Solution) -> Design:
        """Read the sizes."""
        return Design(*(size.at(solution.sheet) for size in self.sizes))

    def flows(self, solution: Solution) -> tuple[Floats, Floats, Floats]:
        """Read each step's change of level, its curtailment, and what it both buys and sells."""
        change, curtailed, imports, exports = (
            self.stages.gathered([solution.of(getattr(step, name)) for step in self.steps])
            for name in ("change", "curtailed", "imports", "exports")
        )
        return change, curtailed, np.maximum(np.minimum(imports, exports), 0)
