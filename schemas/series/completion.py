"""Making up the days that a series lacks, from like days that it has."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.timeseries import TimeSeries, a_year_after
from wattworth.schemas.series.zones import offset_name, standard_offset, zone

FEW_DAYS = 5
"""The days that a year may lack and still be completed unasked."""
LEAST_DAYS = 270
"""Nine months: the least that `complete_year` makes a year of."""

_DAY, _YEAR_DAYS = 86_400, 365.2425
_SOLSTICE = -10.5
"""The December solstice of 1969, in days from 1970."""
_CANDIDATES = 3
# What counts against a day as a stand-in, as so many days further away in the season.
_OTHER_WEEKDAY, _OTHER_KIND, _EACH_USE = 7, 1000, 14


class Completed(NamedTuple):
    """A series with its missing days made up."""

    series: TimeSeries
    sources: Integers
    """For each interval, the one whose value it has: itself, unless it was made up."""
    warnings: tuple[str, ...] = ()

    @property
    def made_up(self) -> NDArray[np.bool_]:
        """Say of each interval whether it was made up."""
        return np.not_equal(self.sources, np.arange(len(self.sources)))


def whole_year(load: TimeSeries, complete_year: bool = False, field: str = "load") -> Completed:
    """Complete a load that is short of a year. A ValueError says that it lacks too much."""
    if load.hours >= 8760:
        return Completed(load, np.arange(len(load)))
    check_enough(load, complete_year)
    before, count = _year_around(load)
    values = np.full(count, np.nan)
    values[before : before + len(load)] = load.values
    start = load.start - before * timedelta(minutes=load.step_minutes)
    year = replace(load, start=start, values=values)
    sources = like_days(year)
    words = f"{field} lacks {listed(year, np.isnan(values))}, made up from like days: those of the"
    words += " same kind (weekday, Saturday or Sunday) that are near in the season."
    if not _has_days(load, 365 - FEW_DAYS):
        words += (
            " This can bias the answer: heating, cooling and peaks that only those months have are "
            "missing from it."
        )
    return Completed(replace(year, values=values[sources]), sources, (words,))


def filled(series: TimeSeries) -> Completed:
    """Fill a load's gaps, which are NaN. A ValueError says that no day is whole."""
    sources, gaps = like_days(series), np.isnan(series.values)
    words = f"The gaps, {listed(series, gaps)}, were made up from like days."
    if gaps.sum() * series.step_hours > 24 * FEW_DAYS + 1:
        words += " So many can bias an answer."
    return Completed(replace(series, values=series.values[sources]), sources, (words,))


def check_enough(series: TimeSeries, complete_year: bool) -> None:
    """Raise a ValueError if a series lacks more of a year than may be made up."""
    if _has_days(series, LEAST_DAYS if complete_year else 365 - FEW_DAYS):
        return
    if _has_days(series, LEAST_DAYS):
        advice = "Set complete_year to make up the rest from like days"
    else:
        advice = f"Even complete_year needs nine months ({LEAST_DAYS} days)"
    raise ValueError(
        f"must cover a whole year, or lack at most {FEW_DAYS} days; it covers "
        f"{series.hours / 24:.4g} days, {series.span()}. {advice}"
    )


def _has_days(series: TimeSeries, days: int) -> bool:
    return series.hours >= 24 * days - 1  # A change of the clocks may take an hour.


def _year_around(load: TimeSeries) -> tuple[int, int]:
    """Return the steps to add before a load, and those of its year: whole months if it fits."""
    local, step = load.start.astimezone(zone(load.timezone)), timedelta(minutes=load.step_minutes)
    month = datetime(local.year, local.month, 1, tzinfo=local.tzinfo)
    for first in (month.replace(month=1), month, local):
        begin, end = (moment.astimezone(UTC) for moment in (first, a_year_after(first)))
        before, count = (load.start - begin) // step, max(end - begin, timedelta(365)) // step
        if before + len(load) <= count:
            break
    return before, count


def like_days(series: TimeSeries, by_sun: bool = False) -> Integers:
    """Return for each interval itself or, if it is NaN, the same time of a like day.

    Whole days are copied, since an average of days has no peaks. A load keeps to the local clock
    and the week. Output `by_sun` keeps to standard time, and to days when the sun is as high.
    """
    if by_sun:
        standard = standard_offset(series.timezone, int(series.start.timestamp()))
        series = replace(series, timezone=offset_name(standard))
    step, lacking = 60 * series.step_minutes, np.isnan(series.values)
    dates, seconds = np.divmod(series.local_times().astype(np.int64), _DAY)
    days, firsts, day_of = np.unique(dates, return_index=True, return_inverse=True)
    totals = np.bincount(day_of, series.values)
    whole = np.flatnonzero((np.bincount(day_of) == _DAY // step) & ~np.isnan(totals))
    if not len(whole):
        raise ValueError("no day is whole, so there is none to copy")
    wanted = np.flatnonzero(np.isnan(totals))
    stand_in, used = np.zeros(len(days), np.int64), np.zeros(len(whole))
    for day in wanted.tolist():
        unlike = _unlikeness(int(days[day]), days[whole], by_sun) + used
        nearest = unlike.argsort(kind="stable")[:_CANDIDATES]
        nearest = nearest[unlike[nearest] < unlike[nearest[0]] + _OTHER_KIND / 2]
        # The middle one by energy is seldom a holiday or a heat wave.
        chosen = nearest[totals[whole[nearest]].argsort(kind="stable")[len(nearest) // 2]]
        stand_in[day] = firsts[whole[chosen]]
        used[chosen] += _EACH_USE
    return np.where(lacking, stand_in[day_of] + seconds // step, np.arange(len(series)))


def _unlikeness(day: int, others: Integers, by_sun: bool) -> Floats:
    if by_sun:
        return np.abs(_apart(others - _SOLSTICE) - _apart(np.array([day - _SOLSTICE])))
    own, theirs = (day + 3) % 7, (others + 3) % 7  # Monday is 0.
    other_kind = np.maximum(theirs, 4) != max(own, 4)
    weekly: Integers = _OTHER_WEEKDAY * (theirs != own) + _OTHER_KIND * other_kind
    return _apart(others - float(day)) + weekly


def _apart(days: NDArray[np.floating]) -> Floats:
    """Measure differences in days round the year."""
    return np.abs((days.astype(np.float64) + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)


def listed(series: TimeSeries, chosen: NDArray[np.bool_]) -> str:
    """Say, for a message, how much time some intervals come to, and in which months."""
    hours = float(chosen.sum()) * series.step_hours
    amount, unit = (hours, "hour") if hours < 23 else (hours / 24, "day")
    figure = f"{round(amount, 1):g}"
    months = [f"{month:%B %Y}" for month in np.unique(series.months()[chosen]).tolist()]
    names = " and ".join(filter(None, [", ".join(months[:-1]), months[-1]]))
    return f"{figure} {unit}{'' if figure == '1' else 's'} of {names}"
