"""Requests that `wattworth run` reads from disk, and the series files that they name."""

import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from wattworth.client import Client, ServiceError
from wattworth.schemas.common import FieldPath
from wattworth.schemas.documents import parse_json
from wattworth.schemas.problems import InvalidInput

_REAL_DATA = "WATTWORTH_TEST_DATA"
_METERS = ("meters",), ("request", "meters")
"""The lists in which a file is a set of meters: a portfolio's, alone or in a sweep."""


def read_request(file: Path) -> dict[str, Any]:
    """Read a request from a file, or from standard input for `-`."""
    document = parse_json(sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes())
    if not isinstance(document, dict):
        raise InvalidInput.at((), "Must be a JSON object")
    return document


def _path(folder: Path, name: str) -> Path:
    """Find a file from the request's folder, or from that of real data if its name says so."""
    first, _, rest = name.partition("/")
    if first != f"${_REAL_DATA}":
        return folder / name
    if not os.environ.get(_REAL_DATA):
        raise FileNotFoundError(f"set {_REAL_DATA} to the folder that holds it")
    return Path(os.environ[_REAL_DATA]) / rest


def upload_files(
    client: Client, request: dict[str, Any], folder: Path, warn: Callable[[str], None] | None = None
) -> dict[str, Any]:
    """Upload each `{"file": …, options}` in a request, and put its id in its place.

    Relative paths start from `folder`. A file named twice with the same options goes once. A
    result repeats its uploads' warnings, so `warn` is for callers that do not wait for one.
    """

    @cache
    def upload(name: str, **options: str) -> str:
        info = client.upload(_path(folder, name).read_bytes(), **options)
        if warn:
            for warning in info.warnings:
                warn(f"{name}: {warning}")
        return info.series_id

    @cache
    def upload_meters(name: str, **options: str) -> str:
        info = client.upload_meters(_path(folder, name), **options)
        if warn:
            skipped = [f"{each.name!r} was skipped: {each.reason}" for each in info.skipped[:20]]
            for warning in info.warnings + skipped:
                warn(f"{name}: {warning}")
        return info.meter_set_id

    def replaced(node: Any, path: FieldPath) -> Any:
        if isinstance(node, list):
            return [replaced(item, (*path, index)) for index, item in enumerate(node)]
        if not isinstance(node, dict):
            return node
        if not isinstance(name := node.get("file"), str):
            return {key: replaced(value, (*path, key)) for key, value in node.items()}
        options = {
            k: str(v) for k, v in node.items() if k not in ("file", "scale") and v is not None
        }
        try:
            if tuple(path[:-1]) in _METERS:
                named = {"meter_set_id": upload_meters(name, **options)}
            else:
                named = {"series_id": upload(name, **options)}
        except (OSError, ServiceError) as error:
            raise InvalidInput.at(path, f"{name}: {error}") from None
        return named | ({"scale": node["scale"]} if "scale" in node else {})

    return {key: replaced(value, (key,)) for key, value in request.items()}
