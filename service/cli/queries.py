"""The commands that ask a running service what a caller has there."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice
from typing import Annotated

import typer
from pydantic import BaseModel
from rich.console import Console

from wattworth.client import Client
from wattworth.schemas.documents import readable_json
from wattworth.service.cli.options import LOCAL, ApiKey, AsJson, Metadata, Url, pairs
from wattworth.service.cli.terminal import plain

Limit = Annotated[int, typer.Option(min=1, help="The most to list.")]


def jobs(
    url: Url = LOCAL,
    api_key: ApiKey = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind.")] = None,
    status: Annotated[str | None, typer.Option(help="Only this status.")] = None,
    label: Annotated[str | None, typer.Option(help="Only this label.")] = None,
    metadata: Metadata = None,
    created_after: Annotated[
        str | None, typer.Option(help="An ISO 8601 date or time; in UTC unless it has an offset.")
    ] = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """List your jobs, newest first."""
    try:
        after = datetime.fromisoformat(created_after) if created_after else None
    except ValueError:
        raise typer.BadParameter(
            "write a time such as 2025-01-31T12:00Z", param_hint="--created-after"
        ) from None
    after = after and after.replace(tzinfo=after.tzinfo or UTC)
    with Client(url, api_key) as client:
        found = client.jobs(
            kind=kind, status=status, label=label, metadata=pairs(metadata), created_after=after
        )
        _list(islice(found, limit), ("id", "created_at", "status", "kind", "label"), as_json)


def series(
    url: Url = LOCAL, api_key: ApiKey = None, limit: Limit = 50, as_json: AsJson = False
) -> None:
    """List your uploaded series, newest first."""
    with Client(url, api_key) as client:
        columns = "series_id", "start", "count", "unit", "column"
        _list(islice(client.series(), limit), columns, as_json)


def meter_sets(
    url: Url = LOCAL, api_key: ApiKey = None, limit: Limit = 50, as_json: AsJson = False
) -> None:
    """List your uploaded meter sets, newest first."""
    with Client(url, api_key) as client:
        columns = "meter_set_id", "count", "layout", "expires_at"
        _list(islice(client.meter_sets(), limit), columns, as_json)


def usage(url: Url = LOCAL, api_key: ApiKey = None) -> None:
    """Print what you have in the service, and how much you may have."""
    with Client(url, api_key) as client:
        print(readable_json(client.usage().model_dump(mode="json")))


def callback_secrets(url: Url = LOCAL, api_key: ApiKey = None) -> None:
    """Print the secrets that verify the callbacks of your jobs."""
    with Client(url, api_key) as client:
        print(*client.callback_secrets(), sep="\n")


COMMANDS = jobs, series, meter_sets, usage, callback_secrets


def _list(found: Iterable[BaseModel], columns: tuple[str, ...], as_json: bool) -> None:
    rows = [each.model_dump(mode="json") for each in found]
    if as_json:
        print(readable_json(rows))
        return
    console = Console(highlight=False, soft_wrap=True)
    for row in rows:
        console.print(plain("  ".join(str(row[name] or "–") for name in columns)))
