"""Finding the table in a sheet, among its titles, unit rows and footers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from wattworth.service.importing.faults import choose, listed, quoted, unreadable
from wattworth.service.importing.files import Sheet
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.sections import sections_of
from wattworth.service.importing.stamps import parse_clock, parse_stamp
from wattworth.service.importing.table import MAX_COLUMNS, Table, cell_at, sample_of

_MAX_TITLE_ROWS = 200
_UNIT_CELL = re.compile(r"(?i)[\[(].*[\])]|\S*/\s?[km]wh|[km]?wh?|[ymdhs:./ -]{5,}|utc|")


def the_sheets(sheets: list[Sheet], wanted: str | None) -> list[Sheet]:
    """Keep the sheet that the `sheet` option names."""
    if wanted is not None:
        named = [s for s in sheets if s.name.casefold() == wanted.casefold()]
        if not (named := named or [s for n, s in enumerate(sheets, 1) if str(n) == wanted]):
            raise choose(
                "sheet", f"There is no sheet {quoted(wanted)}", (s.name or "1" for s in sheets)
            )
        sheets = named
    return sheets


def the_table(sheets: list[Sheet], wanted: str | None, warnings: list[str]) -> Table:
    """Find the file's table, joining sheets that continue one another."""
    sheets = the_sheets(sheets, wanted)
    found = {sheet.name: table for sheet in sheets if (table := _find(sheet, warnings))}
    if not found:
        raise unreadable(
            "No table was found: it needs two or more rows with a time and a number. For values "
            "with no times, set `start` and `step_minutes`"
        )
    if skipped := [sheet.name for sheet in sheets if sheet.name not in found and any(sheet.rows)]:
        warnings.append(f"Sheets with no table were skipped: {listed(skipped)}.")
    first, *others = tables = list(found.values())
    starts = [tuple(c for c in t.rows[0] if parse_stamp(c) or not is_number(c)) for t in tables]
    same_start = len({start for start in starts if start}) < sum(map(bool, starts))
    in_blocks = bool(others) and any(table.sections for table in tables)
    if same_start or in_blocks or any(other.names != first.names for other in others):
        raise choose("sheet", "Several sheets hold a table of their own", found)
    rows = [row for table in tables for row in table.rows]
    return replace(first, rows=rows, places=[place for table in tables for place in table.places])


def _find(sheet: Sheet, warnings: list[str]) -> Table | None:
    numbers = [number for number, row in enumerate(sheet.rows, 1) if "".join(row).strip()]
    rows = [sheet.rows[number - 1] for number in numbers]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise unreadable(f"The file is over the limit of {MAX_COLUMNS:,} columns")
    if not (anchor := _anchor(rows)):
        return None
    column, test = anchor
    first = _first_row(rows, lambda row: bool(test(cell_at(row, column))))
    if first is None:
        return None
    headers, above = _headers(rows[:first], column, len(_filled(rows[first])))
    width = len(headers) or Counter(map(len, sample_of(rows[first:]))).most_common(1)[0][0]
    title = "\n".join("|".join(_filled(row)) for row in rows[:above])
    table = Table(
        title,
        headers + [[] for _ in range(width - len(headers))],
        rows,
        [(sheet.name, number) for number in numbers],
        sheet.point_is_decimal,
        rows[:above],
    )
    notes: list[str] = []
    body = _body(table, first, column, test, notes)
    if not (sections := sections_of(table, body, column)):
        warnings += notes
    return replace(table.keeping(body), sections=sections)


def _anchor(rows: list[list[str]]) -> tuple[int, Callable[[str], object]] | None:
    """Find a column that tells data from the rest: of dates, or failing that of numbers."""
    sample = [[cell.strip() for cell in row[:40]] for row in sample_of(rows)]
    with_numbers = [row for row in sample if any(map(is_number, row)) and len(_filled(row)) > 1]
    for test in (parse_stamp, is_number):
        counts = Counter(at for row in sample for at, cell in enumerate(row) if test(cell))
        for column in sorted(counts):
            if counts[column] >= max(2, max(counts.values()) / 2, len(with_numbers) / 4):
                return (column, test) if len(with_numbers) > 1 else None
    return None


def _first_row(rows: list[list[str]], is_data: Callable[[list[str]], bool]) -> int | None:
    """Find where the data begin. A title may hold a date too, but then a header follows it."""
    marks = [is_data(row) for row in rows[: _MAX_TITLE_ROWS + 4]]
    for index in range(min(len(marks), _MAX_TITLE_ROWS)):
        after = zip(rows[index + 1 : index + 4], marks[index + 1 :], strict=False)
        header_follows = any(
            not mark and len(_filled(row)) > 1 and not any(map(is_number, _filled(row)))
            for row, mark in after
        )
        has_value = any(map(is_number, _filled(rows[index])[1:]))
        if marks[index] and len(rows[index]) > 1 and (has_value or not header_follows):
            return index
    return None


def _headers(above: list[list[str]], anchor: int, width: int) -> tuple[list[list[str]], int]:
    """Return each column's header cells, and how many rows stand above the header."""
    last = above[-1] if above else []
    # One word alone is a title, unless it can name the times of a table with just two columns.
    if len(last) < 2 or not (_filled(last[1:]) or (width == 2 and last[0].isalpha())):
        return [], len(above)
    count = 1
    while count < min(3, len(above)):
        lower, upper = above[-count], above[-count - 1]
        only_units = all(_UNIT_CELL.fullmatch(cell.strip()) for cell in lower)
        continues = only_units or (not cell_at(lower, anchor) and cell_at(upper, anchor))
        if not continues or len(_filled(upper)) < 2:
            break
        count += 1
    block = above[-count:]
    columns = range(max(map(len, block)))
    return [_filled([cell_at(row, at) for row in block]) for at in columns], len(above) - count


def _body(
    table: Table, first: int, column: int, test: Callable[[str], object], warnings: list[str]
) -> list[int]:
    """Return the rows of data. No row that might be one is passed over in silence."""
    rows, width = table.rows, len(table.headers)

    def has_figures(index: int) -> bool:
        return any(is_number(c) or parse_clock(c) for c in _filled(rows[index]))

    def spoilt(index: int) -> bool:
        return cell_at(rows[index], column)[:1].isdigit() and has_figures(index)

    last = len(rows) - 1
    while not test(cell_at(rows[last], column)):
        last -= 1
    suspects = [i for i in (first - 1, last + 1) if 0 <= i < len(rows) and spoilt(i)]
    repeated = set(map(tuple, rows[:first] + rows[last + 1 : last + _MAX_TITLE_ROWS]))
    body: list[int] = []
    skipped: list[int] = []
    for index in range(first, last + 1):
        row, cell = rows[index], cell_at(rows[index], column)
        if cell[:1].isdigit() or test(cell):
            if len(row) > width and _filled(row[width:]):
                raise unreadable(
                    f"{table.where(index)} has more cells than the table has columns; "
                    "a number with a comma in it may need quotes"
                )
            body.append(index)
        elif tuple(row) not in repeated:
            (suspects if has_figures(index) else skipped).append(index)
    for index in suspects[:1]:
        cell = quoted(cell_at(rows[index], column))
        raise unreadable(f"{table.where(index)} has {cell} where a time belongs")
    footer = range(last + 1, min(len(rows), last + _MAX_TITLE_ROWS))
    skipped += [i for i in footer if has_figures(i) or cell_at(rows[i], column)[:1].isdigit()]
    if skipped:
        more = f", as were {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        warnings.append(f"{table.where(skipped[0])} has no time and was skipped{more}.")
    return body


def _filled(row: list[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in row if cell.strip()]
