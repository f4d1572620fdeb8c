"""From a meter to a site that can be billed, and from its steps to the portfolio's."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from wattworth.arrays import Floats, Integers
from wattworth.schemas.meter_sets import Meter
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.schemas.portfolio.parts import Customer
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site import Year
from wattworth.valuation.models.site.premises import Layout, Premises

_MOST_KEPT = 32
_YEAR_OF_WEEKS = 364 * 86_400
_SILENT_DAYS, _SILENT_SHARE = 14, 0.2


class UnbillableError(Exception):
    """Why a meter cannot be valued."""


class Laid(NamedTuple):
    """A meter on one tariff."""

    premises: Premises
    steps: Integers | None
    """[the portfolio's step, part]: the site's own steps that make it up, unless they agree."""
    warnings: list[str]

    def on_shared_steps(self, kwh: Floats) -> Floats:
        """Turn the site's kWh [any, step] into kW on the portfolio's steps."""
        power = kwh / self.premises.layout.tariff.step_hours
        return power if self.steps is None else np.asarray(power[:, self.steps].mean(axis=2))


class Meters:
    """Lays each tariff and the PV's output out once for the meters that share a calendar."""

    def __init__(self, request: PortfolioRequest) -> None:
        self._request, self._shared = request, request.plan.year
        self._places = {tariff.name: index for index, tariff in enumerate(request.tariffs)}
        self._years: dict[Hashable, Year] = {}
        self._layouts: dict[Hashable, tuple[Layout, Integers | None]] = {}

    def lay(self, meter: Meter, customer: Customer, tariff: str) -> Laid:
        """Put back what existing PV took off a net meter, so that it is not counted twice."""
        request, index, given = self._request, self._places[tariff], meter.load
        year, power = self._year(given, index)
        if not power.any():
            raise UnbillableError("it shows no use in the year")
        if (key := (index, given.step_minutes, *_calendar(year.load))) not in self._layouts:
            _make_room(self._layouts)
            layout = Layout.of(request.plan, request.tariffs[index], year, given.step_minutes)
            self._layouts[key] = layout, _matching(year.load, self._shared.load)
        layout, steps = self._layouts[key]
        existing = customer.existing_kw
        if existing is None:
            existing = request.pv.existing_kw if request.pv else 0.0
        is_net, load = (customer.metered or request.metered) == "net", power * year.load.step_hours
        if existing and is_net:
            load += existing * layout.per_kw
        warnings = [*meter.warnings, *self._doubts(meter, year, power, existing, is_net)]
        return Laid(Premises(layout, load, existing), steps, warnings)

    def _year(self, load: TimeSeries, index: int) -> tuple[Year, Floats]:
        """Return the year on this load's calendar, and the load's own kW in it."""
        if year := self._years.get(key := (index, *_calendar(load))):
            return year, load.kw().repeat(load.step_minutes // year.load.step_minutes)
        try:
            year = self._request.year_of(load, index)
        except ValidationError as error:
            found = error.errors()[0]
            raise UnbillableError(f"{'.'.join(map(str, found['loc']))}: {found['msg']}") from None
        if (year.load.start, year.load.end) == (load.start, load.end):
            _make_room(self._years)
            self._years[key] = year
        return year, year.load.kw()

    def _doubts(
        self, meter: Meter, year: Year, power: Floats, existing: float, is_net: bool
    ) -> Iterator[str]:
        own, shared = year.load, self._shared.load
        known = {*self._shared.warnings, *self._shared.price_warnings}
        yield from (words for words in (*year.warnings, *year.price_warnings) if words not in known)
        if own.start > shared.start or own.end < shared.end:
            yield (
                f"It is billed on {own.span()}. In the summed load, times that it lacks are taken "
                "from whole years of 52 weeks away, whose weather is not that of the others."
            )
        edges = np.flatnonzero(np.concatenate([[True], power != 0, [True]]))
        days = (np.diff(edges).max() - 1) * own.step_hours / 24
        silent = float((power == 0).mean())
        is_silent = days >= _SILENT_DAYS or silent >= _SILENT_SHARE
        if is_silent and not any("zero" in words for words in meter.warnings):
            yield (
                f"It reads zero for {silent:.0%} of the year, and for up to {24 * days:,.0f} hours "
                "on end. If it missed use then, or hides PV, its bill and its savings are wrong."
            )
        exports = power.min() < 0
        if existing and is_net and not exports:
            yield (
                "It has existing_kw and is metered net, but never exports. If the meter shows only "
                "imports, or the use before PV, its load is overstated."
            )
        elif existing and not is_net and exports:
            yield "It is metered gross but exports: if it already nets its PV, that counts twice."
        elif exports and not existing:
            yield "It exports at times. Give its existing_kw, so that it may buy a battery alone."


def _calendar(load: TimeSeries) -> tuple[Hashable, ...]:
    return load.start, load.step_minutes, len(load), load.timezone, load.typical


def _make_room(kept: dict[Hashable, Year] | dict[Hashable, tuple[Layout, Integers | None]]) -> None:
    if len(kept) >= _MOST_KEPT:
        del kept[next(iter(kept))]


def _matching(own: TimeSeries, shared: TimeSeries) -> Integers | None:
    """Match instants; outside the site's year, the same weekday and season within it."""
    if _calendar(own)[:3] == _calendar(shared)[:3]:
        return None
    apart = int((shared.start - own.start).total_seconds())
    step = 60 * math.gcd(own.step_minutes, shared.step_minutes, apart // 60)
    since = apart + np.arange(0, 60 * shared.step_minutes * len(shared), step)
    inside = (since >= 0) & (since < 60 * own.step_minutes * len(own))
    places = np.where(inside, since, since % _YEAR_OF_WEEKS) // (60 * own.step_minutes)
    return places.reshape(len(shared), -1)
