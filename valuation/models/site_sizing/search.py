"""The best sizes. A fixed cost makes going without a part a candidate of its own."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.site_sizing import SiteSizingRequest
from wattworth.valuation.engines.linear import SolverError
from wattworth.valuation.engines.meter import (
    Choice,
    Design,
    InfeasibleError,
    Line,
    Outage,
    Sized,
    best_design,
    least_bill,
    near_best,
)
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.site.backup import critical_load
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.equipment import output_per_kw, site_of
from wattworth.valuation.models.site.tariffs import lay_out
from wattworth.valuation.models.site_sizing.lifecycle import Lifecycle

NEAR = 0.01
"""The share of the NPV that a nearly best size may lose."""
LIMITS = "pv.max_kw", "battery.max_kw", "battery.max_kwh"
_FINEST = 1e-7
"""The share of the life-cycle cost that counts as no gap."""
_NO_LIMIT = 1e9
_PLACES = {"pv": np.array([[1, 0, 0], [0, 0, 0]]), "battery": np.array([[0, 1, 0], [0, 0, 1]])}
"""Where each part's kW and kWh stand in a design."""


class Candidate(NamedTuple):
    """A set of parts at its best sizes."""

    sized: Sized
    choice: Choice | None = None
    """None for buying nothing."""


class Search:
    """Every candidate, cheapest first. Costs are yearly money, as the engine counts them."""

    def __init__(self, request: SiteSizingRequest, progress: Progress) -> None:
        self._request, self._deadline = request, time.monotonic() + request.time_limit_seconds
        year, given, output = request.year, request.tariff, output_per_kw(request.pv, request.year)
        self.calendar = Calendar(year.load, given.true_up_month, given.holidays)
        metered = request.load.data.step_minutes
        tariff = lay_out(given, year, self.calendar, request.power_factor, metered)
        self.money = Lifecycle(request, float(output.sum()))
        self._site = site_of(request, tariff, output * self.money.level)
        self.existing = Design(request.pv.existing_kw if request.pv else 0.0, 0.0, 0.0)
        self.lowest, self.highest = self._limits()
        critical = critical_load(self._site, request.backup)
        spans = [outage.steps(year.load) for outage in request.backup.outages]
        outages = (Outage(span.start, critical.take(span, mode="wrap")) for span in spans)
        self._outages = tuple(outage for outage in outages if outage.load.any())

        self.baseline = self._baseline(stage(progress, 0.0, 0.1))
        self.may_decline = self.lowest == self.existing and not self._outages
        found = [Candidate(self.baseline), *self._solved(stage(progress, 0.1, 1.0))]
        self.candidates = sorted(found[not self.may_decline :], key=lambda own: own.sized.cost)
        if not self.candidates:
            raise InvalidInput.at(
                ("backup", "outages"),
                "no sizes within the limits carry the critical load through them. "
                "Offer a battery, raise the limits, or lower backup.critical_share",
            )
        self.best = self.candidates[0].sized
        self.bound = min(each.sized.bound for each in self.candidates)

    def scale(self, cost: float) -> float:
        """Return the money of which a gap is a share: the NPV, unless that is next to nothing."""
        whole = abs(self.money.cost(cost)) / self.money.bill_worth
        floor = _FINEST * whole / self._request.relative_gap
        return max(abs(self.baseline.cost - cost), floor, 1e-6)

    def tolerance(self, cost: float) -> float:
        """Return the gap that counts as none."""
        return self._request.relative_gap * self.scale(cost)

    def near_best(self, progress: Progress) -> tuple[Design, Design]:
        """Return the least and the most of each size, over all candidates that come near."""
        most = self.best.cost + NEAR * abs(self.baseline.cost - self.best.cost)
        near = [each for each in self.candidates if each.sized.cost <= most]
        designs = [each.sized.design for each in near]
        for done, (sized, choice) in enumerate(near):
            if choice and sized.cost < most:
                share = stage(progress, done / len(near), (done + 1) / len(near))
                seconds = self._seconds(len(near) - done)
                designs += near_best(choice, sized, most - sized.cost, seconds, share)
        return Design(*np.min(designs, axis=0).tolist()), Design(*np.max(designs, axis=0).tolist())

    def _seconds(self, searches: int) -> float:
        return max(self._deadline - time.monotonic(), 0.0) / searches

    def _limits(self) -> tuple[Design, Design]:
        pv, battery = self._request.offers.get("pv"), self._request.battery
        ends = [(pv.min_kw, pv.max_kw) if pv else (0, 0), (0, 0), (0, 0)]
        if battery:
            ends[1:] = (battery.min_kw, battery.max_kw), (battery.min_kwh, battery.max_kwh)
        lows = [low for low, _ in ends]
        highs = [math.inf if high is None or high >= _NO_LIMIT else high for _, high in ends]
        lowest, highest = np.add([lows, highs], self.existing).tolist()
        return Design(*lowest), Design(*highest)

    def _baseline(self, progress: Progress) -> Sized:
        site = replace(self._site, pv=self._site.pv * self.existing.pv_kw)
        operation = least_bill(site, self._seconds(4), progress)
        bound = -math.inf if operation.gap is None else operation.bill - operation.gap
        return Sized(self.existing, site, operation, operation.bill, bound)

    def _choices(self) -> Iterator[Choice]:
        names, battery = list(self.money.parts), self._request.battery
        for sets in product(*map(self._options, names)):
            bought = {n: lines for n, lines in zip(names, sets, strict=True) if lines is not None}
            is_open = sum((_PLACES[name].sum(axis=0) for name in bought), np.zeros(3))
            highest = Design(*np.where(is_open, self.highest, self.existing).tolist())
            if bought or self._outages:
                yield Choice(
                    self._site,
                    self.lowest,
                    highest,
                    [[self._line(name, row) for row in lines] for name, lines in bought.items()],
                    duration_hours=battery.duration_hours if battery else None,
                    outages=self._outages,
                )

    def _options(self, name: str) -> list[Floats | None]:
        """List a part's sets of lines, and None for going without where that saves a fixed cost."""
        part = self.money.parts[name]
        is_forced = (_PLACES[name] @ np.subtract(self.lowest, self.existing)).any()
        has_fixed = part.price[0] or part.running[0].any()
        return [*self.money.lines(name), *[None] * bool(has_fixed and not is_forced)]

    def _line(self, name: str, row: Floats) -> Line:
        per = row[1:] @ _PLACES[name]
        return Line(float(row[0] - per @ np.array(self.existing)), Design(*per.tolist()))

    def _solved(self, progress: Progress) -> Iterator[Candidate]:
        choices = list(self._choices())
        for done, choice in enumerate(choices):
            share = stage(progress, done / len(choices), (done + 1) / len(choices))
            started, seconds = time.monotonic(), self._seconds(len(choices) - done)
            try:
                sized = best_design(choice, self.tolerance, seconds, share)
            except InfeasibleError:
                continue
            except SolverError as error:
                if time.monotonic() - started < seconds:
                    raise
                raise InvalidInput.at(("time_limit_seconds",), f"too short: {error}") from None
            if sized.unbounded:
                raise _endless(sized.design, choice)
            yield Candidate(sized, choice)


def _endless(design: Design, choice: Choice) -> InvalidInput:
    """Name the limit of the size that ran furthest."""
    free = np.where(np.isinf(choice.highest), design, -1.0)
    return InvalidInput.at(
        LIMITS[int(free.argmax())].split("."),
        "required here, because at these prices every larger size pays more. Set the most that the "
        "site has room for, or export_limit_kw; and check the prices of exports and equipment",
    )
