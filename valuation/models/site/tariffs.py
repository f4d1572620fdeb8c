"""Laying a request's tariff on the calendar of its load."""

from dataclasses import replace

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site import Year
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.urdb import Tier, UrdbRecord
from wattworth.valuation.engines.tariff import MONTHS, Block, Peak, Tariff, Tiers


class Calendar:
    """Each step's place on the local clock. Billing months count from the year's first."""

    def __init__(self, load: TimeSeries) -> None:
        times = load.local_times()
        dates = times.astype("datetime64[D]")
        self.step_minutes = load.step_minutes
        self.of_year = load.months().astype(np.int64) % MONTHS
        self.order = ((self.of_year[0] + np.arange(MONTHS)) % MONTHS).tolist()
        """Each billing month as a month of the year, with January as 0."""
        self.months = (self.of_year - self.of_year[0]) % MONTHS
        hours = np.bincount(self.months, minlength=MONTHS) * load.step_hours
        self.days = np.round(hours / 24).astype(np.float64)
        self.weekend = (~np.is_busday(dates)).astype(np.int64)
        self.minutes = (times - dates).astype(np.int64) // 60

    def periods(self, schedules: Integers) -> Integers:
        """Look up each step in [weekday or weekend, month, hour]."""
        return np.asarray(schedules[self.weekend, self.of_year, self.minutes // 60])

    def windows(self, minutes: float) -> Integers:
        """Group the steps into demand windows [window, step], which keep to the clock."""
        size = max(int(minutes // self.step_minutes), 1)
        first = -(self.minutes[0] // self.step_minutes) % size
        return np.arange(first, len(self.months) - size + 1, size)[:, None] + np.arange(size)

    def monthly(self, amount: float, unit: str) -> Floats:
        """Spread a charge by the day, month or year over the months."""
        if unit == "$/day":
            return amount * self.days
        return np.full(MONTHS, amount / MONTHS if unit == "$/year" else amount)


def lay_out(given: SiteTariff, year: Year, calendar: Calendar) -> Tariff:
    """Write any tariff in the engine's terms."""
    flat = np.ones(len(year.load))
    tariff = Tariff(
        year.load.step_hours,
        calendar.months,
        year.import_prices.per_kwh()
        if year.import_prices
        else flat * (given.import_price_per_kwh or 0),
        year.export_prices.per_kwh()
        if year.export_prices
        else flat * (given.export_price_per_kwh or 0),
        net_metering=given.nets,
        surplus_price=given.export_price_per_kwh or 0.0,
    )
    record = given.record or _as_record(given)
    tariff = replace(tariff, peaks=_peaks(record, calendar))
    if not year.import_prices:
        schedules = np.array([record.energyweekdayschedule, record.energyweekendschedule])
        blocks = _blocks(record, calendar, schedules)
        for block in blocks:
            tariff.buy[block.steps] = block.tiers.rates[0]
        if given.export_prices is None and given.export_price_per_kwh is None:
            rates = np.array([tiers[0].sell for tiers in record.energyratestructure])
            tariff.sell[:] = rates[calendar.periods(schedules)]
        tariff = replace(tariff, blocks=blocks)
    return _with_standing_charges(tariff, record, calendar)


def _as_record(given: SiteTariff) -> UrdbRecord:
    always = [[0] * 24] * MONTHS
    return UrdbRecord(
        energyratestructure=[[Tier(rate=given.import_price_per_kwh or 0)]],
        energyweekdayschedule=always,
        energyweekendschedule=always,
        flatdemandstructure=[[Tier(rate=given.demand_charge_per_kw)]],
        fixedmonthlycharge=given.fixed_charge_per_month,
    )


def _tiers(tiers: list[Tier], extent: float = 1, scale: float = 1, extra: float = 0) -> Tiers:
    starts = np.array([0.0, *(tier.max for tier in tiers[:-1])]) * extent
    return Tiers(starts, np.array([tier.rate + tier.adj for tier in tiers]) * scale + extra)


def _blocks(record: UrdbRecord, calendar: Calendar, schedules: Integers) -> list[Block]:
    periods, order = calendar.periods(schedules), calendar.order
    keys = [
        (month, p)
        for month in range(MONTHS)
        for p in np.unique(schedules[:, order[month]]).tolist()
    ]
    blocks = []
    for month, period in keys:
        tiers = record.energyratestructure[period]
        extent = calendar.days[month] if "daily" in (tiers[0].unit or "").lower() else 1
        fuel = record.fueladjustmentsmonthly[order[month]]
        steps, heir = np.flatnonzero((calendar.months == month) & (periods == period)), None
        if month + 1 < MONTHS:
            heir = keys.index(
                (month + 1, _successor(period, schedules[:, order[month : month + 2]]))
            )
        blocks.append(Block(month, steps, _tiers(tiers, extent, extra=fuel), heir))
    return blocks


def _successor(period: int, two_months: Integers) -> int:
    """Credit stays in its period, or else goes to the one that takes over most of its hours."""
    now, following = two_months[[0] * 5 + [1] * 2].transpose(1, 0, 2)
    return period if period in following else int(np.bincount(following[now == period]).argmax())


def _peaks(record: UrdbRecord, calendar: Calendar) -> list[Peak]:
    windows, order = calendar.windows(record.demandwindow), calendar.order
    months = calendar.months[windows[:, 0]]

    def priced(tiers: list[Tier], unit: str, month: int) -> Tiers:
        return _tiers(tiers, scale=calendar.days[month] if "daily" in unit.lower() else 1)

    peaks = []
    for month in range(MONTHS if record.flatdemandstructure else 0):
        period = record.flatdemandmonths[order[month]] if record.flatdemandmonths else 0
        tiers = priced(record.flatdemandstructure[period], record.flatdemandunit, month)
        peaks.append(Peak(month, windows[months == month], tiers, _ratchet(record, order, month)))
    if not any(peak.tiers.rates.any() for peak in peaks):
        peaks = []
    if record.demandratestructure:
        schedules = np.array([record.demandweekdayschedule, record.demandweekendschedule])
        periods = calendar.periods(schedules)[windows[:, 0]]
        for month, period in np.unique([months, periods], axis=1).T.tolist():
            tiers = priced(record.demandratestructure[period], record.demandrateunit, month)
            if tiers.rates.any():
                peaks.append(Peak(month, windows[(months == month) & (periods == period)], tiers))
    return peaks


def _ratchet(record: UrdbRecord, order: list[int], month: int) -> tuple[tuple[int, float], ...]:
    """Look back over the one year as if it had been the same the year before."""
    # Records give these shares both as fractions and in percent.
    own, lookback = (
        share / 100 if share > 1 else share
        for share in (record.demandratchetpercentage[order[month]], record.lookbackpercent)
    )
    shares = {}
    for ago in range(1, MONTHS):
        earlier = (month - ago) % MONTHS
        counts = record.lookbackmonths[order[earlier]] or not any(record.lookbackmonths)
        shares[earlier] = max(own, lookback * (counts and ago <= (record.lookbackrange or MONTHS)))
    return tuple((earlier, share) for earlier, share in shares.items() if share)


def _with_standing_charges(tariff: Tariff, record: UrdbRecord, calendar: Calendar) -> Tariff:
    """Later versions of the database state a charge's unit; earlier ones have a field for each."""
    fixed = calendar.monthly(record.fixedmonthlycharge, "$/month")
    if record.fixedchargefirstmeter is not None:
        fixed = calendar.monthly(record.fixedchargefirstmeter, record.fixedchargeunits)
    monthly, annual = calendar.monthly(record.minmonthlycharge, "$/month"), record.annualmincharge
    if record.mincharge and record.minchargeunits == "$/year":
        annual = record.mincharge
    elif record.mincharge:
        monthly = calendar.monthly(record.mincharge, record.minchargeunits)
    minimum = monthly if monthly.any() else None
    return replace(tariff, fixed=fixed, monthly_minimum=minimum, annual_minimum=annual or None)
