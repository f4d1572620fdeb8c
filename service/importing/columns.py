"""Which column holds the values, in what unit, and which rows belong to the location wanted."""

import re
import unicodedata
from collections.abc import Collection

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.units import Unit
from wattworth.service.importing.faults import choose, listed, quoted, unreadable
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.table import Table

_IDENTIFIER = r"(?<![a-z])(pt|p?node|meter)?id$|^(index|no\.?|nr\.?|#|row|customer|postcode|mpan)$"
_LOCATION = (
    r"node|zon[ea]|area|region|location|name|point|hub|site|meter|country|sequence|channel"
    rf"|category|gebiet|{_IDENTIFIER}"
)
_KWH, _MWH = r"(kwh|kilowatt[- ]?hour)", r"(mwh|megawatt[- ]?hour)"
_PER = r"(/ ?|[ _](per|pro|je|por)[ _])"
_MONEY = r"(?<![a-z])(eur|usd|gbp|aud|chf|dkk|sek|nok|pln|price|preis)[ _(\[]*"
_CENTS = r"(¢|(?<![a-zà-ÿ])(euro ?)?(ct|cts|c€?|cents?|p|pence|rp\.?|gr|snt|[øö]re))"
_UNITS: dict[Unit, str] = {
    "cents_per_kwh": rf"{_CENTS} ?({_PER}|_){_KWH}",
    "per_mwh": rf"({_PER}|{_MONEY}){_MWH}",
    "per_kwh": rf"({_PER}|{_MONEY}){_KWH}",
    **{name: rf"(?<![a-z/]){name}(?![a-z]| ?/)" for name in ("kwh", "mwh", "wh", "kw", "mw")},
    "w": r"[\[(]w[\])]|[_ ]w$|watts?(?![a-z -])",
}


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def named_column(table: Table, wanted: str, option: str, candidates: list[int]) -> int:
    """Find a column by its header, its number from 1, or a unique start of its header."""
    key = _folded(wanted)
    names = [
        {_folded(text) for text in (name, *parts)}
        for name, parts in zip(table.names, table.headers, strict=True)
    ]
    starting = [at for at, own in enumerate(names) if any(name.startswith(key) for name in own)]
    for matches in (
        [at for at, own in enumerate(names) if key in own],
        [at for at in range(len(names)) if key == str(at + 1)],
        [at for at in starting if at in candidates] or starting,
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            cause = f"Several columns match {quoted(wanted)}"
            raise choose(option, cause, _labels(table, matches))
    raise choose(option, f"There is no column {quoted(wanted)}", _labels(table, candidates))


def _labels(table: Table, columns: list[int]) -> list[str]:
    """Name columns by their headers, or by number where two headers are the same."""
    return [
        table.label(at) if table.names.count(table.names[at]) == 1 else str(at + 1)
        for at in columns
    ]


def value_column(table: Table, profile: Profile, wanted: str | None, times: Collection[int]) -> int:
    """Choose the column of values."""
    rest = [at for at in range(len(table.names)) if at not in times]
    numeric = [at for at in rest if table.mostly(at, is_number)]
    labels = {
        *table.find(_IDENTIFIER),
        *(at for at in numeric[:1] if _counts_rows(table, at, times)),
    }
    candidates = [at for at in numeric if at not in labels] or numeric
    if wanted is not None:
        if (column := named_column(table, wanted, "column", candidates)) in times:
            raise choose("column", f"{quoted(wanted)} tells the time", _labels(table, candidates))
        return column
    if profile.value:
        candidates = [at for at in table.find(profile.value) if at in rest] or candidates
    if len(candidates) > 1:
        raise choose("column", "Several columns hold numbers", _labels(table, candidates))
    if not candidates and not (candidates := [at for at in rest if table.samples[at]][-1:]):
        raise unreadable("No column beside the times holds numbers")
    return candidates[0]


def _counts_rows(table: Table, column: int, times: Collection[int]) -> bool:
    first = table.cells(column)[:2]
    return column < min(times) and not table.names[column] and first in (["0", "1"], ["1", "2"])


def one_location(
    table: Table, profile: Profile, node: str | None, times: Collection[int], value: int
) -> Table:
    """Keep the rows of one location in a long table. Commas in `node` part several labels."""
    for pattern, kept in profile.keep.items():
        for column in table.find(pattern):
            table = _having(table, column, kept) or table
    flags = table.find(profile.repeated_hour) if profile.repeated_hour else []
    located = table.find(_LOCATION)
    keys = [
        at
        for at in sorted(range(len(table.names)), key=lambda at: at not in located)
        if at not in (*times, value, *flags) and table.samples[at]
        if not table.mostly(at, is_number) or (at in located and table.mostly(at, str.isdigit))
    ]
    keys.sort(key=lambda at: table.mostly(at, is_number))
    if node is not None:
        table = _at_node(table, node, keys)
    moments = len(set(zip(*map(table.cells, times), strict=True))) if keys else 0
    # One hour a year comes twice on a local clock.
    repeating = len(table.rows) - moments > moments / 8
    for column in keys:
        labels = list(dict.fromkeys(table.cells(column)))
        few = 1 < len(labels) <= len(table.rows) / 2
        if few and (repeating or (column in located and all(labels))):
            cause = f"The table holds several series, which differ in {quoted(table.label(column))}"
            raise choose("node", cause, (f"{node},{each}" if node else each for each in labels))
    return table


def _having(table: Table, column: int, label: str) -> Table | None:
    cells = table.cells(column)
    spellings = {cell for cell in set(cells) if _folded(cell) == _folded(label)}
    indices = [index for index, cell in enumerate(cells) if cell in spellings]
    return table.keeping(indices) if indices else None


def _at_node(table: Table, node: str, keys: list[int]) -> Table:
    if not keys:
        raise InvalidInput.option("node", "The table has no column of locations; try `column`")
    for labels in ([node], node.split(",")):
        found: Table | None = table
        for label in labels:
            matches = (found and _having(found, column, label) for column in keys)
            found = next(filter(None, matches), None)
        if found:
            return found
    column = next((at for at in keys if len(set(table.samples[at])) > 1), keys[0])
    raise choose("node", f"There is no location {quoted(node)}", table.cells(column))


def _unit_in(text: str) -> Unit | None:
    return next((unit for unit, p in _UNITS.items() if re.search(p, text, re.IGNORECASE)), None)


def stated_unit(table: Table, profile: Profile, column: int) -> Unit | None:
    """Return the unit that a column's header, a column of units or the title gives."""
    header = table.names[column]
    if not re.search(r"/ ?[km]wh", header, re.IGNORECASE):
        for pattern, known in profile.units.items():
            if re.search(pattern, header, re.IGNORECASE):
                return known
    if unit := _unit_in(header):
        return unit
    for beside in table.find(r"^(units?|uom|einheit|unité|unidad|unit of measure)$"):
        if len(written := set(table.cells(beside)) - {""}) > 1:
            raise unreadable(f"The rows have different units: {listed(sorted(written))}")
        return _unit_in(f"({written.pop()})") if written else None
    # A title's kW may be the size of the plant, but a unit of price can only be the values'.
    titled = set(map(_unit_in, table.title.split("\n"))) & {"per_mwh", "per_kwh", "cents_per_kwh"}
    is_silent = not re.search(r"[\[(]| per ", header)
    return titled.pop() if len(titled) == 1 and is_silent else None
