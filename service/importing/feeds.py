"""JSON feeds of any publisher, turned into the table that the general reader takes."""

import re
from dataclasses import replace
from datetime import UTC
from functools import lru_cache
from itertools import filterfalse, pairwise
from typing import Any

import numpy as np
from pydantic import ValidationError

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.schemas.series.zones import offset_name, utc_offsets
from wattworth.service.importing import json_tables, tabular, text
from wattworth.service.importing.faults import choose, listed, quoted, unreadable
from wattworth.service.importing.json_tables import Block, Record, epoch, is_time
from wattworth.service.importing.numbers import is_missing, is_number
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.table import Table

_START = re.compile(r"\b(start|starts|from|begin|beginning|von)\b")
_END = re.compile(r"\b(end|ends|ending|to|till|until|bis)\b")
_TIME = re.compile(r"time|date|epoch|unix|period|\b(ts|t|dt|x|at|index|column 1)\b")
_BOOKKEEPING = re.compile(r"creat|updat|publi|modif|revis|fetch|issued|insert|ingest|receiv")
_UNIT = re.compile(r"units?|uom|unit of measure(ment)?|(measurement|energy|price|value) unit")
_MONEY = re.compile(r"price|cost|rate|tarif|preis")
_AMOUNT = re.compile(r"value|price|energy|power|consumption|usage|quantity|\b(data|y)\b")
_ZONE = re.compile(r"time ?zone( name| id)?|tz")


def read(
    documents: list[Any], options: UploadOptions, max_rows: int, warnings: list[str]
) -> Readings:
    """Read the series in documents that continue one another. `sheet` picks among lists."""
    found = [block for each in documents for block in json_tables.blocks(each) if block.records]
    blocks = _chosen(found, options, warnings)
    text.check_extent(sum(len(block.records) for block in blocks), 0, max_rows)
    following = _fact(blocks[-1], re.compile(r"next( page| url| cursor| token)?"))
    if following not in ("", "False"):
        warnings.append("The feed names a next page, so this file may hold only part of the data.")
    if not (options.time_column or _is_dated(blocks[0])):
        blocks = [_timed(blocks[0], options)]
        options = options.model_copy(update={"start": None, "step_minutes": None})
    table = _table(blocks, options.time_column)
    options = _with_facts(options, table, blocks[0], warnings)
    readings = tabular.read(table, options, warnings)
    return readings._replace(format="json") if readings.format == "table" else readings


@lru_cache(maxsize=4096)
def _words(key: str) -> str:
    """Spell `validFrom` and `valid_from` alike."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", key[:100]).lower()


def _fact(block: Block, name: re.Pattern[str]) -> str:
    """Return the nearest value around a block that has such a name."""
    for facts in block.facts:
        found = {v for k, v in facts.items() if v and name.fullmatch(_words(k.rpartition(".")[2]))}
        if found:
            return found.pop() if len(found) == 1 else ""
    return ""


def _time_keys(record: Record) -> list[str]:
    """A run of digits is a time only under a name that says so; elsewhere it may be an id."""
    return [
        key
        for key, cell in record.items()
        if is_time(cell)
        if not is_number(cell) or any(each.search(_words(key)) for each in (_TIME, _START, _END))
    ]


def _is_dated(block: Block) -> bool:
    """Say whether a block has times, of its own or a date around it with an hour in it."""
    first = max(block.records[:20], key=len)
    names = " ".join(map(_words, list(first)[:50]))
    if len(first) < 2:
        return False
    if _time_keys(first) or {"year", "month"} <= set(names.split()):
        return True
    return bool(_time_keys(block.label) and re.search(r"hour|time|period|interval", names))


def _chosen(blocks: list[Block], options: UploadOptions, warnings: list[str]) -> list[Block]:
    """Keep the blocks of one table. Lists such as `today` and `tomorrow` continue one another."""
    dated = [block for block in blocks if _is_dated(block)]
    # A list that only wraps other lists, one for each day or meter, is no table itself.
    inner = {block.path for block in dated if block.label}
    wrappers = {".".join(path.split(".")[:n]) for path in inner for n in range(path.count(".") + 1)}
    dated = [block for block in dated if block.path not in wrappers] or dated
    groups: dict[str, list[Block]] = {}
    for block in dated or blocks:
        groups.setdefault(block.path or "(top)", []).append(block)
    groups = {path: own for path, own in groups.items() if len(own) > 1 or len(own[0].records) > 1}
    if not groups:
        raise unreadable("This JSON holds no list of times and values")
    if options.sheet is not None:
        named = [path for path in groups if options.sheet in (path, path.rpartition(".")[2])]
        if len(named) != 1:
            raise choose("sheet", f"There is no one list {quoted(options.sheet)}", groups)
        return groups[named[0]]
    kept = [block for group in groups.values() for block in group]
    if len(groups) > 1:
        if not dated or not _continue(kept):
            raise choose("sheet", "The JSON holds several lists", groups)
        warnings.append(f"These lists continue one another, and were joined: {listed(groups)}.")
    if not dated and len(kept) > 1:
        raise unreadable("This JSON holds several lists of values, and no times for them")
    return kept


def _continue(blocks: list[Block]) -> bool:
    keys = _time_keys(blocks[0].records[0])
    if not keys or any(b.records[0].keys() != blocks[0].records[0].keys() for b in blocks):
        return False
    spans = sorted(sorted(b.records[at].get(keys[0], "") for at in (0, -1)) for b in blocks)
    return all(before[1] < after[0] for before, after in pairwise(spans))


def _table(blocks: list[Block], time_column: str | None) -> Table:
    labels = _labels(blocks)
    records = [record for block in blocks for record in block.records]
    keys = list(dict.fromkeys(key for record in records for key in record))
    json_tables.check_size(len(records), len(keys) + len(labels))
    columns = {key: [record.get(key, "") for record in records] for key in keys}
    for key in labels:
        cells = [block.label.get(key, "") for block in blocks for _ in block.records]
        columns[f"{key} of series" if key in columns else key] = cells
    firsts = {key: next(filterfalse(is_missing, cells), "") for key, cells in columns.items()}
    times = _time_keys(firsts)
    if not time_column and (own := [k for k in times if not _BOOKKEEPING.search(_words(k))]):
        columns = {key: cells for key, cells in columns.items() if key in own or key not in times}
    amounts = [key for key in columns if key not in times and is_number(firsts[key])]
    headers = []
    for key, cells in columns.items():
        header = [key]
        if key in times:
            columns[key] = _spelt_out(cells) if epoch(firsts[key]) else cells
            header += ["(end)"] if _END.search(_words(key)) else []
        elif key in amounts and (unit := _unit(blocks, key, len(amounts) == 1)):
            header.append(f"({unit})")
        headers.append(header)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    places = [(block.path, at + 1) for block in blocks for at in range(len(block.records))]
    if len(rows) < 2:
        raise unreadable("This JSON holds no list of two or more times and values")
    return Table("", headers, rows, places, point_is_decimal=True)


def _labels(blocks: list[Block]) -> list[str]:
    """Return what tells the blocks apart: a meter's name, say, or a date that the rows lack."""
    first = blocks[0].label
    dates = _time_keys(first)
    varying = [key for key in first if len({block.label.get(key) for block in blocks}) > 1]
    names = [key for key in varying if key not in (*dates, "item") and not is_number(first[key])]
    if not _time_keys(blocks[0].records[0]):
        return dates[:1] + names
    if not names and "item" in varying and not _continue(blocks):
        return ["item"]
    return names


def _spelt_out(cells: list[str]) -> list[str]:
    seconds = [epoch(cell) or 0 for cell in cells]
    written = np.datetime_as_string(np.array(seconds, "datetime64[s]"), timezone="UTC").tolist()
    return [new if at else old for new, at, old in zip(written, seconds, cells, strict=True)]


def _unit(blocks: list[Block], key: str, is_alone: bool) -> str:
    """Return the unit that stands beside a column's values, if they all agree on it."""
    words, group = _words(key), _words(key.rpartition(".")[0])
    own = {f"{words} unit", f"{words} units"}
    own |= {f"{group} unit", f"{group} units"} if group and _AMOUNT.search(words) else set()
    by_column = (f"units {words}", f"unit {words}", *own)
    units = set()
    for block in blocks:
        if beside := [name for name in block.records[0] if _words(name) in own]:
            units |= {record.get(beside[0], "") for record in block.records} - {""}
            continue
        named = (
            v for facts in block.facts for k, v in facts.items() if _words(k).endswith(by_column)
        )
        if not (unit := next(named, "")) and (is_alone or _AMOUNT.search(words)):
            unit = _fact(block, _UNIT)
        units.add(unit)
    if len(units) > 1:
        raise unreadable(f"The values of {quoted(key)} differ in unit: {listed(sorted(units))}")
    unit = next(iter(units), "")[:60]
    # The unit of what is priced does not say whether the price is in cents.
    return "" if _MONEY.search(words) and not re.search(r"/|per", unit) else unit


def _with_facts(
    options: UploadOptions, table: Table, block: Block, warnings: list[str]
) -> UploadOptions:
    """Add to the options what the feed says of its clock."""
    said: dict[str, object] = {}
    times = _time_keys(dict(zip(table.names, table.rows[0], strict=True)))
    starts = [name for name in times if _START.search(_words(name))]
    if len(starts) == 1 and not options.time_column:
        said["interval"] = options.interval or "start"
    offset = _fact(block, re.compile("utc offset seconds"))
    zone = _fact(block, _ZONE)
    if re.fullmatch(r"-?\d{1,5}", offset):
        zone = offset_name(int(offset))
    if checked := _checked("timezone", zone):
        said["timezone"] = checked
        if options.timezone not in (None, checked):
            warnings.append(f"This feed's times are in {zone}; `timezone` says where days begin.")
    return options.model_copy(update=said)


def _checked(option: str, written: str) -> Any:
    """Read a fact as the option of that name would be read; None if it cannot be."""
    try:
        return getattr(UploadOptions.model_validate({option: written}), option)
    except ValidationError:
        return None


def _timed(block: Block, options: UploadOptions) -> Block:
    """Give times to bare values, from the options or as a job's inline series states them."""
    start = options.start or _checked("start", _fact(block, re.compile("start")))
    step = options.step_minutes or _checked(
        "step_minutes", _fact(block, re.compile("step minutes"))
    )
    if not (start and step and (start.tzinfo or options.timezone)):
        raise InvalidInput.option(
            "start",
            "No times were found in this JSON; set `start`, with its UTC offset, and "
            "`step_minutes`, or name the times with `time_column`",
        )
    first = int(start.replace(tzinfo=start.tzinfo or UTC).timestamp())
    if not start.tzinfo and (zone := options.timezone):
        near = first - utc_offsets(zone, np.array([first]))
        first -= int(utc_offsets(zone, near)[0])
    seconds = (first + 60 * step * np.arange(len(block.records))).astype("datetime64[s]")
    times = np.datetime_as_string(seconds, timezone="UTC").tolist()
    records = [{"interval start": t} | r for t, r in zip(times, block.records, strict=True)]
    return replace(block, records=records)
