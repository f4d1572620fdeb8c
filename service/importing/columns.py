"""Which columns hold the values."""

import re
from collections.abc import Collection
from typing import NamedTuple

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import units
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import parts
from wattworth.service.importing.faults import choose, listed, quoted, unreadable
from wattworth.service.importing.labels import folded, is_export
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.statements import unit_in
from wattworth.service.importing.table import Table

IDENTIFIER = (
    r"(?<![a-z])(pt|p?node|meter|esi)?id$|^(index|no\.?|nr\.?|#|row|customer|postcode|mpan)$"
    r"|^(ean|nmi|mprn|prm)$|(account|meter|serial)[ _]?(number|no\.?)$"
)
_LONG_CODE = re.compile(r"'?\d{13,}")


class Choice(NamedTuple):
    """The columns whose sum is the series."""

    added: list[int]
    subtracted: list[int]

    @property
    def columns(self) -> list[int]:
        """Return them all."""
        return self.added + self.subtracted

    def label(self, table: Table) -> str:
        """Write the sum."""
        added = " + ".join(map(table.label, self.added))
        return " - ".join([added, *map(table.label, self.subtracted)])


def named_column(table: Table, wanted: str, option: str, candidates: list[int]) -> int:
    """Find a column by its header, its number from 1, or a unique start of its header."""
    if len(matches := _matches(table, wanted, candidates)) == 1:
        return matches[0]
    cause = f"{'Several columns match' if matches else 'There is no column'} {quoted(wanted)}"
    raise choose(option, cause, _labels(table, matches or candidates))


def _matches(table: Table, wanted: str, candidates: list[int]) -> list[int]:
    key, names = folded(wanted), table.spellings
    if exact := [at for at, own in enumerate(names) if key in own]:
        return exact
    starting = [at for at, own in enumerate(names) if key and any(n.startswith(key) for n in own)]
    numbered = [at for at in range(len(names)) if key == str(at + 1)]
    return numbered or sorted({*starting} & {*candidates}) or starting


def _listed_columns(table: Table, wanted: str | None, option: str, among: list[int]) -> list[int]:
    """Find columns named with commas between, though a header may have commas of its own."""
    pieces, found = wanted.split(",") if wanted else [], []
    headers = set().union(*table.spellings)
    while pieces:
        count = next((n for n in (4, 3, 2) if folded(",".join(pieces[:n])) in headers), 1)
        found.append(named_column(table, ",".join(pieces[:count]), option, among))
        del pieces[:count]
    return found


def _labels(table: Table, columns: list[int]) -> list[str]:
    """Name columns by their headers, or by number where two headers are the same."""
    return [
        table.label(at) if table.names.count(table.names[at]) == 1 else str(at + 1)
        for at in columns
    ]


def value_columns(table: Table, times: Collection[int]) -> list[int]:
    """Return every column that may hold a series."""
    numeric = [
        at for at in range(len(table.names)) if at not in times and table.mostly(at, is_number)
    ]
    labels = {
        *table.find(IDENTIFIER),
        *(at for at in numeric if table.mostly(at, _LONG_CODE.fullmatch)),
        *(at for at in numeric[:1] if _counts_rows(table, at, times)),
    }
    return [at for at in numeric if at not in labels] or numeric


def chosen(
    table: Table, profile: Profile, options: UploadOptions, times: Collection[int]
) -> Choice:
    """Choose the columns of values."""
    candidates = value_columns(table, times)
    first = [named_column(table, options.column, "column", candidates)] if options.column else []
    added = _listed_columns(table, options.add, "add", candidates)
    subtracted = _listed_columns(table, options.subtract, "subtract", candidates)
    seen: set[int] = set()
    for option, named in (("column", first), ("add", added), ("subtract", subtracted)):
        for at in named:
            label = quoted(table.label(at))
            if at in times:
                raise choose(option, f"{label} tells the time", _labels(table, candidates))
            if at in seen:
                raise InvalidInput.option(option, f"{label} is named twice; name each column once")
            seen.add(at)
    if not first + added:
        left = [at for at in candidates if at not in seen]
        first = [_evident(table, profile, options.unit, left, {*times, *seen})]
    return Choice(first + added, subtracted)


def _evident(
    table: Table, profile: Profile, unit: str | None, candidates: list[int], taken: set[int]
) -> int:
    rest = [at for at in range(len(table.names)) if at not in taken]
    if profile.value:
        candidates = [at for at in table.find(profile.value) if at in rest] or candidates
    if len(candidates) > 1 and unit not in (*units.PER_MWH, "other"):
        # What an interval's energy cost is no series that a plan takes.
        costs = {at for at in table.find(parts.MONEY) if not unit_in(table.names[at])}
        others = [at for at in candidates if at not in costs]
        if len(others) == 1 and (unit or unit_in(table.names[others[0]])) in units.KWH:
            candidates = others
    if len(candidates) > 1:
        message = "Several columns hold numbers; set `column` to one of: "
        message += listed(_labels(table, candidates))
        first = next((at for at in candidates if not is_export(table.names[at])), candidates[0])
        if more := parts.other_parts(table, first, taken):
            message += f". For a load in parts, set `add={parts.as_option(table, [first, *more])}`"
        if 0 < sum(is_export(table.names[at]) for at in candidates) < len(candidates):
            message += ". `subtract` takes export away"
        raise InvalidInput.option("column", message)
    if not candidates and not (candidates := [at for at in rest if table.samples[at]][-1:]):
        raise unreadable("No column beside the times holds numbers")
    return candidates[0]


def _counts_rows(table: Table, column: int, times: Collection[int]) -> bool:
    first = [row[column].strip() for row in table.rows[:2] if column < len(row)]
    is_before = column < min(times, default=0)
    return is_before and not table.names[column] and first in (["0", "1"], ["1", "2"])
