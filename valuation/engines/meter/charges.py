"""A tariff as a small model, on a few totals and peaks of the year's steps.

Its least value is never above the true bill. It equals it, except that it may overstate a peak
that earns a credit, and that periods whose tiers rise unequally are billed at the kindest one's;
given a reference year, those share their tiers as they do in that year instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.algebra import Amount, Sheet, total
from wattworth.valuation.engines.tariff import MONTHS, Tariff, Tiers


class Total(NamedTuple):
    """A sheet's variable that is a weighted sum of some steps' imports and exports."""

    variable: int
    steps: Integers
    on_imports: Floats | float
    on_exports: Floats | float


class Reach(NamedTuple):
    """Bounds on a year's flows, [least or most, step]. They only make the model tighter."""

    imports: Floats
    exports: Floats
    net: Floats
    peaks: Floats
    """[least or most, peak], in kW."""
    steady: Floats
    """Bounds on the net flow whose sums hold to within `swing`, over any unbroken run of steps."""
    bought: Floats
    """The same for the imports of some cheapest year."""
    swing: float


class Charges:
    """Whoever uses it ties `totals` to the steps, and keeps each of `peaks` above its windows."""

    def __init__(
        self,
        sheet: Sheet,
        tariff: Tariff,
        reach: Reach,
        reference: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._sheet, self._tariff, self._reach = sheet, tariff, reach
        self._reference = reference and (
            *tariff.billed_kwh(*reference),
            tariff.billed_kw(reference[0]),
        )
        self.totals: list[Total] = []
        self.shares_tiers = False
        """Whether a reference year changes the model."""
        self._penalties: list[tuple[Amount, float]] = []
        self.peaks = [sheet.variable(low, high) for low, high in reach.peaks.T.tolist()]
        self._kw = [
            sheet.largest([own, *(self.peaks[at].times(share) for at, share in peak.ratchet)])
            for peak, own in zip(tariff.peaks, self.peaks, strict=True)
        ]
        self._hold_credits()
        energy, income = (
            self._netted() if tariff.blocks and tariff.netting != "none" else self._apart()
        )
        if tariff.netting == "money" and tariff.monthly_minimum is not None:
            income = self._drawn(energy, income)
        months = [
            own.plus(earned, -1).plus(fixed)
            for own, earned, fixed in zip(energy, income, tariff.fixed.tolist(), strict=True)
        ]
        for peak, kw in zip(tariff.peaks, self._kw, strict=True):
            months[peak.month] = months[peak.month].plus(self._cost(peak.tiers, kw, None, 1))
        if tariff.monthly_minimum is not None:
            months = list(map(sheet.larger, months, tariff.monthly_minimum.tolist()))
        year = total((month, 1) for month in months)
        if tariff.annual_minimum is not None:
            year = sheet.larger(year, tariff.annual_minimum)
        self.bill = total([(year, 1), *self._penalties])

    def _total(
        self, steps: Integers, on_imports: Floats | float, on_exports: Floats | float = 0.0
    ) -> Amount:
        if not len(steps) or not (np.any(on_imports) or np.any(on_exports)):
            return Amount.of(0.0)
        reach = self._reach
        low = high = 0.0
        for flows, weights in ((reach.imports, on_imports), (reach.exports, on_exports)):
            if np.any(weights):
                one, other = flows[0][steps] * weights, flows[1][steps] * weights
                low, high = low + np.minimum(one, other).sum(), high + np.maximum(one, other).sum()
        if np.ndim(on_imports) == np.ndim(on_exports) == 0 and on_imports == 1:
            swing = reach.swing * (1 + np.count_nonzero(np.diff(steps) != 1))
            least, most = (reach.steady if on_exports else reach.bought)[:, steps].sum(axis=1)
            if on_exports:
                low, high = reach.net[:, steps].sum(axis=1)
            low, high = max(low, least - swing), min(high, most + swing)
        amount = self._sheet.variable(float(low), float(high))
        self.totals.append(Total(len(self._sheet.lows) - 1, steps, on_imports, on_exports))
        return amount

    def _hold_credits(self) -> None:
        """A peak that earns a credit is no higher than one taken over all of its steps."""
        peaks = self._tariff.peaks
        for at in (at for at, peak in enumerate(peaks) if peak.tiers.rates.min() < 0):
            for other, wider in enumerate(peaks):
                if (
                    other != at
                    and wider.month == peaks[at].month
                    and np.isin(peaks[at].windows, wider.windows).all()
                ):
                    self._sheet.at_most(self.peaks[at], self.peaks[other])

    def _apart(self) -> tuple[list[Amount], list[Amount]]:
        """Return each month's cost of imports and income from exports."""
        tariff, energy, income = self._tariff, [], []
        for month in range(MONTHS):
            steps = np.flatnonzero(tariff.months == month)
            cost, earned = (
                self._total(steps, tariff.buy[steps]),
                self._total(steps, 0.0, tariff.sell[steps]),
            )
            own = [at for at, block in enumerate(tariff.blocks) if block.month == month]
            if not all(tariff.blocks[at].tiers.is_flat for at in own):
                cost = cost.plus(self._later_tiers(own, self._total(steps, 1.0), None, 1))
            if any((sell := tariff.blocks[at].sell) and not sell.is_flat for at in own):
                earned = earned.plus(self._later_tiers(own, self._total(steps, 0.0, 1.0), None, -1))
            energy.append(cost)
            income.append(earned)
        return energy, income

    def _netted(self) -> tuple[list[Amount], list[Amount]]:
        """Split what each block owes into kWh to pay for and kWh of credit.

        Both above zero would buy credit, which no meter allows. Where that could pay, it is fined
        by as much as it could gain.
        """
        tariff, sheet, blocks = self._tariff, self._sheet, self._tariff.blocks
        owed = [self._total(block.steps, 1.0, -1.0) for block in blocks]
        worth = [tariff.surplus_price] * len(blocks)
        for at, block in reversed(list(enumerate(blocks))):
            if block.sell:
                worth[at] = float(block.sell.rates.max())
            elif block.heir is not None:
                worth[at] = max(worth[block.heir], float(blocks[block.heir].tiers.rates.max()))
        paid, left = [], []
        for at, block in enumerate(blocks):
            paid.append(sheet.larger(owed[at], 0.0))
            left.append(
                paid[at].plus(owed[at], -1).within(max(-owed[at].high, 0), max(-owed[at].low, 0))
            )
            price = 0.0 if tariff.monthly_minimum is not None else float(block.tiers.rates.min())
            if (fine := worth[at] - min(price, float(block.tiers.rates.min()))) > 0:
                self._penalties.append(
                    (sheet.smaller(paid[at], left[at], is_gain=False), 1.001 * fine)
                )
            if tariff.netting == "kwh" and block.heir is not None:
                owed[block.heir] = owed[block.heir].plus(left[at], -1)

        energy, income = [], []
        for month in range(MONTHS):
            own = [at for at, block in enumerate(blocks) if block.month == month]
            energy.append(self._priced(own, paid, 1))
            settled = [(left[at], tariff.surplus_price) for at in own if blocks[at].heir is None]
            income.append(
                total(settled) if tariff.netting == "kwh" else self._priced(own, left, -1)
            )
        return energy, income

    def _tiers(self, at: int, sign: int) -> Tiers:
        block = self._tariff.blocks[at]
        return block.sell if sign < 0 and block.sell else block.tiers

    def _priced(self, own: list[int], kwh: Sequence[Amount], sign: int) -> Amount:
        first = total((kwh[at], float(self._tiers(at, sign).rates[0])) for at in own)
        if all(self._tiers(at, sign).is_flat for at in own):
            return first
        return first.plus(self._later_tiers(own, total((kwh[at], 1) for at in own), kwh, sign))

    def _later_tiers(
        self, own: list[int], whole: Amount, kwh: Sequence[Amount] | None, sign: int
    ) -> Amount:
        """Return what a month's later tiers add to its cost, or with −1 to its income."""
        extras = {
            at: (t := self._tiers(at, sign))._replace(rates=t.rates - t.rates[0]) for at in own
        }
        peak = self._tariff.blocks[own[0]].demand
        kw = None if peak is None else self._kw[peak]
        distinct = {
            np.round(np.concatenate([a for a in t if a is not None]), 12).tobytes(): t
            for t in extras.values()
        }
        self.shares_tiers |= len(distinct) > 1
        if len(distinct) == 1 or not self._reference:
            kindest, *others = (self._cost(tiers, whole, kw, sign) for tiers in distinct.values())
            for other in others:
                kindest = self._sheet.smaller(kindest.times(sign), other.times(sign), False).times(
                    sign
                )
            return kindest

        seen, demand = np.array(self._reference[sign < 0])[own] + 1e-12, self._reference[2]
        shares, parts = (seen / seen.sum()).tolist(), []
        rates = [
            extras[at].at(0 if peak is None else demand[peak]).mean_rate(seen.sum()) for at in own
        ]
        for at, share, rate in zip(own, shares, rates, strict=True):
            steps = self._tariff.blocks[at].steps
            part = kwh[at] if kwh else self._total(steps, float(sign > 0), float(sign < 0))
            parts += [
                (self._cost(extras[at], whole, kw, sign), share),
                (part, rate - np.dot(shares, rates)),
            ]
        return total(parts)

    def _cost(self, tiers: Tiers, quantity: Amount, kw: Amount | None, sign: int) -> Amount:
        """Charge it all at the last rate, and each change of rate on what lies below it."""
        rates, parts = tiers.rates.tolist(), []
        for tier in range(1, len(rates)):
            if change := rates[tier - 1] - rates[tier]:
                is_gain = sign * change < 0
                below = self._sheet.smaller(
                    quantity, self._start(tiers, tier, kw, is_gain), is_gain
                )
                parts.append((below, change))
        lowest, highest = min(*rates, 0.0), max(*rates, 0.0)
        cost = total([(quantity, rates[-1]), *parts])
        return cost.within(lowest * quantity.high, highest * quantity.high)

    def _start(self, tiers: Tiers, tier: int, kw: Amount | None, is_gain: bool) -> Amount:
        if tiers.hours is None or kw is None:
            return Amount.of(float(tiers.starts[tier]))
        ends, start = (
            list(zip(tiers.starts.tolist(), tiers.hours.tolist(), strict=True))[1 : tier + 1],
            None,
        )
        for at, (kwh, hours) in enumerate(ends):
            if any(kwh <= more and hours <= longer for more, longer in ends[at + 1 :]):
                continue
            own = Amount.of(kwh) if np.isinf(hours) else kw.times(hours)
            if np.isfinite(kwh + hours):
                own = self._sheet.smaller(kwh, own, is_gain)
            start = own if start is None else self._sheet.larger(start, own, is_gain)
        assert start is not None
        return start

    def _drawn(self, energy: list[Amount], earned: list[Amount]) -> list[Amount]:
        drawn, held = [], Amount.of(0.0)
        for month in range(MONTHS):
            held = held.plus(earned[month])
            is_last = month + 1 == MONTHS
            drawn.append(
                held if is_last else self._sheet.smaller(held, energy[month], is_gain=True)
            )
            held = held.plus(drawn[-1], -1).within(0, np.inf)
        return drawn
