"""The `wattworth` command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import httpx
import typer
from pydantic import ValidationError

from wattworth import __version__
from wattworth.client import ServiceError
from wattworth.schemas.documents import readable_json
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.problems import InvalidInput, describe
from wattworth.service.cli import jobs, queries
from wattworth.service.cli.options import KindName, messages
from wattworth.service.cli.terminal import plain
from wattworth.service.launcher.children import LaunchError
from wattworth.settings import Settings

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="Port; 0 takes a free one.", show_default="8000")]
Workers = Annotated[
    int | None, typer.Option(help="Jobs computed at once.", show_default="cores, up to 8")
]


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """What to build, how big, and when."""


@app.command()
def serve(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where jobs are kept.", show_default="wattworth-data")
    ] = None,
    workers: Workers = None,
) -> None:
    """Run the store, the workers and the API together."""
    from wattworth.service.launcher import roles  # Other commands never load Celery.

    roles.serve(_settings(host=host, port=port, data_dir=data_dir, workers=workers))


@app.command()
def api(host: Host = None, port: Port = None) -> None:
    """Run the API alone, against WATTWORTH_REDIS_URL."""
    from wattworth.service.launcher import roles

    roles.api(_settings(host=host, port=port))


@app.command()
def worker(
    workers: Workers = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only say, by exit status, if this host's are up.")
    ] = False,
) -> None:
    """Run workers alone, against WATTWORTH_REDIS_URL."""
    from wattworth.service.launcher import roles

    (roles.check_worker if check else roles.worker)(_settings(workers=workers))


for command in (jobs.run, jobs.submit, jobs.check, *queries.COMMANDS):
    app.command()(command)


@app.command()
def example(kind: KindName) -> None:
    """Print a request that can be submitted as it is."""
    print(readable_json(KINDS[kind].example()))


@app.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from wattworth.service.http.app import create_app  # Other commands never load FastAPI.

    print(readable_json(create_app(Settings()).openapi()))


def _settings(**flags: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"WATTWORTH_{str(e['loc'][0]).upper()}: {describe(e)}" for e in error.errors())
        raise LaunchError("; ".join(faults)) from None


@contextmanager
def _errors_as_messages() -> Iterator[None]:
    try:
        yield
    except ServiceError as error:
        faults = error.problem.errors if error.problem else []
        lines = [f"{fault.pointer or 'request'}: {fault.message}" for fault in faults]
        for line in lines or [str(error)]:
            messages.print(plain(f"Error: {line}", "red"))
        sys.exit(1)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        messages.print(plain(f"Error: cannot reach the service: {error}", "red"))
        sys.exit(1)
    except (LaunchError, InvalidInput, OSError) as error:
        messages.print(plain(f"Error: {error}", "red"))
        sys.exit(1)


def main() -> None:
    """Run the command."""
    with _errors_as_messages():
        app(prog_name="wattworth")
