"""A regular series in memory, with its unit and its calendar."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series import units
from wattworth.schemas.series.zones import standard_offset, utc_offsets, zone

STEPS_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)
FIRST_YEAR, LAST_YEAR = 1900, 2200
MAX_VALUES = 10_000_000
MAX_MAGNITUDE = 1e12


@dataclass(frozen=True, eq=False)
class History:
    """Values on dates, perhaps irregular."""

    instants: Integers
    """Rising Unix times."""
    values: Floats
    timezone: str = "UTC"
    warnings: tuple[str, ...] = ()
    """Those of the upload that it came from."""

    def local_times(self) -> NDArray[np.datetime64]:
        """Return the dates on the local clock, to the second."""
        return (self.instants + utc_offsets(self.timezone, self.instants)).astype("datetime64[s]")

    def averaged(self, period: Literal["D", "M", "Y"]) -> "History":
        """Take the mean of each day, month or year, leaving out a partial one at either end."""
        times = self.local_times()
        periods, index = np.unique(times.astype(f"datetime64[{period}]"), return_inverse=True)
        means = np.bincount(index, self.values) / np.bincount(index)
        starts, ends = (edges.astype("datetime64[s]") for edges in (periods, periods + 1))
        # Markets close for weekends and holidays, so a few days may be missing from a whole month.
        step = np.median(np.diff(self.instants)) if len(times) > 1 else 0
        slack = np.timedelta64(round(max(1.1 * step, 0 if period == "D" else 5 * 86_400)), "s")
        whole = (times[0] - starts < slack) & (ends - times[-1] <= slack)
        return History(starts[whole].astype(np.int64), means[whole])


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values over equal intervals with no gap. Each timestamp marks an interval's start."""

    start: datetime
    """In UTC."""
    step_minutes: int
    unit: units.Unit
    values: Floats
    timezone: str = "UTC"
    """Where days and months begin."""
    typical: bool = False
    """Whether it is 365 days from New Year in standard time, and stands for any year."""
    warnings: tuple[str, ...] = ()
    """Those of the upload that it came from."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def step_hours(self) -> float:
        """Return the length of an interval."""
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        """Return the length of the series."""
        return len(self) * self.step_hours

    @property
    def years(self) -> float:
        """Return the length in years: whole ones if it is that, leap days or not."""
        whole = round(self.hours / 8760)
        return (
            whole if 0 <= self.hours / 24 - 365 * whole <= (whole + 3) // 4 else self.hours / 8760
        )

    @property
    def end(self) -> datetime:
        """Return the end of the last interval, in UTC."""
        return self.start + timedelta(minutes=len(self) * self.step_minutes)

    def span(self) -> str:
        """Say, for a message, what time the series covers."""
        start, end = (moment.astimezone(zone(self.timezone)) for moment in (self.start, self.end))
        return f"{start.isoformat(timespec='minutes')} to {end.isoformat(timespec='minutes')}"

    def per_mwh(self) -> Floats:
        """Return prices per MWh."""
        return self.values * units.PER_MWH[self.unit]

    def per_kwh(self) -> Floats:
        """Return prices per kWh."""
        return self.values * (units.PER_MWH[self.unit] / 1000)

    def kw(self) -> Floats:
        """Return the mean power in each interval."""
        if self.unit in units.KWH:
            return self.values * (units.KWH[self.unit] / self.step_hours)
        return self.values * units.KW[self.unit]

    def as_history(self) -> History:
        """Return the values with the starts of their intervals."""
        steps = np.arange(len(self), dtype=np.int64)
        instants = int(self.start.timestamp()) + 60 * self.step_minutes * steps
        return History(instants, self.values, self.timezone, self.warnings)

    def local_times(self) -> NDArray[np.datetime64]:
        """Return each interval's start on the local clock, to the second."""
        return self.as_history().local_times()

    def months(self) -> NDArray[np.datetime64]:
        """Return each interval's local year and month; `.astype(int) % 12` is 0 in January."""
        return self.local_times().astype("datetime64[M]")

    def refined(self, step_minutes: int) -> Self:
        """Split each interval evenly into shorter ones."""
        parts = self.step_minutes // step_minutes
        values = np.repeat(self.values / parts if self.unit in units.KWH else self.values, parts)
        return replace(self, step_minutes=step_minutes, values=values)

    def in_year(self, year: int) -> Self:
        """Lay a typical year on a real one."""
        start = self.start.replace(year=year - (self.start.month == 12))
        return self.laid_on(start, start.replace(year=start.year + 1), self.step_minutes)

    def laid_on(self, start: datetime, end: datetime, step_minutes: int) -> Self:
        """Lay a typical year on a real span by its own clock; 29 February repeats the 28th."""
        fine, step = self.refined(step_minutes), 60 * step_minutes
        clock = np.arange(int(start.timestamp()), int(end.timestamp()), step) + self.new_year_offset
        years = clock.astype("datetime64[s]").astype("datetime64[Y]")
        seconds = clock - years.astype("datetime64[s]").astype(np.int64)
        leap = ((years + 1).astype("datetime64[D]") - years).astype(np.int64) == 366
        seconds -= 86_400 * (leap & (seconds >= 59 * 86_400))
        return replace(fine, start=start, values=fine.values[seconds // step], typical=False)

    @property
    def new_year_offset(self) -> int:
        """Return how far ahead of UTC a typical year's clock is."""
        new_year = datetime((self.start + timedelta(days=1)).year, 1, 1, tzinfo=UTC)
        return int((new_year - self.start).total_seconds())

    def whole_years(self) -> list[Self]:
        """Cut out whole years: calendar years, unless counting from the start gives more."""
        local = self.start.astimezone(zone(self.timezone))
        new_year = datetime(local.year, 1, 1, tzinfo=local.tzinfo)
        if new_year < local:
            new_year = new_year.replace(year=local.year + 1)
        return max(self._years_from(new_year), self._years_from(local), key=len)

    def _years_from(self, first: datetime) -> list[Self]:
        step = timedelta(minutes=self.step_minutes)
        years = []
        while (last := a_year_after(first)) <= self.end:
            begin, end = ((moment.astimezone(UTC) - self.start) // step for moment in (first, last))
            start = self.start + begin * step
            years.append(replace(self, start=start, values=self.values[begin:end]))
            first = last
        return years


def a_year_after(moment: datetime) -> datetime:
    """Return the same date and time a year on; after 29 February, that is 1 March."""
    if (moment.month, moment.day) == (2, 29):
        moment += timedelta(days=1)
    return moment.replace(year=moment.year + 1)


def align(**named: TimeSeries) -> list[TimeSeries]:
    """Bring series that cover the same time to one step. A ValueError names those that differ."""
    first_name, first = min(named.items(), key=lambda item: item[1].typical)
    step = math.gcd(*(series.step_minutes for series in named.values()))
    aligned = []
    for name, series in named.items():
        hint = ""
        if series.typical and (series.start, series.end) != (first.start, first.end):
            # Only if both keep the same time can the typical year's zone be trusted.
            if series.new_year_offset == standard_offset(
                first.timezone, int(first.start.timestamp())
            ):
                series = series.laid_on(first.start, first.end, step)
            hint = ". A typical year fits any dates, but only if both have the same `timezone`"
        if (series.start, series.end) != (first.start, first.end):
            raise ValueError(
                f"{name} covers {series.span()}, but {first_name} covers {first.span()}; "
                f"they must cover the same time{hint}"
            )
        aligned.append(series.refined(step))
    return aligned
