"""A result as text for a person at a terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wattworth.schemas.common import JobResult
from wattworth.service.reports.display import WORDS, cell, heading, headline, visible
from wattworth.service.reports.figures import figures
from wattworth.service.reports.parts import MAX_CASES

_MAX_ROWS = 12
_PLAIN: dict[str, Any] = {"box": box.SIMPLE_HEAD, "collapse_padding": True, "pad_edge": False}


def plain(text: object, style: str = "") -> Text:
    """Show text that may come from a caller, with neither markup nor control codes in force."""
    return Text(visible(text), style)


def show_result(console: Console, result: JobResult) -> None:
    """Print the recommendation, the headline figures, the main tables and the warnings."""
    console.print(plain(result.summary, "bold"), end="\n\n")

    grid = Table.grid(padding=(0, 2))
    grid.add_column()
    grid.add_column(justify="right")
    for name, text in figures(result, headline(result)).items():
        grid.add_row(Text(name), Text(text))
    console.print(grid)

    for name, columns in result.overview.items():
        if rows := [dict(row) for row in getattr(result, name)]:
            console.print(_table(name, columns, rows))
    for warning in result.warnings:
        console.print(plain(f"Warning: {warning}", "yellow"))
    console.print(
        f"Computed in {result.compute_seconds:.2f} s. --json prints everything.", style="dim"
    )


def _table(name: str, columns: tuple[str, ...], rows: list[dict[str, Any]]) -> Table:
    most = MAX_CASES if name == "cases" else _MAX_ROWS
    more = f"and {len(rows) - most} more" if len(rows) > most else None
    table = Table(title="\n" + heading(name), title_justify="left", caption=more, **_PLAIN)
    columns = tuple(c for c in columns if any(row[c] not in (None, {}) for row in rows))
    for column in columns:
        is_text = any(isinstance(row[column], WORDS) for row in rows)
        table.add_column(heading(column), justify="left" if is_text else "right", overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(cell(column, row[column])) for column in columns))
    return table
