"""A table of text cells, with its headers."""

import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from wattworth.service.importing.faults import quoted
from wattworth.service.importing.numbers import is_missing


@dataclass(frozen=True)
class Table:
    """Rows of data, with what stands above them."""

    title: str
    headers: list[list[str]]
    """The non-empty cells above each column, from the top."""
    rows: list[list[str]]
    places: list[tuple[str, int]]
    """Each row's sheet, and its number there."""
    point_is_decimal: bool

    @cached_property
    def names(self) -> list[str]:
        """Return each column's header, on one line."""
        return [" ".join(parts) for parts in self.headers]

    def label(self, column: int) -> str:
        """Name a column as the `column` option would take it."""
        return self.names[column] or str(column + 1)

    def find(self, pattern: str) -> list[int]:
        """Return the columns in whose headers a pattern occurs, in any case."""
        return [at for at, name in enumerate(self.names) if re.search(pattern, name, re.IGNORECASE)]

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [cell_at(row, column) for row in self.rows]

    @cached_property
    def samples(self) -> list[list[str]]:
        """Return some of each column's cells, leaving out those with no value."""
        rows = sample_of(self.rows)
        columns = ([cell_at(row, at) for row in rows] for at in range(len(self.headers)))
        return [[cell for cell in cells if not is_missing(cell)] for cells in columns]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Say whether most of a column's values pass a test."""
        return 2 * sum(map(bool, map(test, self.samples[column]))) > len(self.samples[column])

    def where(self, index: int) -> str:
        """Name a row as its reader would find it."""
        sheet, number = self.places[index]
        return f"Row {number}" + (f" of {quoted(sheet)}" if sheet else "")

    def keeping(self, indices: Sequence[int]) -> Self:
        """Return a table of only some rows."""
        rows, places = [self.rows[i] for i in indices], [self.places[i] for i in indices]
        return replace(self, rows=rows, places=places)


def cell_at(row: list[str], column: int) -> str:
    """Return a cell without its padding; a short row has empty ones."""
    return row[column].strip() if column < len(row) else ""


def sample_of(rows: list[list[str]]) -> list[list[str]]:
    """Take some rows at random, because a stride could fall on the same hour of every day."""
    return rows if len(rows) <= 200 else rows[:20] + random.Random(0).sample(rows, 180)
