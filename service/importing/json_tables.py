"""Finding tables in JSON: records, rows, parallel arrays and maps from time to value."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from wattworth.service.importing import text
from wattworth.service.importing.faults import quoted, unreadable
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.stamps import parse_stamp

Record = dict[str, str]

_MAX_DEPTH = 30
_MAX_COLUMNS = 2000
_MAX_FACTS = 200
_EPOCH = re.compile(r"([5-9]\d{8}|[1-3]\d{9})(\d{3})?(\.0+)?", re.ASCII)
_HEADERS = ("columns", "column_names", "fields", "headers", "header")
_SPACE = re.compile(r"\s*")


@dataclass
class Block:
    """Records from one place in a document."""

    path: str
    records: list[Record]
    facts: list[Record] = field(default_factory=list)
    """The plain values beside it and around it, the nearest first."""
    label: Record = field(default_factory=dict)
    """The plain values of the item of a list that it is part of."""


def parse(content: str) -> Any:
    """Read JSON, or JSON Lines. Numbers stay text, and can be read in only one way."""
    decoder = json.JSONDecoder(
        parse_int=str, parse_float=_decimal, parse_constant=str, object_pairs_hook=_object
    )
    documents, at = [], 0
    try:
        while (space := _SPACE.match(content, at)) and space.end() < len(content):
            document, at = decoder.raw_decode(content, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise unreadable(f"Not valid JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None
    return documents[0] if len(documents) == 1 else documents


def _decimal(written: str) -> str:
    return written + "0" if written[-4:-3] == "." and written[-3:].isdigit() else written


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) == len(pairs):
        return found
    found = {}
    for key, value in pairs:
        # On a local clock, one hour a year comes twice.
        if key in found and (key + " " in found or not parse_stamp(key)):
            raise unreadable(f"A JSON object has the key {quoted(key)} more than once")
        found[key + " " * (key in found)] = value
    return found


def _too_deep() -> Exception:
    return unreadable(f"The JSON is nested more than {_MAX_DEPTH} levels deep")


def epoch(cell: str) -> int | None:
    """Read a Unix time in seconds or milliseconds."""
    found = _EPOCH.fullmatch(cell)
    return int(found[1]) if found else None


def is_time(cell: object) -> bool:
    """Say whether a value can be a date or a Unix time."""
    return isinstance(cell, str) and bool(epoch(cell) or parse_stamp(cell.strip()))


def _is_plain(value: object) -> bool:
    return not isinstance(value, list | dict)


def _cell(value: object) -> str:
    return "" if value is None or not _is_plain(value) else str(value)


def flat(node: Any, prefix: str = "", depth: int = 0) -> Record:
    """Return an object's plain values, with dotted names for those of objects within it."""
    record: Record = {}
    for key, value in node.items():
        if isinstance(value, dict) and depth < 3:
            record |= flat(value, f"{prefix}{key[:100]}.", depth + 1)
        elif _is_plain(value):
            record[prefix + key] = _cell(value)
    return record


def blocks(node: Any, path: str = "", depth: int = 0) -> Iterator[Block]:
    """Yield whatever in a document has the shape of a table."""
    if depth > _MAX_DEPTH:
        raise _too_deep()
    if isinstance(node, list) and node:
        yield from _in_list(node, path, depth)
    elif isinstance(node, dict) and node:
        facts: Record | None = None
        for block in _in_object(node, path, depth):
            if facts is None:
                beside = {k: v for k, v in node.items() if _is_plain(v) or len(v) <= 50}
                facts = dict(islice(flat(beside).items(), _MAX_FACTS))
            block.facts.append(facts)
            yield block


def _in_list(items: list[Any], path: str, depth: int) -> Iterator[Block]:
    if all(map(_is_plain, items)):
        if any(is_number(_cell(item)) for item in items[:200]):
            yield Block(path, [{path.rpartition(".")[2] or "value": _cell(i)} for i in items])
        return
    if all(isinstance(row, list) and all(map(_is_plain, row)) for row in items):
        has_header = not any(is_number(_cell(cell)) or is_time(cell) for cell in items[0])
        yield _rows(path, items[0] if has_header else [], items[has_header:])
        return
    records = []
    for number, item in enumerate(items, 1):
        own = flat(item) if isinstance(item, dict) else {}
        inner = [] if _is_plain(item) or len(own) == len(item) else [*blocks(item, path, depth + 1)]
        label = dict(islice(own.items(), 20)) if inner else {}
        for block in inner:
            item_name = f"item {number}{block.label.get('item', '').replace('item ', '.')}"
            block.label = label | block.label | {"item": item_name}
            yield block
        if own:
            records.append(own)
    if records:
        yield Block(path, records)


def _rows(path: str, header: list[Any], rows: list[list[Any]]) -> Block:
    width = max(map(len, rows), default=0)
    check_size(len(rows), width)
    names = [_cell(each.get("name") if isinstance(each, dict) else each) for each in header]
    if len(set(names)) != width or len(names) != width:
        names = ["time", "value"] if width == 2 else [f"column {at + 1}" for at in range(width)]
    return Block(path, [dict(zip(names, map(_cell, row), strict=False)) for row in rows])


def _in_object(node: dict[str, Any], path: str, depth: int) -> Iterator[Block]:
    def within(key: str) -> str:
        return f"{path}.{key[:100]}".lstrip(".")

    if all(map(is_time, islice(node, 20))):
        if not any(isinstance(value, list) for value in node.values()):
            name = path.rpartition(".")[2] or "value"
            records = (flat(v) if isinstance(v, dict) else {name: _cell(v)} for v in node.values())
            yield Block(path, [{"time": k} | r for k, r in zip(node, records, strict=True)])
            return
        for key, value in node.items():
            for block in blocks(value, path, depth + 1):
                block.label = {"date": key} | block.label
                yield block
        return
    arrays = {k: v for k, v in node.items() if _is_array(v)}
    if times := next((v for v in arrays.values() if len(v) > 1 and is_time(v[0])), None):
        arrays |= _named_arrays(node)
        for key, array in arrays.items():
            if (
                len(array) != len(times)
                and len(array) > len(times) / 2
                and is_number(_cell(array[0]))
            ):
                cause = f"{len(array):,} values for {len(times):,} times"
                raise unreadable(f"The JSON array {quoted(key)} has {cause}")
        arrays = {key: array for key, array in arrays.items() if len(array) == len(times)}
        rows = [list(row) for row in zip(*arrays.values(), strict=True)]
        if len(arrays) > 1:
            yield _rows(path, list(arrays), rows)
            return
    header = next((node[key] for key in _HEADERS if isinstance(node.get(key), list)), None)
    for key, value in node.items():
        if header and isinstance(value, list) and value and all(isinstance(r, list) for r in value):
            yield _rows(within(key), header, value)
        elif not _is_plain(value):
            yield from blocks(value, within(key), depth + 1)


def _is_array(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_plain, value))


def _named_arrays(node: dict[str, Any]) -> dict[str, list[Any]]:
    """Return the arrays one level down: in an object, or in a list of `{name, data}`."""
    found: dict[str, list[Any]] = {}
    for key, value in node.items():
        if isinstance(value, dict):
            found |= {f"{key}.{name}": each for name, each in value.items() if _is_array(each)}
        for item in value if isinstance(value, list) else ():
            if isinstance(item, dict) and len(own := list(filter(_is_array, item.values()))) == 1:
                name = _cell(item.get("name") or item.get("label")) or key
                found[f"{name} {len(found) + 1}" if name in found else name] = own[0]
    return found


def check_size(rows: int, columns: int) -> None:
    """Refuse records that would make too large a table."""
    if columns > _MAX_COLUMNS or rows * columns > text.MAX_CELLS:
        limits = f"{_MAX_COLUMNS:,} columns or {text.MAX_CELLS:,} cells"
        raise unreadable(f"The JSON is over the limit of {limits}")
