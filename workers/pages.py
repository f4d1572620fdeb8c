"""Paging through the store's indexes."""

from typing import Any

from wattworth.workers.connection import Connection


def read_page(
    connection: Connection,
    script: str,
    owner: str,
    cursor: str | None,
    limit: int,
    *filters: str | int,
) -> tuple[list[list[Any]], str | None]:
    """Return a page's rows and the next cursor. Reading in batches never stalls the store."""
    found: list[list[Any]] = []
    below = cursor or "+inf"
    while below and len(found) <= limit:
        below, rows = connection.run(script, owner, below, limit + 1 - len(found), *filters)
        found += rows
    next_cursor = found[limit - 1][0].decode() if len(found) > limit else None
    return [row[1:] for row in found[:limit]], next_cursor
