"""The arguments that several commands take."""

from typing import Annotated

import typer
from rich.console import Console

from wattworth.schemas.kinds import KINDS

messages = Console(stderr=True, soft_wrap=True)


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise typer.BadParameter(f"choose from {', '.join(KINDS)}")
    return name


KindName = Annotated[str, typer.Argument(callback=_known_kind, help=", ".join(KINDS))]
_URL = "A running service."
Url = Annotated[str, typer.Option(envvar="WATTWORTH_URL", help=_URL)]
AnyUrl = Annotated[
    str | None,
    typer.Option(envvar="WATTWORTH_URL", help=f"{_URL} Without it, one is started for the job."),
]
ApiKey = Annotated[str | None, typer.Option(envvar="WATTWORTH_API_KEY", help="The key for --url.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole answer.")]
Metadata = Annotated[
    list[str] | None, typer.Option(metavar="KEY:VALUE", help="Metadata; may be repeated.")
]
LOCAL = "http://127.0.0.1:8000"


def pairs(metadata: list[str] | None) -> dict[str, str]:
    """Split each KEY:VALUE."""
    if not all(":" in pair for pair in metadata or ()):
        raise typer.BadParameter("write KEY:VALUE", param_hint="--metadata")
    return {key: value for key, _, value in (pair.partition(":") for pair in metadata or ())}
