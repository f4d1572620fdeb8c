"""The commands that send a request: run, submit and check."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import httpx
import typer
from rich.console import Console
from rich.progress import Progress

from wattworth.client import Client, ServiceError
from wattworth.schemas.documents import readable_json
from wattworth.schemas.jobs import Job
from wattworth.service.cli.options import (
    LOCAL,
    AnyUrl,
    ApiKey,
    AsJson,
    KindName,
    Metadata,
    Url,
    messages,
    pairs,
)
from wattworth.service.cli.request_files import read_request, upload_files
from wattworth.service.cli.terminal import plain, show_result
from wattworth.service.launcher.temporary import temporary_service

File = Annotated[Path, typer.Argument(help="The request as JSON; - reads standard input.")]
CallbackUrl = Annotated[str | None, typer.Option(help="Where to POST the job when it ends.")]


def run(
    kind: KindName,
    file: File,
    url: AnyUrl = None,
    api_key: ApiKey = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write an HTML report to this file.")
    ] = None,
    metadata: Metadata = None,
    callback_url: CallbackUrl = None,
) -> None:
    """Submit a job, follow it and print its result."""
    request = _read(file, metadata, callback_url)
    if report and not os.access(report if report.exists() else report.parent, os.W_OK):
        raise typer.BadParameter(f"cannot write to {report}", param_hint="--report")
    if request.get("callback_url") and not url:
        raise typer.BadParameter(
            "a callback needs a service that outlives the job", param_hint="--url"
        )
    with _service(url, api_key) as client:
        job = _follow(client, kind, upload_files(client, request, file.parent))
        result = client.result(job)
        try:
            if report:  # First, since a pipe that closes early would end the command.
                report.write_bytes(client.report(job).encode())
        finally:
            if as_json:
                print(readable_json(result.model_dump(mode="json")))
            else:
                show_result(Console(highlight=False), result)


def submit(
    kind: KindName,
    file: File,
    url: Url = LOCAL,
    api_key: ApiKey = None,
    metadata: Metadata = None,
    callback_url: CallbackUrl = None,
) -> None:
    """Submit a job to a running service, and print it without waiting."""
    request = _read(file, metadata, callback_url)
    with Client(url, api_key) as client:
        job = client.submit(kind, upload_files(client, request, file.parent, _warn))
    print(readable_json(job.model_dump(mode="json")))


def check(
    kind: KindName, file: File, url: AnyUrl = None, api_key: ApiKey = None, as_json: AsJson = False
) -> None:
    """Validate a request without running it. Files that it names are uploaded."""
    request = read_request(file)
    with _service(url, api_key) as client:
        answer = client.check(kind, upload_files(client, request, file.parent))
    if as_json:
        print(readable_json(answer.model_dump(mode="json")))
        return
    console = Console(highlight=False)
    console.print(f"The request is valid, and would take about {answer.estimated_seconds:.2g} s.")
    for warning in answer.warnings:
        console.print(plain(f"Warning: {warning}", "yellow"))


def _read(file: Path, metadata: list[str] | None, callback_url: str | None) -> dict[str, Any]:
    request = read_request(file)
    if metadata and isinstance(own := request.get("metadata", {}), dict):
        request["metadata"] = own | pairs(metadata)
    return request | ({"callback_url": callback_url} if callback_url else {})


@contextmanager
def _service(url: str | None, api_key: str | None) -> Iterator[Client]:
    # Ending by exception lets the job be cancelled and an embedded service be cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with Client(url, api_key) if url else temporary_service() as client:
        yield client


def _warn(text: str) -> None:
    messages.print(plain(f"Warning: {text}", "yellow"))


def _follow(client: Client, kind: str, request: dict[str, Any]) -> Job:
    job = client.submit(kind, request)
    try:
        with Progress(console=messages, transient=True, disable=not messages.is_terminal) as bar:
            task = bar.add_task(job.status, total=1)
            job = client.wait(
                job, lambda now: bar.update(task, completed=now.progress, description=now.status)
            )
    except (KeyboardInterrupt, SystemExit):
        with suppress(ServiceError, httpx.HTTPError):
            client.cancel(job)
        raise
    return job
