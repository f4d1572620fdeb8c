"""Reading and replacing parts of a JSON document by pointer (RFC 6901)."""

from typing import Any


def parts(pointer: str) -> list[str]:
    """Split a pointer into keys."""
    return [part.replace("~1", "/").replace("~0", "~") for part in pointer.split("/")[1:]]


def _key(node: Any, part: str) -> str | int:
    if isinstance(node, dict):
        if part in node:
            return part
        raise LookupError(f"there is no {part!r}; choose from {', '.join(node)}")
    if isinstance(node, list):
        if part.isascii() and part.isdecimal() and int(part) < len(node):
            return int(part)
        raise LookupError(f"there is no item {part!r} in a list of {len(node)}, counted from 0")
    raise LookupError(f"there is no {part!r} inside {'null' if node is None else repr(node)}")


def read(document: Any, path: list[str]) -> Any:
    """Return what a path leads to. A LookupError says where it goes astray."""
    for part in path:
        document = document[_key(document, part)]
    return document


def replaced(document: Any, path: list[str], value: Any) -> Any:
    """Return a document with one part replaced, copying only what lies on the way to it."""
    if not path:
        return value
    key, copy = _key(document, path[0]), document.copy()
    copy[key] = replaced(document[key], path[1:], value)
    return copy
