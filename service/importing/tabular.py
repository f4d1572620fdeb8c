"""The general reader, which takes a table of any publisher to its readings.

`read` takes the one series that the options single out. For many columns of one table, make a
`Frame` of it once and ask that for each: the times are parsed and placed only once.
"""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import units
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import bare, columns, nodes, numbers, parts, registers, spreading
from wattworth.service.importing.columns import Choice
from wattworth.service.importing.faults import choose, listed, quoted
from wattworth.service.importing.grid import usual_step
from wattworth.service.importing.layout import Layout, find_layout, lengthened
from wattworth.service.importing.profiles import GENERAL, Profile, recognise
from wattworth.service.importing.readings import Readings
from wattworth.service.importing.statements import stated_unit
from wattworth.service.importing.table import Table
from wattworth.service.importing.timeline import Timeline

_NO_USE = re.compile(
    r"(?i)geen verbruik|(pas de|aucune) consommation|kein verbrauch|no (consumption|usage)"
    r"|sin consumo|nessun consumo"
)
_METERED = {*units.KWH, *units.KW}


def read(table: Table, options: UploadOptions, warnings: list[str]) -> Readings:
    """Read the one series that a table and the options single out."""
    table, node = nodes.one_section(table, options.node, warnings)
    whole = Frame.of(table, options)
    choice = columns.chosen(whole.table, whole.profile, options, whole.times)
    table, labelled = nodes.one_location(
        whole.table, whole.profile, node, whole.times, choice.columns, warnings
    )
    if node and whole.layout:
        nodes.note_absence(whole.table, table, whole.layout.read, warnings)
    frame = Frame(table, whole.layout, whole.profile, options, labelled)
    if (options.unit or frame.unit(choice)) in _METERED:
        for group in filter(None, choice):
            others = parts.other_parts(table, group[0], whole.times)
            if not (left := [at for at in others if at not in choice.columns]):
                continue
            if group is choice.added and not options.add:
                raise parts.only_part(table, group[0], left)
            warnings.append(f"Left out, though perhaps a part: {listed(map(table.label, left))}.")
    return frame.readings(choice, warnings)


class Frame:
    """A table whose way of telling the time is known, and whose columns can be read."""

    def __init__(
        self,
        table: Table,
        layout: Layout | None,
        profile: Profile,
        options: UploadOptions,
        labelled: int | None = None,
    ) -> None:
        """The rows' labels in the column `labelled` are registers, to be added up."""
        self.table, self.layout, self.profile, self._options = table, layout, profile, options
        self.times = layout.columns if layout else bare.counters(table)
        self._rows: dict[str, Integers] = {}
        self._timed = table
        if labelled is not None:
            self._rows = nodes.side_by_side(table, self.times, labelled)
            self._timed = table.keeping(np.max(list(self._rows.values()), axis=0).tolist())

    @staticmethod
    def of(table: Table, options: UploadOptions) -> "Frame":
        """Recognise a table's publisher and its columns of times."""
        if bare.is_asked(options):
            bare.check_has_no_times(table.rows)
            return Frame(table, None, GENERAL, options)
        profile = GENERAL if options.format else recognise(table)
        if profile.headers and not any(table.names):
            table = replace(table, headers=[[name] for name in profile.headers])
        table = spreading.with_block_times(lengthened(table))
        return Frame(table, find_layout(table, profile, options.time_column), profile, options)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self._timed, self.layout, self.profile, self._options)

    def check_times(self) -> None:
        """Raise now if the times cannot be read, and not for each column."""
        _ = self._timeline

    def like(self, table: Table) -> "Frame | None":
        """Frame a table with the same columns, without reading its times; None if they differ."""
        if any(table.cells(at) != self.table.cells(at) for at in self.times):
            return None
        frame = Frame(table, self.layout, self.profile, self._options)
        if self.layout:
            frame._timeline = self._timeline
        return frame

    def unit(self, choice: Choice) -> units.Unit | None:
        """Return the unit that the file states for some columns."""
        stated = {stated_unit(self.table, self.profile, at) for at in choice.columns}
        if len(known := sorted(filter(None, stated))) > 1:
            option = "add" if self._options.add else "subtract"
            raise InvalidInput.option(option, f"The columns have different units: {listed(known)}")
        if None in stated:
            return None if self._options.unit else self.profile.fallback_unit
        return known[0]

    def readings(self, choice: Choice, warnings: list[str]) -> Readings:
        """Read the sum of some columns."""
        stated, label = self.unit(choice), choice.label(self.table)
        unit = self._options.unit or stated
        terms, signs = self._terms(choice, unit, warnings)
        totals = self._are_totals(terms, unit, warnings)
        valued = np.asarray(~np.isnan(list(terms.values())).all(axis=0))
        placed = self._timeline.placed(valued, totals, warnings)
        kept, table = placed.kept, self._timed
        found = Readings(
            placed.starts[kept],
            np.empty(0),
            lambda index: table.where(int(kept[index])),
            self.profile.name,
            stated,
            placed.calendar,
            label,
            placed.typical,
            from_table=True,
        )
        terms = {name: values[kept] for name, values in terms.items()}
        if totals:
            meter = registers.Registers(found.instants, found.where, self._options.gaps, warnings)
            starts, uses = meter.intervals(terms)
            return found._replace(
                instants=starts, values=signs @ uses, where=lambda at: f"Interval {at + 1}"
            )
        found = found._replace(values=self._sum(list(terms.values()), signs, found, warnings))
        self._note_unknowns(choice, warnings)
        if placed.ends is not None:
            whole = bool(re.search(spreading.PER_MW, label))
            found = found._replace(unit="per_mwh") if whole else found
            shared = whole or unit in units.KWH
            return spreading.over_hours(found, placed.ends[kept], shared, warnings)
        if placed.clock and unit in _METERED:
            trusted = spreading.has_total(label, found.values) or (
                placed.skips_spring and unit in units.KWH and self._options.gaps == "refuse"
            )
            return spreading.autumn_split(found, placed.clock, trusted, warnings)
        return found

    def _terms(
        self, choice: Choice, unit: str | None, warnings: list[str]
    ) -> tuple[dict[str, Floats], Floats]:
        """Return each column's or register's values by name, and the sign of each."""
        terms: dict[str, Floats] = {}
        signs = []
        for column in choice.columns:
            name, values = self.table.label(column), self._values(column)
            name += f" ({column + 1})" * (name in terms)
            own = {
                f"{name} {register}": np.where(rows < 0, np.nan, values[rows])
                for register, rows in self._rows.items()
            }
            terms |= own or {name: values}
            signs += [1.0 if column in choice.added else -1.0] * (len(own) or 1)
        if self._rows:
            if unit not in (*_METERED, None):
                raise choose("node", "Several series match, and only loads add up", self._rows)
            warnings.append(f"The rows of {listed(self._rows)} were added up.")
        return terms, np.array(signs)

    def _values(self, column: int) -> Floats:
        """Read a column, with the decimal mark that it, its neighbours or its source show."""
        table, cells = self.table, self.table.cells(column)
        mark = self._options.decimal or numbers.evident_mark(cells) or self._mark_beside
        if not (mark := mark or self.profile.decimal) and table.point_is_decimal:
            mark = None if any("," in cell for cell in cells) else "point"
        values = numbers.parse_numbers(cells, mark, table.where)
        for index in np.flatnonzero(np.isnan(values)).tolist() if len(table.names) < 40 else ():
            if any(_NO_USE.fullmatch(cell.strip()) for cell in table.rows[index] if len(cell) > 7):
                values[index] = 0
        return values

    @cached_property
    def _mark_beside(self) -> numbers.Decimal | None:
        samples = enumerate(self.table.samples)
        return numbers.evident_mark(c for at, own in samples if at not in self.times for c in own)

    def _are_totals(self, terms: dict[str, Floats], unit: str | None, warnings: list[str]) -> bool:
        if (given := self._options.cumulative) is not None:
            if given and unit not in (*units.KWH, "other", None):
                raise InvalidInput.option(
                    "cumulative", f"Running totals are of energy, but the unit is {unit}"
                )
            return given
        if unit not in units.KWH or self._timeline.is_history:
            return False
        ordered = {name: values[self._timeline.order] for name, values in terms.items()}
        if plain := [name for name, values in ordered.items() if registers.is_plain(values, name)]:
            if not all(map(registers.rarely_falls, ordered.values())):
                cause = f"{quoted(plain[0])} looks like a running total, unlike the other columns"
                raise choose("cumulative", cause, ("true", "false"))
            warnings.append(
                "The values are a meter's running totals, so each interval has the rise between "
                "two readings. If they are not, set `cumulative=false`."
            )
        elif any(map(registers.is_doubtful, ordered.values())):
            warnings.append(
                "The values hardly fall, like a meter's running total, but each was taken as one "
                "interval's. If they are totals, set `cumulative=true`."
            )
        return bool(plain)

    def _note_unknowns(self, choice: Choice, warnings: list[str]) -> None:
        """A blank says that there was nothing, but "n/a" that nobody knows."""
        for column in choice.columns if len(choice.columns) > 1 else ():
            cells = self.table.cells(column)
            if marks := {c for c in set(cells) if c.strip("-–—") and numbers.is_missing(c)}:
                at = min(map(cells.index, marks))
                warnings.append(
                    f"{self.table.where(at)} has {quoted(cells[at])} under "
                    f"{quoted(self.table.label(column))}, which was taken as a blank."
                )

    def _sum(
        self, terms: list[Floats], signs: Floats, found: Readings, warnings: list[str]
    ) -> Floats:
        """Add up, with a blank as zero. Empty rows at the ends, or a day of them, stay gaps."""
        options, empty = self._options, np.isnan(terms).all(axis=0)
        values = np.where(empty, np.nan, signs @ np.nan_to_num(terms))
        if (options.add or options.subtract) and options.gaps == "refuse" and (~empty).any():
            known = found.instants[~empty]
            inside = empty & (found.instants > known.min()) & (found.instants < known.max())
            hole = np.diff(np.sort(known)).max(initial=0) - usual_step(found.instants)
            if inside.any() and hole < 86_400:
                values[inside] = 0
                warnings.append(
                    f"{found.where(int(inside.argmax()))} is blank in every column named. Such "
                    f"rows, {inside.sum():,} in all, count as zero unless `gaps=interpolate`."
                )
        return values
