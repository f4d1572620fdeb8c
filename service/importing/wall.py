"""Each row's time as the clock on the wall shows it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.timeseries import FIRST_YEAR, LAST_YEAR
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import stamps
from wattworth.service.importing.faults import choose, quoted, unreadable
from wattworth.service.importing.layout import ENDING, Layout
from wattworth.service.importing.numbers import parse_count
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.stamps import Clock, Date
from wattworth.service.importing.table import Table

DAY = 86_400
TYPICAL_YEAR = 2023
"""Where a year of no particular date is put until it meets a calendar."""
_PERIODS_IN_A_DAY = {
    3600: (23, 24, 25),
    1800: (46, 48, 50),
    900: (92, 96, 100),
    300: (276, 288, 300),
}

Parsed = TypeVar("Parsed")


@dataclass
class WallTimes:
    """Local times, not yet placed in a zone."""

    days: Integers
    """From 1970."""
    seconds: Integers
    """From that day's midnight."""
    offsets: Floats
    """Seconds ahead of UTC where a row says so, else NaN."""
    typical: bool = False
    counted: bool = False
    """Whether they come from period numbers, which may count elapsed time across a clock change."""
    interval: str | None = None
    """Where in its interval a time lies, if anything says."""

    @property
    def wall(self) -> Integers:
        """Return the times as seconds from 1970, as if the wall clock showed UTC."""
        return self.days * DAY + self.seconds


def _parsed(table: Table, column: int, parse: Callable[[str], Parsed | None]) -> list[Parsed]:
    found = []
    for index, cell in enumerate(table.cells(column)):
        if (item := parse(cell)) is None:
            raise unreadable(f"{table.where(index)} has {quoted(cell)} where a time belongs")
        found.append(item)
    return found


def wall_times(
    table: Table, layout: Layout, profile: Profile, options: UploadOptions, warnings: list[str]
) -> WallTimes:
    """Read every row's time."""
    dates, clocks = _dates(table, layout)
    if layout.clock is not None:
        clocks = list(_parsed(table, layout.clock, stamps.parse_clock))
    seconds = np.array([clock.seconds if clock else 0 for clock in clocks], np.int64)
    offsets = np.array([clock and clock.offset for clock in clocks], np.float64)
    if layout.zone is not None:
        offsets = np.array(list(map(stamps.parse_offset, table.cells(layout.zone))), np.float64)
    ranged = stamps.is_range(table.cells(layout.finest)[0])
    if len(np.unique(offsets)) > 5 and not (offsets > 0).any():
        offsets[:], ranged = np.nan, True  # In 13:00-14:00, the second time is no offset.
    for index in np.flatnonzero(np.abs(offsets) > 14 * 3600)[:1].tolist():
        raise unreadable(f"{table.where(index)} is more than 14 hours from UTC")

    dates = _without_years(dates) if _is_stitched(dates) else dates
    usual = profile.date_order
    if not (options.date_order or usual) and (seconds.any() or layout.finest != layout.stamp):
        usual = _unbroken_order(dates, warnings)
    days = _days(table, dates, options.date_order, usual)
    _mend_closing_midnights(days, seconds)
    typical = min(dates[0].parts) < 0
    said = "end" if layout.finest in table.find(ENDING) else None
    interval = "start" if ranged else options.interval or said or profile.interval
    times = WallTimes(days, seconds, offsets, typical, interval=interval)
    if layout.hour is not None or layout.period is not None:
        _add_numbered(times, table, layout, options.interval or said)
    if times.interval is None and (
        2 * (times.seconds % 60 == 59).sum() > len(days) or DAY in seconds
    ):
        times.interval = "start" if 0 in seconds else "end"
    # Spreadsheets and loggers miss the minute by a second or two.
    near = np.abs((times.seconds + 30) % 60 - 30) <= 2
    times.seconds[near] = (times.seconds[near] + 30) // 60 * 60
    return times


def _unbroken_order(dates: list[Date], warnings: list[str]) -> str | None:
    """Of a few days' dates that fit either order, return the one in which no day is missing."""
    distinct = set(dates)
    # Twelve may be one day from each month.
    if not 2 < len(distinct) < 12 or any(date.order in ("ymd", ".") for date in distinct):
        return None
    days = {order: {date.day(order, TYPICAL_YEAR) for date in distinct} for order in ("dmy", "mdy")}
    if any(None in each for each in days.values()):
        return None
    for order, numbers in days.items():
        if np.ptp(np.array(list(numbers))) == len(distinct) - 1:
            warnings.append(
                f"The dates were read in the order {order}, in which the days follow one another. "
                "If that is wrong, set `date_order`."
            )
            return order
    return None


def _mend_closing_midnights(days: Integers, seconds: Integers) -> None:
    """Where 00:00 comes last in every day under that day's own date, it is 24:00."""
    midnights = np.flatnonzero(seconds == 0)
    if len(midnights) and midnights[0] and np.sign(np.diff(days * DAY + seconds)).sum() > 0:
        before = midnights - 1
        if ((days[before] == days[midnights]) & (seconds[before] >= DAY - 3600)).all():
            seconds[midnights] = DAY


def _dates(table: Table, layout: Layout) -> tuple[list[Date], list[Clock | None]]:
    if layout.stamp is not None:
        written = table.mostly(layout.stamp, stamps.parse_stamp)
        pairs = _parsed(table, layout.stamp, stamps.parse_stamp if written else stamps.parse_serial)
        return [date for date, _ in pairs], [clock for _, clock in pairs]
    count = len(table.rows)
    years, months, days = (
        [default] * count
        if column is None
        else _parsed(table, column, lambda cell: parse_count(cell) or stamps.month_number(cell))
        for column, default in ((layout.year, -1), (layout.month, 1), (layout.day, 1))
    )
    return [Date(parts, "ymd") for parts in zip(years, months, days, strict=True)], [None] * count


def _is_stitched(dates: list[Date]) -> bool:
    """Recognise a typical year whose months are taken from different real years."""
    if len(dates) % 8760 or len(distinct := list(dict.fromkeys(dates))) != 365:
        return False
    year, month = (0, 1) if distinct[0].order == "ymd" else (2, 0)
    in_order = [date.parts[month] for date in distinct] == sorted(d.parts[month] for d in distinct)
    return in_order and len({date.parts[year] for date in distinct}) > 1


def _without_years(dates: list[Date]) -> list[Date]:
    return [
        Date((-1, *parts[1:]) if order == "ymd" else (*parts[:2], -1), order)
        for parts, order in dates
    ]


def _days(table: Table, dates: list[Date], given: str | None, usual: str | None) -> Integers:
    """Number the days, in the one order of day and month that the file allows."""
    distinct = list(dict.fromkeys(dates))
    unordered = [date for date in distinct if date.order != "ymd"]
    orders = [given] if given else ["dmy", "mdy", "ymd"] if unordered else ["ymd"]
    readings = {order: [date.day(order, TYPICAL_YEAR) for date in distinct] for order in orders}
    valid = {order: np.array(days) for order, days in readings.items() if None not in days}
    if not valid:
        nearest = min(readings.values(), key=lambda days: days.count(None))
        where = table.where(dates.index(distinct[nearest.index(None)]))
        raise unreadable(
            f"{where} has a date that does not exist" + (f" in the order {given}" if given else "")
        )
    in_sequence = {
        o for o, days in valid.items() if abs(np.sign(np.diff(days)).sum()) == len(days) - 1
    }
    if len(valid) > 1 and (in_sequence != {"ymd"} or min(unordered[0].parts) < 0):
        valid.pop("ymd", None)  # Two digits first are a year only if nothing else makes sense.
    if len({days.tobytes() for days in valid.values()}) > 1:
        usual = "dmy" if unordered[0].order == "." else usual
        if usual not in valid or "ymd" in valid:
            first = dates.index(unordered[0])
            cause = f"{table.where(first)} has a date that can be read in more than one order"
            raise choose("date_order", cause, valid)
        valid = {usual: valid[usual]}
    order, days = valid.popitem()
    if 0 < len(unordered) < len(distinct) and order not in in_sequence:
        where = table.where(dates.index(unordered[0]))
        raise unreadable(
            f"{where} spells its date unlike others, and the dates are out of order; "
            "a spreadsheet may have swapped days and months. Use the original file"
        )
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    for at in np.flatnonzero((years < FIRST_YEAR) | (years > LAST_YEAR))[:1].tolist():
        where = table.where(dates.index(distinct[at]))
        raise unreadable(f"{where} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    number = dict(zip(distinct, days.tolist(), strict=True))
    return np.array([number[date] for date in dates], np.int64)


def _add_numbered(times: WallTimes, table: Table, layout: Layout, said: str | None) -> None:
    """Take the time of day from hour, minute and period numbers."""
    hours, minutes, periods = (
        None if column is None else np.array(_parsed(table, column, parse_count), np.int64)
        for column in (layout.hour, layout.minute, layout.period)
    )
    if hours is not None and minutes is not None:
        times.seconds = 3600 * hours + 60 * minutes
        times.interval = times.interval or ("end" if hours.min() > 0 and 24 in hours else None)
        return
    if hours is not None and hours.max() <= 25 and (periods is None or periods.max() <= 12):
        times.seconds = 3600 * (hours - _first_number(hours, times.interval, said))
        if periods is not None and periods.any():
            times.seconds += 3600 // periods.max() * (periods - 1)
    elif (numbers := hours if periods is None else periods) is not None:
        numbers = numbers - _first_number(numbers, times.interval, said)
        times.seconds = numbers * _period_lengths(times.days, numbers + 1)
    times.counted, times.interval = True, "start"


def _first_number(numbers: Integers, interval: str | None, said: str | None) -> int:
    """Say whether a day's first period is number 0 or number 1."""
    if numbers.min() == 0:
        return int(said == "end")
    if interval == "end" or numbers.max() in (24, 25, 48, 50, 96, 100, 288, 300):
        return 1
    if interval == "start":
        return 0
    raise choose(
        "interval", "The period numbers may count from 0 (start) or 1 (end)", ("start", "end")
    )


def _period_lengths(days: Integers, numbers: Integers) -> Integers:
    """Tell each day's period length from how many it has. The last day may be cut short."""
    distinct, day_of = np.unique(days, return_inverse=True)
    most = np.zeros(len(distinct), np.int64)
    np.maximum.at(most, day_of, numbers)
    lengths = np.zeros(len(distinct), np.int64)
    for length, counts in _PERIODS_IN_A_DAY.items():
        lengths[np.isin(most, counts)] = length
    if not lengths.any():
        raise InvalidInput.at((), "No day has all its periods, so their length cannot be told")
    if len(lengths) > 1 and lengths[-2] and lengths[-1] > lengths[-2]:
        lengths[-1] = lengths[-2]
    lengths[lengths == 0] = lengths[lengths > 0].min()
    return lengths[day_of]
