"""A table with a column that says which meter each row belongs to."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import columns, tabular
from wattworth.service.importing.faults import choose, unreadable
from wattworth.service.importing.meters.sources import SetLimits, Source, check_meters
from wattworth.service.importing.meters.wide import Reader
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.statements import UNIT_HEADER
from wattworth.service.importing.table import Table, cell_at
from wattworth.service.importing.tabular import Frame

_NUMBERED = r"[ _-]?(id|name|code|ref|no\.?|nr\.?|num[bm]er|serial( number)?)?$"
_METER = rf"^(meter|z(ä|ae)hler|compteur|nmi|mpan|mprn|ean|prm|pod|cups){_NUMBERED}"
_OWNER = (
    r"^(customer|consumer|client|account|site|premises?|house(hold)?|home|building|name|"
    rf"service[ _]?point){_NUMBERED}|^(lcl|data|esi|bldg)?[ _]?id$"
)
_HELD_CELLS = 300


def meter_column(head: Table, options: UploadOptions, wanted: str | None) -> int | None:
    """Find the column of meters' names from a table's first rows; None if the table is wide."""
    every = list(range(len(head.names)))
    if wanted is not None:
        return columns.named_column(head, wanted, "meter_column", every)
    frame = Frame.of(head, options)
    table = frame.table
    moments = len(set(zip(*map(table.cells, frame.times), strict=True))) or len(table.rows)
    times_repeat = len(table.rows) > 1.2 * moments

    def labels_rows(column: int, rows_a_label: int) -> bool:
        cells = table.cells(column)
        if not table.samples[column] or table.mostly(column, _is_reading):
            return False
        changes = sum(one != other for one, other in pairwise(cells))
        return times_repeat or changes <= len(cells) / rows_a_label

    apart = {*frame.times, *table.find(UNIT_HEADER)}
    groups = [(table.find(_METER), 2), (table.find(_OWNER), 20)]
    if len(table.names) - len(apart) <= 4 and len(columns.value_columns(table, apart)) == 1:
        texts = [at for at in range(len(table.names)) if not table.mostly(at, is_number)]
        groups.append((texts, 1000))
    for group, rows_a_label in groups:
        found = [at for at in group if at not in apart and labels_rows(at, rows_a_label)]
        if len({len(set(table.cells(at))) for at in found}) > 1:
            cause = "Several columns could name the meters"
            raise choose("meter_column", cause, map(table.label, found))
        if found:
            return found[0] if table is head else head.names.index(table.names[found[0]])
    if times_repeat:
        cause = "The times repeat, as in a long table, but no column was seen to name the meters"
        raise choose("meter_column", cause, map(head.label, every))
    return None


def _is_reading(cell: str) -> bool:
    return is_number(cell) and not cell.isdigit()


class _Rows:
    """One meter's rows, mostly as a few long strings, to save memory."""

    def __init__(self) -> None:
        self.numbers = array("i")
        self.cells: list[str] = []
        self.pieces: list[str] = []
        self.too_long: int | None = None

    def table(self, head: Table) -> Table:
        if self.too_long:
            raise unreadable(
                f"Row {self.too_long} has more cells than the table has columns; "
                "a number with a comma in it may need quotes"
            )
        cells, width = "\0".join(self.pieces + self.cells).split("\0"), len(head.headers)
        if len(cells) != width * len(self.numbers):
            raise unreadable("A cell holds a null character")
        rows = [cells[at : at + width] for at in range(0, len(cells), width)]
        return replace(head, rows=rows, places=[("", at) for at in self.numbers], sections={})


def meters(
    source: Source, head: Table, key: int, options: UploadOptions, limits: SetLimits
) -> Iterator[tuple[str, Reader]]:
    """Name each meter, in the order of their first rows, with the means to read it."""
    found, reader = _grouped(source, head, key, limits), _MeterReader(head, options, limits)
    for name in list(found):
        yield name, partial(reader.read, found.pop(name))


def _grouped(source: Source, head: Table, key: int, limits: SetLimits) -> dict[str, _Rows]:
    width, first, size = len(head.headers), head.places[0][1], 0
    rows = source.rows()
    above = {tuple(row) for row in islice(rows, first - 1)}
    found: dict[str, _Rows] = {}
    row: Sequence[str]
    for number, row in enumerate(rows, first):
        name = row[key].strip() if key < len(row) else ""
        if (own := found.get(name)) is None or not name:
            if tuple(row) in above or not "".join(row).strip():
                continue
            own = found.setdefault(name, _Rows())
            check_meters(len(found))
        if len(row) != width:
            if "".join(row[width:]).strip():
                own.too_long = own.too_long or number
            row = [cell_at(list(row), at) for at in range(width)]
        own.numbers.append(number)
        own.cells += row
        if len(own.cells) >= _HELD_CELLS:
            own.pieces.append("\0".join(own.cells))
            own.cells.clear()
            size += len(own.pieces[-1])
            limits.check_bytes(size // 2)
    return found


class _MeterReader:
    """Reads one meter after another, and their times only when those change."""

    def __init__(self, head: Table, options: UploadOptions, limits: SetLimits) -> None:
        self._head, self._options, self._limits = head, options, limits
        self._last: tuple[Frame, int] | None = None

    def read(self, rows: _Rows, warnings: list[str]) -> Readings:
        if len(rows.numbers) > (most := self._limits.each.rows):
            raise unreadable(f"It is over the limit of {most:,} rows")
        table = rows.table(self._head)
        if self._last and (frame := self._last[0].like(table)) and _is_plain(frame, self._last[1]):
            return frame.readings(columns.Choice([self._last[1]], []), warnings)
        readings, frame = (
            tabular.read(table, self._options, warnings),
            Frame.of(table, self._options),
        )
        choice = columns.chosen(frame.table, frame.profile, self._options, frame.times)
        if frame.table is table and len(choice.columns) == 1 and not self._options.node:
            self._last = frame, choice.columns[0]
        return readings


def _is_plain(frame: Frame, values: int) -> bool:
    """Say whether the rows differ in nothing but their times and values."""
    others = set(range(len(frame.table.names))) - {*frame.times, values}
    return all(len(set(frame.table.cells(at))) == 1 for at in others)
