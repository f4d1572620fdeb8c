"""A table with a column for each meter. Its times are read once."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import bare, columns, labels, nodes
from wattworth.service.importing.columns import Choice
from wattworth.service.importing.faults import listed, unreadable
from wattworth.service.importing.files import Sheet
from wattworth.service.importing.finding import the_table
from wattworth.service.importing.meters.sources import SetLimits, Source
from wattworth.service.importing.numbers import is_missing, is_number
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.statements import UNIT_HEADER, unit_in
from wattworth.service.importing.table import Table
from wattworth.service.importing.tabular import Frame

Reader = Callable[[list[str]], Readings]
"""Reads one meter, adding to its warnings."""

_NEAR = 40
"""The times are among so many first columns."""
_CELLS_AT_ONCE = 200_000
_COUNTER = re.compile(r"(?i)|index|id|row|no\.?|nr\.?|#|unnamed: 0")


@dataclass(frozen=True)
class _WideTable(Table):
    """Its rows hold the first columns. Each later one is a few long strings, to save memory."""

    far: list[list[str]] = field(default_factory=list)

    def cells(self, column: int) -> list[str]:
        if column < _NEAR:
            return super().cells(column)
        every = "\0".join(self.far[column - _NEAR]).split("\0")
        return [every[number - 1].strip() for _, number in self.places]


def table_of(sheet: Sheet, options: UploadOptions, warnings: list[str]) -> Table:
    """Find a sheet's table, with times or without."""
    if bare.is_asked(options):
        return bare.the_table([sheet], options, warnings)
    return the_table([sheet], None, warnings)


def meters(
    source: Source, head: Table, options: UploadOptions, limits: SetLimits, warnings: list[str]
) -> Iterator[tuple[str, Reader]]:
    """Name each column of values, with the means to read it."""
    for option in ("add", "subtract", "node"):
        if getattr(options, option):
            message = f"Each column of this table is a meter; leave `{option}` out"
            raise InvalidInput.option(option, f"{message}, or set `meter_column`")
    limits.check_values((source.height - 10) * (len(head.headers) - 4))
    if source.height > limits.each.rows:
        raise unreadable(f"The file is over the limit of {limits.each.rows:,} rows")
    table, _ = nodes.one_section(_whole(source, head, options, warnings), None, warnings)
    frame = Frame.of(table, options)
    table, read = frame.table, frame.layout.read if frame.layout else []
    if idle := [at for at in frame.times if at not in read and table.mostly(at, is_number)]:
        warnings.append(f"Taken as times, and not as meters: {listed(map(table.label, idle))}.")
    apart = {*frame.times, *table.find(UNIT_HEADER)}
    found = [at for at in range(len(table.names)) if at not in apart and not _is_idle(table, at)]
    if options.column:
        found = [columns.named_column(table, options.column, "column", found)]
    frame.check_times()
    for at in found:
        yield _name(table, at), partial(_read, frame, at)


def _whole(source: Source, head: Table, options: UploadOptions, warnings: list[str]) -> Table:
    width, rows = len(head.headers), source.rows()
    near: list[list[str]] = []
    far: list[list[str]] = [[] for _ in range(_NEAR, width)]
    while block := list(islice(rows, _CELLS_AT_ONCE // width)):
        if not far:
            near += map(list, block)
            continue
        for number, row in enumerate(block, len(near) + 1):
            if "".join(row[width:]).strip():
                raise unreadable(
                    f"Row {number} has more cells than the table has columns; "
                    "a number with a comma in it may need quotes"
                )
        near += (list(row[:_NEAR]) for row in block)
        padded = ([*row[:width], *[""] * (width - len(row))][_NEAR:] for row in block)
        for pieces, cells in zip(far, zip(*padded, strict=True), strict=True):
            pieces.append("\0".join(cells))
            if pieces[-1].count("\0") >= len(cells):
                raise unreadable("A cell holds a null character")
    table = table_of(Sheet("", near, source.point_is_decimal), options, warnings)
    headers = head.headers if far else table.headers
    parts = table.rows, table.places, table.point_is_decimal, table.above, table.sections
    return _WideTable(table.title, headers, *parts, far)


def _is_idle(table: Table, column: int) -> bool:
    """Say whether a column only counts the rows, or has neither a header nor a value."""
    if not _COUNTER.fullmatch(table.names[column]):
        return False
    cells = table.cells(column)
    counts = cells[:3] in (["0", "1", "2"], ["1", "2", "3"])
    return counts or (not table.names[column] and all(map(is_missing, cells)))


def _name(table: Table, column: int) -> str:
    """Name a meter by its header, without a line of that which only gives the unit."""
    first, *below = table.headers[column] or [table.label(column)]
    return " ".join([first, *(line for line in below if not unit_in(f"({line})"))])


def _read(frame: Frame, column: int, warnings: list[str]) -> Readings:
    if labels.words(frame.table.names[column]).startswith(("total", "sum ", "gesamt")):
        warnings.append("Its name suggests a total. If it adds up other meters, remove it.")
    return frame.readings(Choice([column], []), warnings)
