"""Laying a record of the Utility Rate Database on a calendar."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.site.tiers import unit_of, units_per_kw
from wattworth.schemas.site.urdb import Ladder, UrdbRecord
from wattworth.valuation.engines.tariff import MONTHS, Peak, Tiers
from wattworth.valuation.models.site.calendar import Calendar


def _table(*schedules: list[list[int]] | None) -> Integers:
    """Return [weekday or weekend, month, hour]. A record's periods each fit in a byte."""
    packed = b"".join(bytes(day) for schedule in schedules for day in schedule or ())
    return np.frombuffer(packed, np.uint8).reshape(2, MONTHS, 24).astype(np.int64)


class RecordTerms:
    """A record's charges in kW and kWh, for one site's months."""

    def __init__(self, record: UrdbRecord, calendar: Calendar, power_factor: float) -> None:
        self._record, self._calendar, self._power_factor = record, calendar, power_factor
        self._energy = record.ladders["energyratestructure"]
        self._demand_tiers: dict[tuple[int, float], Tiers] = {}
        weekdays, weekends = record.energyweekdayschedule, record.energyweekendschedule
        self._schedules = weekdays, weekends
        self.present = (
            [sorted({*one, *other}) for one, other in zip(weekdays, weekends, strict=True)]
            if self._energy[1:]
            else [[0]] * MONTHS
        )
        """The periods that occur, by month of the year."""
        self.by_demand = any(end.hours < math.inf for own in self._energy for end in own.limits)
        self._is_daily = any(
            end.amount_daily or end.hours_daily for own in self._energy for end in own.limits
        )

    @cached_property
    def periods(self) -> Integers:
        """Return each step's period."""
        return self._calendar.periods(_table(*self._schedules))

    @cached_property
    def weeks(self) -> Integers:
        """Return the period in each hour of a week, by month of the year."""
        return _table(*self._schedules)[[0] * 5 + [1] * 2].transpose(1, 0, 2).reshape(MONTHS, -1)

    def season(self, month: int) -> Hashable:
        """Return what is the same for billing months whose periods have the same tiers."""
        fuel = self._record.fueladjustmentsmonthly[self._calendar.order[month]]
        return fuel, self._is_daily and self._calendar.days[month]

    def tiers(self, month: int, period: int) -> tuple[Tiers, Floats]:
        """Return a period's tiers in a billing month, and the sell rate of each."""
        (tiers, limits), days = self._energy[period], float(self._calendar.days[month])
        fuel = self._record.fueladjustmentsmonthly[self._calendar.order[month]]
        starts = np.array(
            [0.0, *(end.amount * (days if end.amount_daily else 1) for end in limits)]
        )
        hours = None
        if self.by_demand:
            hours = np.array(
                [
                    0.0,
                    *(
                        end.hours
                        * (days if end.hours_daily else 1)
                        * units_per_kw(end.per, self._power_factor)
                        for end in limits
                    ),
                ]
            )
        elif len(starts) > 2:
            starts = np.maximum.accumulate(starts)
        rates = np.array([tier.rate + tier.adj + fuel for tier in tiers])
        return Tiers(starts, rates, hours), np.array([tier.sell for tier in tiers])

    def peaks(self) -> list[Peak]:
        """List every charge on demand. Any flat ones come first, one for each month."""
        record, calendar = self._record, self._calendar
        flat, timed = record.ladders["flatdemandstructure"], record.ladders["demandratestructure"]
        windows, peaks = calendar.windows(record.demandwindow), []
        tiers = Tiers(np.zeros(1), np.zeros(1))
        for month in range(MONTHS if flat or self.by_demand else 0):
            if flat:
                period = (
                    record.flatdemandmonths[calendar.order[month]] if record.flatdemandmonths else 0
                )
                tiers = self._priced(flat[period], record.flatdemandunit, month)
            ratchet = tuple(self._ratchet(month)) if flat or not timed else ()
            peaks.append(Peak(month, windows[month], tiers, ratchet))
        if timed:
            schedules = _table(record.demandweekdayschedule, record.demandweekendschedule)
            found = dict(self._by_period(timed, schedules, record.demandrateunit))
            places = {key: at for at, key in enumerate(found, len(peaks))}
            for (month, period), peak in found.items():
                earlier = () if flat else self._ratchet(month)
                own = [(places[m, period], share) for m, share in earlier if (m, period) in places]
                peaks.append(peak._replace(ratchet=tuple(own)))
        if coincident := record.ladders["coincidentratestructure"]:
            hours, unit = _table(*[record.coincidentschedule] * 2), record.coincidentrateunit
            peaks += (
                p._replace(part="coincident") for _, p in self._by_period(coincident, hours, unit)
            )
        if rate := record.demandreactivepowercharge * math.tan(math.acos(self._power_factor)):
            tiers = Tiers(np.zeros(1), np.array([rate]))
            peaks += (
                Peak(month, windows[month], tiers, part="reactive") for month in range(MONTHS)
            )
        return peaks

    def _by_period(
        self, ladders: Sequence[Ladder], schedules: Integers, unit: str
    ) -> Iterator[tuple[tuple[int, int], Peak]]:
        periods = self._calendar.periods(schedules)
        for month, windows in enumerate(self._calendar.windows(self._record.demandwindow)):
            own = periods[windows[:, 0]]
            for period in np.flatnonzero(np.bincount(own)).tolist():
                if (tiers := self._priced(ladders[period], unit, month)).rates.any():
                    yield (month, period), Peak(month, windows[own == period], tiers)

    def _priced(self, ladder: Ladder, unit_name: str, month: int) -> Tiers:
        unit, daily = unit_of(unit_name)
        days = self._calendar.days[month] if daily else 1
        if (key := (id(ladder), days)) not in self._demand_tiers:
            per_kw = units_per_kw(unit, self._power_factor)
            starts = np.array([0.0, *(end.amount / per_kw for end in ladder.limits)])
            rates = np.array([(tier.rate + tier.adj) * (per_kw * days) for tier in ladder.tiers])
            self._demand_tiers[key] = Tiers(starts, rates)
        return self._demand_tiers[key]

    def _ratchet(self, month: int) -> Iterator[tuple[int, float]]:
        """Look back over the one year as if it had been the same the year before."""
        record, order = self._record, self._calendar.order
        if not (record.lookbackpercent or record.demandratchetpercentage[order[month]]):
            return
        # Records give these shares both as fractions and in percent.
        own, lookback = (
            share / 100 if share > 1 else share
            for share in (record.demandratchetpercentage[order[month]], record.lookbackpercent)
        )
        marked = record.lookbackmonths if any(record.lookbackmonths) else None
        reach = record.lookbackrange or (MONTHS if marked else 0)
        for ago in range(1, MONTHS):
            earlier = (month - ago) % MONTHS
            counts = ago <= reach and (not marked or marked[order[earlier]])
            if share := max(own, lookback * counts):
                yield earlier, share

    def standing(self) -> tuple[Floats, Floats | None, float | None]:
        """Return the fixed charges, and the monthly and the yearly minimum.

        Later versions of the database state a charge's unit; earlier ones have a field for each.
        """
        record, monthly = self._record, self._calendar.monthly
        fixed = monthly(record.fixedmonthlycharge, "$/month")
        if record.fixedchargefirstmeter is not None:
            fixed = monthly(record.fixedchargefirstmeter, record.fixedchargeunits)
        least, annual = monthly(record.minmonthlycharge, "$/month"), record.annualmincharge
        if record.mincharge and record.minchargeunits == "$/year":
            annual = record.mincharge
        elif record.mincharge:
            least = monthly(record.mincharge, record.minchargeunits)
        return fixed, least if least.any() else None, annual or None
