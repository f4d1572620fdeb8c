"""Each step of a load's year, on the local clock."""

from functools import cached_property

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site.periods import HOLIDAY, holidays_in
from wattworth.valuation.engines.tariff import MONTHS


class Calendar:
    """Billing months count from the one after the true-up, or else from the data's first."""

    def __init__(
        self, load: TimeSeries, true_up_month: int | None = None, holidays: str | None = None
    ) -> None:
        times = load.local_times()
        dates = times.astype("datetime64[D]")
        self.step_minutes, self.start = load.step_minutes, load.start
        self.of_year = times.astype("datetime64[M]").astype(np.int64) % MONTHS
        first = self.of_year[0] if true_up_month is None else true_up_month
        self.order: list[int] = ((first + np.arange(MONTHS)) % MONTHS).tolist()
        """Each billing month as a month of the year, with January as 0."""
        self.months = (self.of_year - first) % MONTHS
        self.steps = [np.flatnonzero(self.months == month) for month in range(MONTHS)]
        self.days = np.round(np.array([len(own) for own in self.steps]) * load.step_hours / 24)
        self.weekdays = (dates.astype(np.int64) + 3) % 7
        """From Monday as 0, and `HOLIDAY` for a public holiday."""
        if holidays:
            years = range(load.start.year - 1, load.end.year + 2)
            free = np.array([day for year in years for day in holidays_in(holidays, year)], "M8[D]")
            self.weekdays[np.isin(dates, free)] = HOLIDAY
        self.minutes = (times - dates).astype(np.int64) // 60
        self._windows: dict[int, list[Integers]] = {}

    @cached_property
    def _in_schedules(self) -> Integers:
        return np.asarray(((self.weekdays > 4) * MONTHS + self.of_year) * 24 + self.minutes // 60)

    def periods(self, schedules: Integers) -> Integers:
        """Look up each step in [weekday or weekend, month, hour]."""
        return np.asarray(schedules.ravel()[self._in_schedules])

    @cached_property
    def hours(self) -> Integers:
        """Number each step by its hour on the clock."""
        starts = self.minutes % 60 < self.step_minutes
        return np.asarray(np.cumsum(starts) - starts[0])

    def windows(self, minutes: float) -> list[Integers]:
        """Group the steps into each month's demand windows [window, step], on the clock."""
        size = max(int(minutes // self.step_minutes), 1)
        if size not in self._windows:
            first = -(self.minutes[0] // self.step_minutes) % size
            every = np.arange(first, len(self.months) - size + 1, size)[:, None] + np.arange(size)
            self._windows[size] = [every[self.months[every[:, 0]] == m] for m in range(MONTHS)]
        return self._windows[size]

    def monthly(self, amount: float, unit: str) -> Floats:
        """Spread a charge by the day, month or year over the months."""
        if unit == "$/day":
            return np.asarray(amount * self.days)
        return np.full(MONTHS, amount / MONTHS if unit == "$/year" else amount)
