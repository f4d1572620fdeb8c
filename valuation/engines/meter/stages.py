"""Grouping a year's steps into stages, so that no demand window or netted hour spans two."""

import math
from collections.abc import Sequence

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.chain import Terms
from wattworth.valuation.engines.chain.terms import Weight
from wattworth.valuation.engines.meter.choice import Outage
from wattworth.valuation.engines.tariff import Tariff


class Stages:
    """The year's stages, then each outage's. Arrays are [place in the stage, stage].

    Places that are left over hold steps of almost no length.
    """

    def __init__(self, tariff: Tariff, outages: Sequence[Outage]) -> None:
        self._steps = steps = len(tariff.buy)
        regular = [p.windows for p in tariff.peaks if p.part != "coincident" and len(p.windows)]
        self.size, start = math.lcm(*(own.shape[1] for own in regular)), 0
        if tariff.hours is not None:
            lengths = np.bincount(tariff.hours)
            self.size, start = int(lengths.max()), int(lengths[0])
        elif regular:
            start = int(max(regular, key=lambda own: own.shape[1])[0, 0])
        self._lead = -start % self.size

        parts = [self._padded(np.arange(steps), self._lead)]
        parts += [self._padded((o.start_step + np.arange(len(o.load))) % steps) for o in outages]
        self._source = np.concatenate(parts).reshape(-1, self.size).T.copy()
        self.count = self._source.shape[1]
        ends = np.cumsum([len(part) // self.size for part in parts]).tolist()
        months = tariff.months[np.maximum(self._source[0, : ends[0]], 0)]
        self.firsts: list[int] = [0, *(np.flatnonzero(np.diff(months)) + 1).tolist(), *ends[:-1]]
        """The first stage of each month and outage."""
        self._is_real = self._source >= 0
        self.is_cut_off = self._is_real & (np.arange(self.count) >= ends[0])
        self.is_billed = self._is_real & ~self.is_cut_off
        if tariff.hours is not None:
            self.is_billed[0] = self.is_billed.any(axis=0)
        self.hours = tariff.step_hours * np.where(self._is_real, 1.0, 1e-9)

    def _padded(self, steps: Integers, lead: int = 0) -> Integers:
        return np.pad(steps, (lead, -(lead + len(steps)) % self.size), constant_values=-1)

    def spread(self, values: Floats, in_outages: Sequence[Floats] = ()) -> Floats:
        """Lay the year's values on the stages. Outages have those of their time, unless given."""
        found: Floats = np.append(values, 0.0)[self._source]
        if in_outages:
            found.T[self.is_cut_off.T] = np.concatenate(in_outages)
        return found

    def gathered(self, places: Sequence[Floats]) -> Floats:
        """Read the year's steps back."""
        return np.column_stack(places).ravel()[self._lead : self._lead + self._steps]

    def locate(self, steps: Integers) -> tuple[Integers, Integers]:
        """Return each step's stage, and its place in that."""
        return np.divmod(steps + self._lead, self.size)

    def holds(self, windows: Integers) -> bool:
        """Say whether windows [window, step] tile the stages."""
        width = windows.shape[1]
        is_aligned = self.size % width == 0 and not ((windows[:, 0] + self._lead) % width).any()
        return is_aligned and bool((windows[:, -1] - windows[:, 0] == width - 1).all())

    def parts(
        self, steps: Integers, weight: Weight, places: Sequence[Terms]
    ) -> list[tuple[Integers, Weight, Terms]]:
        """Write a weighted sum over some steps in the form that `Chain.total` takes."""
        if not np.any(weight):
            return []
        (stage, place), weights = self.locate(steps), np.broadcast_to(weight, len(steps))
        return [(stage[place == at], weights[place == at], own) for at, own in enumerate(places)]
