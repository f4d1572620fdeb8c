"""Errors as RFC 9457 problem details, and faults in a request as JSON pointers."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import ValidationError

from wattworth.schemas.common import FieldPath, Output

MAX_FAULTS = 20
_MAX_TEXT = 600
_MAX_CANDIDATES_TEXT = 2500

_PLAIN_WORDS = {
    "extra_forbidden": "Unknown field; check its spelling",
    "finite_number": "Must be a finite number, not NaN or infinity",
    "model_type": "Must be a JSON object",
    "model_attributes_type": "Must be a JSON object",
}


class Fault(Output):
    """One thing wrong with a request."""

    pointer: str
    """A JSON pointer to the field, or `/name` for a parameter."""
    message: str
    """What is wrong with it."""
    location: Literal["body", "query", "header", "path"] = "body"
    """Which part of the request the pointer is in."""


class Problem(Output):
    """Why a call failed (RFC 9457)."""

    type: str = "about:blank"
    """Always `about:blank`; `code` tells problems apart."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status."""
    code: str
    """The cause, for programs."""
    detail: str
    """The cause, for people."""
    errors: list[Fault]
    """With a 422, each field at fault; otherwise empty."""


class InvalidInput(ValueError):
    """A request that cannot be answered as it stands, with the fields at fault."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)[:MAX_FAULTS]
        super().__init__("; ".join(f"{f.pointer or 'body'}: {f.message}" for f in self.faults))

    @classmethod
    def at(cls, path: FieldPath, message: str) -> "InvalidInput":
        """Blame one field of the body."""
        return cls([Fault(pointer=pointer(path), message=printable(message))])

    @classmethod
    def option(cls, name: str, message: str) -> "InvalidInput":
        """Blame a query parameter, which may be one that is missing."""
        message = printable(message, _MAX_CANDIDATES_TEXT)
        return cls([Fault(location="query", pointer=f"/{name}", message=message)])

    @classmethod
    def from_validation(cls, error: ValidationError) -> "InvalidInput":
        """Restate Pydantic's findings, leaving out the values it echoes.

        Its locations are the caller's own paths as long as no schema lets it try a union's
        members in turn; ours pick the member first.
        """
        found = error.errors(include_url=False, include_input=False, include_context=False)
        return cls(
            Fault(pointer=pointer([p for p in item["loc"] if p != "[key]"]), message=describe(item))
            for item in found[:MAX_FAULTS]
        )


def printable(text: str, limit: int = _MAX_TEXT) -> str:
    """Shorten text that may quote a caller, and escape what UTF-8 cannot carry."""
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= limit else text[:limit] + "…"


def describe(error: Mapping[str, Any]) -> str:
    """Word one of Pydantic's errors for a caller who knows only JSON."""
    message = _PLAIN_WORDS.get(error["type"], error["msg"])
    return printable(message.removeprefix("Value error, "))


def pointer(path: FieldPath) -> str:
    """Write a path as a JSON pointer (RFC 6901)."""
    return printable("".join("/" + str(p).replace("~", "~0").replace("/", "~1") for p in path))
