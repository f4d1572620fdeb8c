"""The parameters of every list."""

from typing import Annotated

from fastapi import Query

Cursor = Annotated[
    str | None, Query(pattern="^[0-9]{1,15}$", description="A page's `next_cursor`.")
]
Limit = Annotated[int, Query(ge=1, le=500, description="Entries on a page.")]
