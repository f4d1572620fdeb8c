"""The sizes that are best for one prospect, for each part alone and for both together."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattworth.schemas.site.offered_equipment import LARGEST, SMALLEST
from wattworth.schemas.site.offers import PARTS, Sizes
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.engines.meter import Choice, Design, Line, Sized, best_design
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site_plan.prospects import Prospect, Terms

_TOLERANCE = 2e-3
"""As a share of the bill, or of the gain."""
_ROUGH = 0.05
"""The same share, beyond which a gap is warned of."""
_AMPLE_PV, _AMPLE_PEAK_HOURS = 2.5, 6
"""Where sizes stop if more always pays: PV that makes so many times the use, and a battery that
holds a day's use or so many hours of the peak."""


class Best(NamedTuple):
    """Sizes to buy at once, and roughly their NPV."""

    sizes: dict[str, float]
    npv: float


class Sizer:
    """Finds best sizes, and notes what kept it from them."""

    def __init__(self, request: SitePlanRequest, bills: Bills) -> None:
        self._request, self._bills = request, bills
        self._deadline = time.monotonic() + request.time_limit_seconds / 3
        use, sun = np.abs(bills.load), float(bills.per_kw.sum())
        peak_kw = max(float(use.max()) / bills.tariff.step_hours, bills.existing_kw / 2)
        ample = {
            "pv": _AMPLE_PV * float(use.sum()) / sun if sun else 0.0,
            "battery": max(float(use.sum()) / 365, _AMPLE_PEAK_HOURS * peak_kw),
        }
        self.ample = {
            name: min(float(f"{size:.2g}") or 1.0, LARGEST) for name, size in ample.items()
        }
        self.tops = {}
        """The largest size of each offer that is tried at first."""
        for name, offer in request.offers.items():
            top = offer.most if offer.most <= LARGEST else self.ample[name]
            self.tops[name] = max(offer.sizes, default=max(top, SMALLEST))
        self._open = [name for name in request.unsized if request.offers[name].most > LARGEST]
        self.endless: dict[str, bool] = {}
        """The parts of which more would always pay, and whether that is so today."""
        self.is_late = False
        self.is_rough = False
        """Whether the bill is so far from convex that much better sizes may have been missed."""

    def best(self, prospect: Prospect, names: Sequence[str], progress: Progress) -> Best:
        """Size these parts. The NPV counts the fixed cost of each, even if its best size is 0."""
        choice = self._choice(prospect, names)
        found = self._solve(choice, progress)
        sizes = self._bought(prospect, found.design)
        full = [n for n in names if n in self._open and sizes[n] > 0.999 * self.tops[n]]
        if wider := [name for name in full if name not in self.endless]:
            free = ["pv" in wider, "battery" in wider, "battery" in wider]
            highest = Design(*np.where(free, math.inf, choice.highest).tolist())
            beyond = self._solve(replace(choice, highest=highest), progress)
            larger = self._bought(prospect, beyond.design)
            if beyond.unbounded or max(larger.values()) > LARGEST:
                worst = max(wider, key=lambda name: larger[name] / self.tops[name])
                self.endless[worst] = prospect.is_today
            else:
                found, sizes = beyond, larger
        idle = choice.built(choice.lowest._replace(pv_kw=self._existing(prospect), battery_kwh=0))
        gain = idle.run(np.zeros(len(idle.load))).bill - found.cost
        slack = _ROUGH * max(abs(gain), abs(self._bills.baseline.bill.total))
        self.is_rough |= (
            found.operation.status == "approximate" and found.cost - found.bound > slack
        )
        worth = max(prospect.parts[name].worth for name in names)
        return Best({name: sizes[name] for name in names}, gain * worth)

    def _solve(self, choice: Choice, progress: Progress) -> Sized:
        bill = self._bills.baseline.bill.total
        seconds = max(self._deadline - time.monotonic(), 0.0)
        found = best_design(
            choice,
            lambda cost: _TOLERANCE * max(abs(bill), abs(bill - cost), 1e-6),
            seconds / 4,
            progress,
        )
        self.is_late |= found.operation.status == "time_limit"
        return found

    def _existing(self, prospect: Prospect) -> float:
        pv = prospect.parts.get("pv")
        return self._bills.existing_kw * (pv.level if pv else 1.0)

    def _bought(self, prospect: Prospect, design: Design) -> dict[str, float]:
        faded = {"pv": design.pv_kw - self._existing(prospect), "battery": design.battery_kwh}
        return {name: max(faded[name], 0.0) / own.level for name, own in prospect.parts.items()}

    def _choice(self, prospect: Prospect, names: Sequence[str]) -> Choice:
        """State the sizes as fade leaves them, and their costs as yearly money."""
        battery, existing = self._request.battery, self._existing(prospect)
        hours = battery.duration_hours if battery else 1.0
        site = self._bills.site(Sizes(1.0, 0.0))
        if battery and battery.dispatch != "optimal":
            site = replace(
                site, battery=site.battery._replace(grid_charging=False, grid_export=False)
            )
        if (tariff := site.tariff).netting == "none" and not math.isclose(prospect.exports, 1):
            sell = np.minimum(tariff.sell * prospect.exports, np.maximum(tariff.buy, tariff.sell))
            site = replace(site, tariff=replace(tariff, sell=sell))
        ends, costs = np.zeros((2, len(PARTS))), []
        for name in names:
            terms, given = prospect.parts[name], self._request.offers[name].sizes
            least = min(filter(None, given), default=0.0)
            ends[:, PARTS.index(name)] = least * terms.level, self.tops[name] * terms.level
            costs.append(_lines(name, terms, len(names) > 1, existing))
        lowest, highest = (Design(kw + existing, kwh / hours, kwh) for kw, kwh in ends.tolist())
        return Choice(site, lowest, highest, costs, duration_hours=hours if battery else None)


def _lines(name: str, terms: Terms, is_bundled: bool, existing_kw: float) -> list[Line]:
    """Join the costs of neighbouring sizes. A capped rebate makes the later lines steeper."""
    sizes = terms.rungs * terms.level + existing_kw * (name == "pv")
    costs = (terms.bundled if is_bundled else terms.costs) / terms.worth
    lines, last = [], -math.inf
    for size, cost, slope in zip(sizes, costs, np.diff(costs) / np.diff(sizes), strict=False):
        if slope - last > 1e-6 * abs(slope):
            per = Design(slope, 0.0, 0.0) if name == "pv" else Design(0.0, 0.0, slope)
            lines.append(Line(cost - slope * size, per))
            last = slope
    return lines
