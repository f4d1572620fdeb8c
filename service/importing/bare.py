"""Values with no times, which `start` and `step_minutes` place."""

import re
from datetime import UTC

import numpy as np

from wattworth.arrays import Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.timeseries import FIRST_YEAR, LAST_YEAR, STEPS_MINUTES
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.schemas.series.zones import offset_name, utc_offsets
from wattworth.service.importing.faults import choose, quoted, unreadable
from wattworth.service.importing.files import Sheet
from wattworth.service.importing.numbers import is_missing, is_number
from wattworth.service.importing.stamps import parse_stamp
from wattworth.service.importing.table import MAX_COLUMNS, Table, cell_at, sample_of

_CUT_NUMBER = re.compile(r"-?[\d.]+(,\d+(\.\d+)?)?")
_SPOILT_NUMBER = re.compile(r"(?i)[-+.,]*\d\S{0,12}|[-+]?inf\w*|#\S+[!?]|\D{0,8}\d+[.,]\d+\D{0,8}")
_DAY = 86_400


def is_asked(options: UploadOptions) -> bool:
    """Say whether the options give the times."""
    return options.start is not None or options.step_minutes is not None


def the_table(sheets: list[Sheet], options: UploadOptions, warnings: list[str]) -> Table:
    """Take every row from the first with a number to the last. An empty one keeps its place."""
    filled = [sheet for sheet in sheets if any(map(any, sheet.rows))]
    if len(filled) > 1:
        raise choose("sheet", "Several sheets hold values", (sheet.name for sheet in filled))
    rows = filled[0].rows if filled else []

    def is_data(row: list[str]) -> bool:
        cells = [cell.strip() for cell in row[:40] if cell.strip()]
        return 2 * sum(map(is_number, cells)) > len(cells) or any(map(is_number, cells[:1]))

    check_has_no_times(rows)
    first = next((at for at, row in enumerate(rows[:200]) if is_data(row)), None)
    if first is None:
        raise unreadable("No column of numbers was found")
    last = next(at for at in reversed(range(len(rows))) if "".join(rows[at]).strip())
    # Marks for no value, just above the first number, are intervals too.
    while (
        first and "".join(rows[first - 1]) and all(is_missing(c.strip()) for c in rows[first - 1])
    ):
        first -= 1
    above = [row for row in rows[:first] if "".join(row).strip()]
    if first and not "".join(rows[first - 1]).strip():
        warnings.append(f"Row {first} is empty, and `start` was given to the row after it.")
    header, body = above.pop() if above else [], rows[first : last + 1]
    places = [(filled[0].name, number + 1) for number in range(first, last + 1)]
    point_is_decimal = filled[0].point_is_decimal or max(map(len, body)) == 1
    if len(body) == 1:
        header, body, places = [], [[cell] for cell in body[0]], places * len(body[0])
    elif filled[0].point_is_decimal and _is_cut(header, body, options.decimal):
        body, point_is_decimal = [[",".join(row)] for row in body], False
    if (width := max(map(len, body))) > MAX_COLUMNS:
        raise unreadable(f"The file is over the limit of {MAX_COLUMNS:,} columns")
    if len(body) < 2:
        raise unreadable("The file must hold two or more values")
    if len(header) > 1 and any(any(row[len(header) :]) for row in body):
        raise unreadable("Some rows have more cells than the table has columns")
    if header and width == 1 and _SPOILT_NUMBER.fullmatch(header[0].strip()):
        raise unreadable(f"Row {first} has {quoted(header[0])} where a number belongs")
    headers = [[name] if (name := cell_at(header, at)) else [] for at in range(width)]
    title = "\n".join("|".join(row) for row in above)
    return Table(title, headers, body, places, point_is_decimal, above)


def check_has_no_times(rows: list[list[str]]) -> None:
    """Refuse to overrule a file's own times."""
    for row in sample_of(rows)[20:] or rows[-2:]:
        if any(not is_number(cell) and parse_stamp(cell.strip()) for cell in row[:40]):
            raise InvalidInput.option(
                "start", "The file has times of its own; leave out `start` and `step_minutes`"
            )


def _is_cut(header: list[str], rows: list[list[str]], decimal: str | None) -> bool:
    """Say whether one column of numbers was cut in two at its commas."""
    if len(header) > 1 or max(map(len, rows)) != 2:
        return False
    if not all(_CUT_NUMBER.fullmatch(",".join(row)) for row in sample_of(rows) if row):
        return False
    if decimal == "comma" or header or any(len(row) == 1 for row in rows):
        return True
    if decimal is None and not any("." in cell for row in rows for cell in row):
        cause = "Each row may be two whole numbers, or one with a decimal comma"
        raise choose("decimal", cause, ("point", "comma"))
    return False


def counters(table: Table) -> set[int]:
    """Return the first column if it only numbers the rows."""
    if len(table.names) < 2 or (first := cell_at(table.rows[0], 0)) not in ("0", "1"):
        return set()
    numbers = range(int(first), int(first) + len(table.rows))
    return {0} if table.cells(0) == list(map(str, numbers)) else set()


def starts(count: int, options: UploadOptions) -> tuple[Integers, str]:
    """Return each value's time, and the zone in which days begin."""
    start, step, zone = options.start, options.step_minutes, options.timezone
    if start is None or step is None:
        missing = "start" if start is None else "step_minutes"
        raise InvalidInput.option(missing, "Set both `start` and `step_minutes`")
    if step not in STEPS_MINUTES:
        raise choose("step_minutes", "A step must divide an hour", map(str, STEPS_MINUTES))
    if not FIRST_YEAR <= start.year <= LAST_YEAR - count * step // 525_600:
        raise InvalidInput.option("start", f"Keep within the years {FIRST_YEAR} to {LAST_YEAR}")
    if start.second or start.microsecond:
        raise InvalidInput.option("start", "`start` must be a whole minute")
    wall = int(start.replace(tzinfo=UTC).timestamp())
    if (stated := start.utcoffset()) is not None:
        if abs(offset := int(stated.total_seconds())) > 14 * 3600 or offset % 900:
            raise InvalidInput.option("start", "No zone has the UTC offset of `start`")
        zone = zone or offset_name(offset)
    elif zone is None:
        raise InvalidInput.option(
            "timezone", "`start` has no UTC offset; add one or set `timezone`"
        )
    else:
        near = np.unique(utc_offsets(zone, wall + np.array([-_DAY, _DAY])))
        if len(fitting := near[utc_offsets(zone, wall - near) == near]) != 1:
            raise InvalidInput.option("start", "The clocks change then; give `start` a UTC offset")
        offset = int(fitting[0])
    return wall - offset + 60 * step * np.arange(count), zone
