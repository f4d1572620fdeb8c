"""Rows that stand for more than one interval: blocks of hours, and a merged autumn hour."""

import re
from dataclasses import replace

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.zones import utc_offsets
from wattworth.service.importing import stamps
from wattworth.service.importing.grid import usual_step
from wattworth.service.importing.layout import ENDING, Layout
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.table import Table
from wattworth.service.importing.wall import DAY

PER_MW = r"(?i)(/ ?|per )mw(?![a-z]|\)? ?/)"
"""A price for capacity that names no time is for all of its block."""
_PRODUCT = re.compile(r"(?:([A-Za-z][\w +-]{0,40}?)[_ ])?([01]\d|2[0-3])[_-]([01]\d|2[0-4])")
_LAST_HOUR = re.compile(r"\d\d?(?::00)?\D?[-–]\D?(\d\d?)(?::00)?")


def with_block_times(table: Table) -> Table:
    """Part a product's name such as POS_00_04 into its label and its hours."""
    for column, sample in enumerate(table.samples):
        if not sample or not all(map(_PRODUCT.fullmatch, sample)) or stamps.parse_clock(sample[0]):
            continue
        found = [each for each in map(_PRODUCT.fullmatch, table.cells(column)) if each]
        hours = {(int(each[2]), int(each[3])) for each in found}
        whole_day = sum((end - start) % 24 for start, end in hours) == 24
        if len(found) == len(table.rows) and whole_day:
            width = len(table.headers)
            rows = [
                [*row[:column], each[1] or "", *(row + [""] * width)[column + 1 : width], hours]
                for row, each in zip(table.rows, found, strict=True)
                for hours in [f"{each[2]}-{each[3]}"]
            ]
            return replace(table, headers=[*table.headers, ["Hours"]], rows=rows)
    return table


def block_lengths(table: Table, layout: Layout, seconds: Integers) -> Integers | None:
    """Return each row's length on the clock, if the rows say that they last whole hours."""
    ending = [at for at in table.find(ENDING) if at in layout.columns and at != layout.finest]
    for column in (layout.finest, *ending):
        cells = table.cells(column)
        known = {cell: _end(cell, column != layout.finest) for cell in set(cells)}
        if None not in known.values():
            lengths = (np.array([known[cell] for cell in cells], np.int64) - seconds) % DAY
            if lengths.all() and not (lengths % 3600).any():
                return lengths
    return None


def _end(cell: str, alone: bool) -> int | None:
    if found := _LAST_HOUR.fullmatch(cell):
        return 3600 * int(found[1])
    if not alone and not stamps.is_range(cell):
        return None
    stamp = stamps.parse_stamp(last := stamps.range_end(cell))
    clock = stamp[1] if stamp else stamps.parse_clock(last)
    return clock.seconds if clock else None


def over_hours(found: Readings, ends: Integers, shared: bool, warnings: list[str]) -> Readings:
    """Give each hour of a block its value, or its share of that."""
    hours = np.maximum((ends - found.instants) // 3600, 1)
    rows = np.repeat(np.arange(len(hours)), hours)
    within = np.arange(len(rows)) - (hours.cumsum() - hours)[rows]
    how = "shared evenly among" if shared else "repeated in each of"
    warnings.append(f"Each row is a block of hours. Its value was {how} them.")
    return found._replace(
        instants=found.instants[rows] + 3600 * within,
        values=(found.values / hours if shared else found.values)[rows],
        where=lambda index: found.where(int(rows[index])),
    )


def autumn_split(found: Readings, zone: str, trusted: bool, warnings: list[str]) -> Readings:
    """Where the hour that comes twice is listed once with both passes' energy, share that out.

    A clock that ignores daylight saving leaves the same hole. So the hour must stand out from its
    neighbours, unless the file is `trusted` to keep local time and to leave nothing out.
    """
    order = found.instants.argsort(kind="stable")
    instants, values = found.instants[order], found.values[order]
    if 3600 % (step := usual_step(instants)):
        return found
    count = 3600 // step
    holes = np.flatnonzero(np.diff(instants) == 3600 + step) + 1
    holes = holes[holes >= count]
    if not len(holes):
        return found
    back = utc_offsets(zone, instants[holes - 1]) - utc_offsets(zone, instants[holes]) == 3600
    merged: list[int] = []
    for at in holes[back].tolist():
        hour = values[at - count : at]
        around = np.append(values[max(at - 2 * count, 0) : at - count], values[at : at + count])
        whole = instants[at - 1] - instants[at - count] == 3600 - step
        if whole and not np.isnan(hour).any() and (trusted or _is_doubled(hour, around)):
            merged += order[at - count : at].tolist()
            warnings.append(
                f"{found.where(merged[-count])} begins the hour that comes twice in autumn, but is "
                "listed once. It was shared between both passes, keeping the total."
            )
    if not merged:
        return found
    twice = np.isin(np.arange(len(order)), merged)
    rows = np.repeat(np.arange(len(order)), 1 + twice)
    placed = found.instants[rows] + 3600 * np.append(False, np.diff(rows) == 0)
    direction = np.sign(np.diff(found.instants))
    if (direction > 0).all() or (direction < 0).all():
        in_order = (placed * direction[0]).argsort(kind="stable")
        rows, placed = rows[in_order], placed[in_order]
    return found._replace(
        instants=placed,
        values=(found.values / (1 + twice))[rows],
        where=lambda index: found.where(int(rows[index])),
    )


def _is_doubled(hour: Floats, around: Floats) -> bool:
    return bool(abs(hour.mean()) > 1.4 * abs(around.mean()))


def has_total(header: str, values: Floats) -> bool:
    """Say whether a header gives the sum of its column."""
    total = float(np.nansum(values))
    for figure in re.findall(r"\d[\d.,]{2,20}", header):
        for thousands, mark in (".,", ",."):
            plain = figure.replace(thousands, "").replace(mark, ".")
            if plain.count(".") == 1 and abs(float(plain) - total) < 0.006:
                return True
    return False
