"""Keeping each billed peak above the demand in its windows."""

from collections.abc import Sequence

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.algebra import Amount
from wattworth.valuation.engines.chain import Chain, Terms
from wattworth.valuation.engines.chain.terms import added
from wattworth.valuation.engines.meter.charges import Reach
from wattworth.valuation.engines.meter.stages import Stages
from wattworth.valuation.engines.tariff import Peak, Tariff


class Caps:
    """`demands` is the kWh at each place in a stage, and `seen` the imports of a reference year."""

    def __init__(
        self,
        chain: Chain,
        stages: Stages,
        tariff: Tariff,
        demands: Sequence[Terms],
        seen: Floats | None,
    ) -> None:
        self._chain, self._stages, self._tariff = chain, stages, tariff
        self._demands, self._seen = demands, seen
        self._means: dict[tuple[int, int], Terms] = {}
        self._charged: dict[tuple[int, int], list[tuple[Integers, Amount]]] = {}

    def tie(self, peaks: Sequence[Amount], reach: Reach) -> None:
        """Take the tariff's peaks, from the narrowest."""
        lowest = float(reach.net[0].min()) / self._tariff.step_hours
        pairs = zip(self._tariff.peaks, peaks, strict=True)
        for peak, kw in sorted(pairs, key=lambda pair: len(pair[0].windows)):
            if not self._stages.holds(peak.windows):
                self._one_by_one(peak, kw, lowest)
            elif peak.tiers.rates.min() < 0:
                self._credit(peak, kw)
            else:
                self._charge(peak, kw)

    def _charge(self, peak: Peak, kw: Amount) -> None:
        """Keep above any narrower peak that lies within, and cap only the windows that are left."""
        starts, width = peak.windows[:, 0], peak.windows.shape[1]
        has = np.zeros(len(self._tariff.buy), np.bool_)
        has[starts] = True
        left, earlier = has.copy(), self._charged.setdefault((peak.month, width), [])
        for narrower, other in earlier:
            if has[narrower].all():
                self._chain.sheet.at_most(other, kw)
                left[narrower] = False
        earlier.append((starts, kw))
        self._cap(kw, starts[left[starts]], width)

    def _credit(self, peak: Peak, kw: Amount) -> None:
        """Credit only what is really drawn in the reference year's top window."""
        starts, width = peak.windows[:, 0], peak.windows.shape[1]
        self._cap(kw, starts, width)
        if self._seen is not None and len(starts) and self._seen[peak.windows].any():
            top = self._seen[peak.windows].sum(axis=1).argmax()
            self._cap(kw, starts[top : top + 1], width, below=True)

    def _cap(self, kw: Amount, starts: Integers, width: int, below: bool = False) -> None:
        stage, place = self._stages.locate(starts)
        for at in range(0, self._stages.size, width):
            if (at, width) not in self._means:
                kwh = added(self._demands[at : at + width])
                self._means[at, width] = kwh * (1 / (width * self._tariff.step_hours))
            self._chain.cap(kw.variable, stage[place == at], self._means[at, width], below)

    def _one_by_one(self, peak: Peak, kw: Amount, lowest: float) -> None:
        """Give each window a total of its own, since they span stages."""
        sheet, hours = self._chain.sheet, peak.windows.shape[1] * self._tariff.step_hours
        for window in peak.windows:
            mean, (steps, times) = (
                sheet.variable(lowest, kw.high),
                np.unique(window, return_counts=True),
            )
            self._chain.total(
                mean.variable, self._stages.parts(steps, times / hours, self._demands)
            )
            sheet.at_most(mean, kw)
