"""Laying a request's tariff on the calendar of its load."""

from collections.abc import Hashable, Iterator
from datetime import timedelta
from typing import Literal

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.site import SiteTariff, Year
from wattworth.schemas.site.periods import OUTSIDE, timetable
from wattworth.valuation.engines.tariff import MONTHS, Block, Netting, Peak, Tariff, Tiers, run_of
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.records import RecordTerms

_NETTING: dict[str, Netting] = {"net_metering": "kwh", "net_metering_money": "money"}


def _one_rate(rate: float) -> Tiers:
    return Tiers(np.zeros(1), np.array([rate], float))


class TypedTerms:
    """A typed tariff's charges, in the form of a record's. The last period is what lies outside."""

    by_demand = False

    def __init__(self, given: SiteTariff, calendar: Calendar) -> None:
        self._given, self._calendar = given, calendar
        table = timetable(given.periods)
        table[table == OUTSIDE] = len(given.periods)
        self.periods = table[calendar.of_year, calendar.weekdays, calendar.minutes // 15]
        self.weeks = table.reshape(MONTHS, -1)
        self.present: list[list[int]] = [np.unique(week).tolist() for week in self.weeks]

    def prices(self, name: str, outside: Floats | float) -> Floats:
        """Return each step's price: its period's, if that has one."""
        own = np.array([*(getattr(period, name) for period in self._given.periods), None], float)
        return np.where(np.isnan(own)[self.periods], outside, own[self.periods])

    def season(self, month: int) -> Hashable:
        """Return nothing: a period's prices are the same in every month."""
        return None

    def tiers(self, month: int, period: int) -> tuple[Tiers, Floats]:
        """Return a period's one tier, and its sell rate."""
        owners = [*self._given.periods[period : period + 1], self._given]
        buy, sell = (
            next((price for own in owners if (price := getattr(own, name)) is not None), 0.0)
            for name in ("import_price_per_kwh", "export_price_per_kwh")
        )
        return _one_rate(buy), np.array([sell], float)

    def peaks(self) -> list[Peak]:
        """List the charge on each month's peak, and those on each period's."""
        given, peaks = self._given, []
        for month, steps in enumerate(self._calendar.steps):
            if given.demand_charge_per_kw:
                peaks.append(Peak(month, steps[:, None], _one_rate(given.demand_charge_per_kw)))
            for index, period in enumerate(given.periods):
                if period.demand_charge_per_kw and len(own := steps[self.periods[steps] == index]):
                    peaks.append(Peak(month, own[:, None], _one_rate(period.demand_charge_per_kw)))
        return peaks

    def standing(self) -> tuple[Floats, Floats | None, float | None]:
        """Return the fixed charges; there is no minimum."""
        return np.full(MONTHS, self._given.fixed_charge_per_month), None, None


def lay_out(
    given: SiteTariff, year: Year, calendar: Calendar, power_factor: float, metered_minutes: int
) -> Tariff:
    """Write any tariff in the engine's terms. `metered_minutes` is the load's step as it came."""
    rule, record = given.rule, given.record
    terms = RecordTerms(record, calendar, power_factor) if record else TypedTerms(given, calendar)
    buy, sell = np.zeros((2, len(year.load)))
    sell += year.export_prices.per_kwh() if year.export_prices else given.export_price_per_kwh or 0
    blocks = [] if year.import_prices else _blocks(given, terms, calendar)
    if isinstance(terms, TypedTerms):
        sell = terms.prices("export_price_per_kwh", sell)
        if year.import_prices:
            buy = _retail(given, terms.prices("import_price_per_kwh", year.import_prices.per_kwh()))
            sell = buy if rule == "net_metering_money" and not given.prices_exports else sell
    for block in blocks:
        steps = run_of(block.steps)
        buy[steps] = block.tiers.rates[0]
        if block.sell:
            sell[steps] = block.sell.rates[0]
    sold = [block.sell for block in blocks if block.sell]
    if sold and rule != "net_metering_money" and all(tiers.is_flat for tiers in sold):
        blocks = [block._replace(sell=None) for block in blocks]
    is_hourly = rule == "net_metering_hourly" and calendar.step_minutes < 60
    optional: Literal["optional", "none"] = "optional" if given.export_while_importing else "none"
    return Tariff(
        year.load.step_hours,
        calendar.months,
        buy,
        sell,
        blocks,
        [*terms.peaks(), *_coincident(given, calendar, metered_minutes)],
        *terms.standing(),
        netting=_NETTING.get(rule, "none"),
        surplus_price=given.export_price_per_kwh or 0.0,
        hours=calendar.hours if is_hourly else None,
        second_meter="all" if rule == "buy_all_sell_all" else optional,
    )


def _retail(given: SiteTariff, prices: Floats) -> Floats:
    return (prices + given.fee_per_kwh) * (1 + given.vat)


def _rates(given: SiteTariff, tiers: Tiers, sell_rates: Floats) -> tuple[Tiers, Tiers | None]:
    """Return a period's tiers for imports, and for exports unless these are priced otherwise."""
    tiers, rule = Tiers(tiers.starts, _retail(given, tiers.rates), tiers.hours), given.rule
    if given.export_prices or rule == "net_metering":
        return tiers, None
    if given.record and given.export_price_per_kwh is not None:
        return tiers, _one_rate(given.export_price_per_kwh)
    at_retail = rule == "net_metering_money" and not given.prices_exports
    return tiers, tiers if at_retail else Tiers(tiers.starts, sell_rates, tiers.hours)


def _blocks(given: SiteTariff, terms: RecordTerms | TypedTerms, calendar: Calendar) -> list[Block]:
    present = [terms.present[month] for month in calendar.order]
    places = {key: at for at, key in enumerate((m, p) for m in range(MONTHS) for p in present[m])}
    blocks, rates = [], {}
    for month, period in places:
        if (key := (terms.season(month), period)) not in rates:
            rates[key] = _rates(given, *terms.tiers(month, period))
        (tiers, sell), steps, heir = rates[key], calendar.steps[month], None
        if len(present[month]) > 1:
            steps = steps[terms.periods[steps] == period]
        if month + 1 < MONTHS:
            after = period
            if period not in present[month + 1]:
                after = _successor(period, terms.weeks[calendar.order[month : month + 2]])
            heir = places[month + 1, after]
        blocks.append(Block(month, steps, tiers, heir, sell, month if terms.by_demand else None))
    return blocks


def _successor(period: int, weeks: Integers) -> int:
    """Credit whose period ends goes to the one that takes over most of its hours."""
    return int(np.bincount(weeks[1][weeks[0] == period]).argmax())


def _coincident(given: SiteTariff, calendar: Calendar, metered_minutes: int) -> Iterator[Peak]:
    """Each is billed in the month of its last interval."""
    step = timedelta(minutes=calendar.step_minutes)
    for peak in given.coincident_peaks:
        firsts = np.unique([(start - calendar.start) // step for start in peak.starts])
        windows = firsts[:, None] + np.arange(
            (peak.minutes or metered_minutes) // calendar.step_minutes
        )
        windows = np.minimum(windows, len(calendar.months) - 1)
        month = int(calendar.months[firsts[-1]])
        yield Peak(month, windows, _one_rate(peak.charge_per_kw), part="coincident")
