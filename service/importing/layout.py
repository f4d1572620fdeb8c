"""Which of a table's columns tell the time."""

import re
from dataclasses import dataclass, replace

from wattworth.service.importing.columns import named_column
from wattworth.service.importing.faults import unreadable
from wattworth.service.importing.numbers import is_number, parse_count
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.stamps import parse_clock, parse_offset, parse_serial, parse_stamp
from wattworth.service.importing.table import Table

ENDING = r"(?<![a-z])(end(e|ing|time)?|bis|tot?|eind(tijd)?|fin[e]?|hasta|HE)(?![a-z])"
ENDING += r"|(?-i:[a-z]End)|ENDTIME"
IN_UTC = r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-])|(?-i:[a-z]UTC$)"
_YEAR = r"^(year|yr|jahr|ann[eé]e|a[nñ]o|anno|jaar|år)$"
_MONTH = r"^(month|mon?|monat|mois|m[eê]s|mese|maand)$"
_DAY = r"^(day|dy|tag|jour|d[ií]a|giorno|dag)$"
_HOUR = r"^((delivery|opr|trade)[ _]?)?(hour|hr|HE|stunde|heure|h?ora|uur|time)s?(?![a-z])|^hourend"
_MINUTE = r"^min(ut[eo]s?)?$"
_PERIOD = r"^((settlement|delivery|trading|opr)[ _]?)?(per[ií]odo?e?|interval|SP|PTU|ISP)(id)?$"
_TIMELIKE = r"time|dat[eaou]|year|month|period|epoch|unix|zeit|fecha|jahr|^ts$|^day$|^$"
_CLERICAL = r"revis|creat|updat|modif|publi|download|erstellt|ge(ä|ae)ndert"
_HOUR_LABEL = re.compile(r"(?i)(?:h|he|hr|hour|ora)? ?(\d{1,3})")


@dataclass(frozen=True)
class Layout:
    """Columns by their place. There is a `stamp`, or else a `month` and a `day`."""

    stamp: int | None = None
    """A date, perhaps with its time."""
    year: int | None = None
    month: int | None = None
    day: int | None = None
    clock: int | None = None
    hour: int | None = None
    minute: int | None = None
    period: int | None = None
    """A number counted through the day, or through the `hour`."""
    zone: int | None = None
    others: tuple[int, ...] = ()
    """Further columns that tell the time, and so are neither values nor locations."""

    @property
    def columns(self) -> set[int]:
        """Return every column that tells the time."""
        return {*self.others, *self.read}

    @property
    def read(self) -> list[int]:
        """Return the columns from which the time is read."""
        return [at for at in vars(self).values() if isinstance(at, int)]

    @property
    def finest(self) -> int:
        """Return the column that parts one interval from the next."""
        order = self.period, self.hour, self.clock, self.stamp, self.day, self.month
        return next(column for column in order if column is not None)


def find_layout(table: Table, profile: Profile, wanted: str | None) -> Layout:
    """Work out how a table tells the time."""
    every = range(len(table.names))

    def numbered(pattern: str) -> int | None:
        return next((at for at in table.find(pattern) if table.mostly(at, _is_count)), None)

    stamps = [at for at in every if _holds_stamps(table, at)]
    clocks = [at for at in every if table.mostly(at, parse_clock)]
    year, day, hour, minute, period = map(numbered, (_YEAR, _DAY, _HOUR, _MINUTE, _PERIOD))
    month = next(iter(table.find(_MONTH)), None)
    counts = [at for at in (year, month, day, hour, minute, period) if at is not None]
    zone = next((at for at in every if table.mostly(at, parse_offset)), None)
    layout = Layout(zone=zone, others=(*stamps, *clocks, *counts))

    clerical = table.find(_CLERICAL)
    stamps = [at for at in stamps if at not in clerical] or stamps
    clocks = [at for at in clocks if at not in clerical]
    if wanted is not None:
        stamps = [named_column(table, wanted, "time_column", stamps or list(every))]
    elif profile.time:
        stamps = table.find(profile.time) or stamps
    if timed := [at for at in stamps if _has_times(table, at)]:
        return replace(layout, stamp=_best(table, timed))
    if not stamps and month is not None and (day is not None or year is not None):
        layout = replace(layout, year=year, month=month, day=day)
    elif not stamps and not any(table.names) and _year_month_day(table):
        layout = replace(layout, year=0, month=1, day=2)
    elif (
        stamps := stamps
        or [at for at in table.find(_TIMELIKE) if table.mostly(at, parse_serial)][:1]
    ):
        layout = replace(layout, stamp=_best(table, stamps))
    else:
        raise unreadable(
            "No column of dates was found. Name it with `time_column`, or for values with no times "
            "set `start` and `step_minutes`"
        )
    if clocks:
        return replace(layout, clock=_best(table, clocks))
    if hour is None and period is None:
        period = _counter(table, layout.finest + 1)
    return replace(layout, hour=hour, minute=minute, period=period)


def _is_count(cell: str) -> bool:
    return parse_count(cell) is not None


def _holds_stamps(table: Table, column: int) -> bool:
    """A run of digits is a date only where one is expected; elsewhere it may be an id."""
    expected = column == 0 or (table.names[column] and column in table.find(_TIMELIKE))
    return table.mostly(column, lambda c: (expected or not c.isdigit()) and parse_stamp(c))


def _has_times(table: Table, column: int) -> bool:
    stamps = filter(None, map(parse_stamp, table.samples[column]))
    return any(clock and clock.seconds for _, clock in stamps)


def _best(table: Table, columns: list[int]) -> int:
    """Prefer starts to ends, and times that say their zone to those that do not."""
    ends, in_utc = table.find(ENDING), table.find(IN_UTC)

    def zoned(column: int) -> bool:
        stamp = parse_stamp(next(iter(table.samples[column]), ""))
        return column in in_utc or bool(stamp and stamp[1] and stamp[1].offset is not None)

    return min(columns, key=lambda column: (column in ends, not zoned(column)))


def _year_month_day(table: Table) -> bool:
    ranges = (1900, 2200), (1, 12), (1, 31)
    return len(table.samples) > 3 and all(
        cells and all(low <= (parse_count(cell) or 0) <= high for cell in cells)
        for cells, (low, high) in zip(table.samples, ranges, strict=False)
    )


def _counter(table: Table, column: int) -> int | None:
    """Recognise a period number beside the date by its values, whatever its header."""
    if column + 1 >= len(table.names) or not table.mostly(column, _is_count):
        return None
    numbers = {n for n in map(parse_count, table.cells(column)) if n is not None}
    is_run = min(numbers) <= 1 and 23 <= len(numbers) == max(numbers) - min(numbers) + 1 <= 300
    return column if is_run and 2 * len(set(table.cells(column - 1))) < len(table.rows) else None


def lengthened(table: Table) -> Table:
    """Turn a table with a row for each day and a column for each interval into a long one."""
    labels = {
        at: found[1] if (found := _HOUR_LABEL.fullmatch(name)) else name
        for at, name in enumerate(table.names)
        if _HOUR_LABEL.fullmatch(name) or parse_clock(name)
    }
    others = [at for at in range(len(table.names)) if at not in labels]
    if len(labels) < 24 or any(_has_times(table, at) for at in others):
        return table
    last = max(labels)
    if (clock := parse_clock(labels[last])) and not clock.seconds:
        labels[last] = "24:00"
    # Daily totals and the like would pass for a second column of values.
    others = [at for at in others if at < last or not table.mostly(at, is_number)]
    kept = list(zip(*map(table.cells, others), strict=True))
    columns = {at: table.cells(at) for at in labels}
    return replace(
        table,
        headers=[*(table.headers[at] for at in others), ["Period"], ["Value"]],
        rows=[[*row, labels[at], columns[at][i]] for i, row in enumerate(kept) for at in labels],
        places=[place for place in table.places[: len(kept)] for _ in labels],
    )
