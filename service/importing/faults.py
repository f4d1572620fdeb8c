"""The two ways in which reading a file can fail."""

from collections.abc import Iterable

from wattworth.schemas.problems import InvalidInput

_MAX_LISTED = 30


def unreadable(message: str) -> InvalidInput:
    """Blame the file."""
    return InvalidInput.at((), message)


def choose(option: str, cause: str, candidates: Iterable[str]) -> InvalidInput:
    """Ask for an option, listing what it could be."""
    return InvalidInput.option(option, f"{cause}; set `{option}` to one of: {listed(candidates)}")


def listed(texts: Iterable[str]) -> str:
    """List pieces of a file, within bounds."""
    every = list(dict.fromkeys(texts))
    more = f" and {len(every) - _MAX_LISTED:,} more" if len(every) > _MAX_LISTED else ""
    return ", ".join(map(quoted, every[:_MAX_LISTED])) + more


def quoted(text: str) -> str:
    """Quote a piece of a file, within bounds."""
    return repr(text if len(text) <= 60 else text[:59] + "…")
