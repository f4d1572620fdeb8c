"""A result as text for a person at a terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wattworth.schemas.common import JobResult
from wattworth.service.reports.display import cell, heading, headline, visible

_MAX_ROWS = 12
_PLAIN: dict[str, Any] = {"box": box.SIMPLE_HEAD, "collapse_padding": True, "pad_edge": False}


def plain(text: object, style: str = "") -> Text:
    """Show text that may come from a caller, with neither markup nor control codes in force."""
    return Text(visible(text), style)


def show_result(console: Console, result: JobResult) -> None:
    """Print the recommendation, the headline figures, the main tables and the warnings."""
    console.print(plain(result.summary, "bold"), end="\n\n")

    figures = Table.grid(padding=(0, 2))
    figures.add_column()
    figures.add_column(justify="right")
    for name, text in headline(result).items():
        figures.add_row(name, Text(text))
    console.print(figures)

    for name, columns in result.overview.items():
        if rows := [dict(row) for row in getattr(result, name)]:
            console.print(_table(name, columns, rows))
    for warning in result.warnings:
        console.print(plain(f"Warning: {warning}", "yellow"))
    console.print(
        f"Computed in {result.compute_seconds:.2f} s. --json prints everything.", style="dim"
    )


def _table(name: str, columns: tuple[str, ...], rows: list[dict[str, Any]]) -> Table:
    more = f"and {len(rows) - _MAX_ROWS} more" if len(rows) > _MAX_ROWS else None
    table = Table(title="\n" + heading(name), title_justify="left", caption=more, **_PLAIN)
    for column in columns:
        is_text = isinstance(rows[0][column], str | list | dict)
        table.add_column(heading(column), justify="left" if is_text else "right", overflow="fold")
    for row in rows[:_MAX_ROWS]:
        table.add_row(*(Text(cell(column, row[column])) for column in columns))
    return table
