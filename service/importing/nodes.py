"""Which rows of a long table belong to the location, stream or direction wanted."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing import labels
from wattworth.service.importing.columns import IDENTIFIER
from wattworth.service.importing.faults import choose, listed, quoted
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.table import Table

_LOCATION = (
    r"node|zon[ea]|area|region|location|name|point|hub|site|meter|country|sequence|channel"
    rf"|category|gebiet|tender|{IDENTIFIER}"
)
_METER = r"^(meter|z(ä|ae)hler|compteur)[ _]?(id|n[or]\.?|num[bm]er|serial( number)?)?$"
_MAX_REGISTERS = 12


class Located(NamedTuple):
    """The rows of one series."""

    table: Table
    registers: int | None = None
    """The column whose labels are parts of the series, to be added up."""


def one_section(table: Table, node: str | None, warnings: list[str]) -> tuple[Table, str | None]:
    """Keep the blocks under one heading. Return them, and what is left of `node`."""
    if not table.sections:
        return table, node
    wanted, _, rest = (node or "").partition(",")
    named = [name for name in table.sections if labels.folded(name) == labels.folded(wanted)]
    if len(named := named or labels.matching(wanted, table.sections)) != 1:
        raise choose("node", "The table holds several series, in blocks", table.sections)
    headers, rows = table.sections[named[0]]
    if len(rows) < max(len(section.rows) for section in table.sections.values()):
        warnings.append(
            f"{quoted(named[0])} has fewer rows than another of {listed(table.sections)}; "
            "check that none of them holds the rest."
        )
    return replace(table.keeping(rows), headers=headers), rest or None


def one_location(
    table: Table,
    profile: Profile,
    node: str | None,
    times: Collection[int],
    values: Collection[int],
    warnings: list[str],
) -> Located:
    """Keep the rows of one location in a long table. Commas in `node` part several labels."""
    for pattern, kept in profile.keep.items():
        for column in table.find(pattern):
            table = _having(table, column, [kept]) or table
    flags = table.find(profile.repeated_hour) if profile.repeated_hour else []
    located, taken = set(table.find(_LOCATION)), {*times, *values, *flags}
    keys = [
        at
        for at in sorted(range(len(table.names)), key=lambda at: at not in located)
        if at not in taken and table.samples[at]
        if not table.mostly(at, is_number) or (at in located and table.mostly(at, str.isdigit))
    ]
    keys.sort(key=lambda at: table.mostly(at, is_number))
    table, registers = _at_node(table, node, keys, warnings) if node else Located(table)
    apart = [*times] if registers is None else [*times, registers]
    moments = len(set(zip(*map(table.cells, apart), strict=True))) if keys else 0
    # One hour a year comes twice on a local clock.
    repeating = len(table.rows) - moments > moments / 8
    for column in (at for at in keys if at != registers):
        cells = table.cells(column)
        names = list(dict.fromkeys(cells))
        few = 1 < len(names) <= len(table.rows) / 2
        if not few or not (repeating or (column in located and all(names))):
            continue
        if not repeating and len(names) == 2 and column in table.find(_METER):
            change = cells.index(names[1])
            if names[0] not in cells[change:]:
                warnings.append(f"{table.where(change)} is of another meter: {listed(names)}.")
                continue
        cause = f"The table holds several series, which differ in {quoted(table.label(column))}"
        offered = _streams(names)
        raise choose("node", cause, (f"{node},{each}" if node else each for each in offered))
    return Located(table, registers)


def _streams(names: list[str]) -> list[str]:
    """Offer a stream's name in place of its registers'."""
    if len(names) > 2 * _MAX_REGISTERS:
        return names
    return [_whole(name, names) or name for name in names]


def _whole(name: str, names: list[str]) -> str | None:
    """Return the `node` that takes a register together with the others of its stream."""
    stream, others = labels.stream(name), labels.same_stream(name, names)
    if stream and others and {*labels.matching(stream, names)} == {name, *others}:
        return name[: len(stream)] if name.lower().startswith(stream) else stream
    return None


def _having(table: Table, column: int, wanted: list[str]) -> Table | None:
    cells, keys = table.cells(column), set(map(labels.folded, wanted))
    spellings = {cell for cell in set(cells) if labels.folded(cell) in keys}
    indices = [index for index, cell in enumerate(cells) if cell in spellings]
    return table.keeping(indices) if indices else None


def _at_node(table: Table, node: str, keys: list[int], warnings: list[str]) -> Located:
    if not keys:
        raise InvalidInput.option("node", "The table has no column of locations; try `column`")
    for parts in ([node], node.split(",")):
        found: Located | None = Located(table)
        for label in parts:
            found = found and _narrowed(found, label, keys, warnings)
        if found:
            return found
    column = next((at for at in keys if len(set(table.samples[at])) > 1), keys[0])
    names = list(dict.fromkeys(table.cells(column)))
    raise choose("node", f"There is no location {quoted(node)}", _streams(names))


def _narrowed(found: Located, label: str, keys: list[int], warnings: list[str]) -> Located | None:
    table = found.table
    for column in keys:
        if kept := _having(table, column, [label]):
            names = list(dict.fromkeys(table.cells(column)))[:1000]
            if others := labels.same_stream(label, names):
                whole = _whole(kept.cells(column)[0], names)
                warnings.append(
                    f"{quoted(label)} may be only part of the whole, beside {listed(others)}."
                    + (f" `node={whole}` takes them all." if whole else "")
                )
            return Located(kept, found.registers)
    for column in keys:
        names = labels.matching(label, dict.fromkeys(table.cells(column)))
        if not (kept := _having(table, column, names) if names else None):
            continue
        if len(names) == 1:
            return Located(kept, found.registers)
        mixed = any(len(set(map(kind, names))) > 1 for kind in (labels.is_export, labels.is_total))
        if mixed or len(names) > _MAX_REGISTERS or found.registers is not None:
            raise choose("node", f"Several series match {quoted(label)}", names)
        return Located(kept, column)
    return None


def note_absence(whole: Table, kept: Table, times: list[int], warnings: list[str]) -> None:
    """Say if a location lacks times that the table has: the rest may be under another label."""
    own = set(zip(*map(kept.cells, times), strict=True))
    every = enumerate(zip(*map(whole.cells, times), strict=True))
    if (first := next((index for index, time in every if time not in own), None)) is not None:
        warnings.append(
            f"{whole.where(first)} has a time that the rows taken by `node` lack; check that no "
            "other label holds the rest of the series."
        )


def side_by_side(table: Table, times: Collection[int], registers: int) -> dict[str, Integers]:
    """Return each register's row at each of the table's times, or -1 where it has none."""
    names = table.cells(registers)
    seen: Counter[object] = Counter()
    slots: dict[object, int] = {}
    places = np.empty(len(names), np.int64)
    for index, time in enumerate(zip(*map(table.cells, times), strict=True)):
        seen[time, names[index]] += 1
        places[index] = slots.setdefault((time, seen[time, names[index]]), len(slots))
    rows = {name: np.full(len(slots), -1) for name in dict.fromkeys(names)}
    for name, own in rows.items():
        indices = np.flatnonzero(np.array(names, object) == name)
        own[places[indices]] = indices
    return rows
