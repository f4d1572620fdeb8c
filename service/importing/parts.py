"""Noticing that a column may be only part of a load, such as the day without its night."""

import contextlib
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing import labels
from wattworth.service.importing.faults import listed, quoted
from wattworth.service.importing.numbers import is_missing, is_number
from wattworth.service.importing.statements import unit_in
from wattworth.service.importing.table import Table, cell_at, sample_of

MONEY = r"cost|kost|co[uû]t|amount|betrag|bedrag|montant|importe|charges?\b|[$€£]"
_MAX_PARTS = 12
_Pairs = list[tuple[list[str], list[str]]]


def other_parts(table: Table, column: int, times: Collection[int]) -> list[int]:
    """Return the columns that seem to hold the rest of what a column measures."""
    name, passed = table.names[column], {column, *times, *table.find(f"{MONEY}|price|preis|prijs")}
    others = [at for at in range(len(table.names)) if at not in passed]
    named = set(labels.same_stream(name, (table.names[at] for at in others)))
    if parts := [at for at in others if table.names[at] in named and _is_used(table, at)]:
        return parts
    # In any language, the registers of a tariff take turns.
    pairs = [(table.rows[at], table.rows[at + 1]) for at in sample_of(range(len(table.rows) - 1))]
    totals = _runs_one_way(pairs, column)
    own = _active(pairs, column, totals)
    if len(pairs) < 20 or own.all() or not own.any():
        return []
    covered = own.copy()
    for at in others:
        alike = labels.is_export(table.names[at]) == labels.is_export(name)
        if alike and unit_in(table.names[at]) == unit_in(name) and table.mostly(at, is_number):
            active = _active(pairs, at, totals)
            if active.any() and (active & own).sum() <= min(active.sum(), own.sum()) / 5:
                parts.append(at)
                covered |= active
    return parts if covered.mean() >= 0.7 and len(parts) < _MAX_PARTS else []


def _active(pairs: _Pairs, column: int, totals: bool) -> NDArray[np.bool_]:
    """Say in which rows a column counts anything: as use, or as a running total that moves."""
    cells = [(cell_at(row, column), cell_at(after, column)) for row, after in pairs]
    if totals:
        return np.array([cell != after for cell, after in cells])
    return np.array([not is_missing(cell) and bool(cell.strip("0.,-")) for cell, _ in cells])


def _runs_one_way(pairs: _Pairs, column: int) -> bool:
    signs = []
    for pair in pairs:
        with contextlib.suppress(ValueError):
            first, second = (float(cell_at(row, column).replace(",", ".")) for row in pair)
            signs += [second > first] * (second != first)
    return len(signs) >= 10 and min(sum(signs), len(signs) - sum(signs)) <= 1


def _is_used(table: Table, column: int) -> bool:
    return any(cell.strip("0.,-") and is_number(cell) for cell in set(table.cells(column)))


def as_option(table: Table, columns: Collection[int]) -> str:
    """Write columns as `add` takes them: by header where that is short and plain."""
    names = [table.names[at] for at in sorted(columns)]
    plain = all(0 < len(n) <= 30 and n.isprintable() and not {*n} & {*",`&+"} for n in names)
    if plain and all(table.names.count(name) == 1 for name in names):
        return ",".join(names)
    return ",".join(str(at + 1) for at in sorted(columns))


def only_part(table: Table, column: int, others: list[int]) -> InvalidInput:
    """Ask for the columns that complete one."""
    return InvalidInput.option(
        "add",
        f"{quoted(table.label(column))} may be only part of the load, with the rest in "
        f"{listed(map(table.label, others))}. Set `add={as_option(table, [column, *others])}` in "
        f"place of `column`, and `subtract` for any that is export; or "
        f"`add={as_option(table, [column])}` for this one alone",
    )
