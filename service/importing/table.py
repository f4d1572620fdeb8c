"""A table of text cells, with its headers."""

import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

from wattworth.service.importing.faults import quoted
from wattworth.service.importing.labels import folded
from wattworth.service.importing.numbers import is_missing

MAX_COLUMNS = 2000
Row = TypeVar("Row")


class Section(NamedTuple):
    """Those of a table's rows that stand under one heading."""

    headers: list[list[str]]
    rows: list[int]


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
    above: list[list[str]] = field(default_factory=list)
    """The title's rows, cell by cell."""
    sections: dict[str, Section] = field(default_factory=dict)
    """Where blocks of rows are different series: each by the words that set it apart."""

    @cached_property
    def names(self) -> list[str]:
        """Return each column's header, on one line."""
        return [" ".join(parts) for parts in self.headers]

    @cached_property
    def spellings(self) -> list[set[str]]:
        """Return the ways to name each column: by its header, or by one line of that."""
        return [set(map(folded, (" ".join(parts), *parts))) for parts in self.headers]

    def label(self, column: int) -> str:
        """Name a column as the `column` option would take it."""
        return self.names[column] or str(column + 1)

    def find(self, pattern: str) -> list[int]:
        """Return the columns in whose headers a pattern occurs, in any case."""
        if pattern not in self._found:
            search = re.compile(pattern, re.IGNORECASE).search
            self._found[pattern] = [at for at, name in enumerate(self.names) if search(name)]
        return list(self._found[pattern])

    @cached_property
    def _found(self) -> dict[str, list[int]]:
        return {}

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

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
        return replace(self, rows=rows, places=places, sections={})


def cell_at(row: list[str], column: int) -> str:
    """Return a cell without its padding; a short row has empty ones."""
    return row[column].strip() if column < len(row) else ""


def sample_of(rows: Sequence[Row]) -> list[Row]:
    """Take some rows at random, because a stride could fall on the same hour of every day."""
    return list(rows) if len(rows) <= 200 else [*rows[:20], *random.Random(0).sample(rows, 180)]
