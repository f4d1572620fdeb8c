"""What a report is made of."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from wattworth.schemas.common import JobResult
from wattworth.service.reports.display import WORDS, cell, heading, short, visible

MAX_ROWS = 25
MAX_CASES = 250
"""A sweep's cases are its answer, so more of them are shown."""

Request = dict[str, Any]
"""A request as it is stored. The uploads that it names are not loaded."""


class Chart(NamedTuple):
    """A picture, and how to read it."""

    title: str
    caption: str
    svg: str


class Table(NamedTuple):
    """Rows of text."""

    title: str
    caption: str
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]


class Content(NamedTuple):
    """What a kind puts between the recommendation and the assumptions."""

    figures: dict[str, str]
    uncertainty: str
    sections: Sequence[Chart | Table | None]
    """None stands for a chart that this result gives nothing to draw."""


class Money:
    """Writes amounts in a result's currency."""

    def __init__(self, result: JobResult) -> None:
        self._suffix = f" {visible(result.currency)}" if result.currency else ""
        self.unit = self._suffix.strip() or "money"

    def __call__(self, amount: float | None, digits: int = 4) -> str:
        return "–" if amount is None else short(amount, digits) + self._suffix


def table(
    title: str, caption: str, rows: Iterable[Any], columns: Sequence[str], most: int = MAX_ROWS
) -> Table | None:
    """Show some fields of the first rows, which are dictionaries or models."""
    every = [dict(row) for row in rows]
    if len(every) > most:
        caption += f" These are the first {most} of {len(every):,} rows."
    is_text = [any(isinstance(row[name], WORDS) for row in every) for name in columns]
    cells = [[cell(name, row[name]) for name in columns] for row in every[:most]]
    return Table(title, caption, list(map(heading, columns)), is_text, cells) if every else None


def overview(result: JobResult, name: str, title: str, caption: str) -> Table | None:
    """Show one of the tables that a result lists for short printouts."""
    return table(title, caption, getattr(result, name), result.overview[name])
