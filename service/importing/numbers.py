"""Numbers, with any decimal and thousands marks."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.series.timeseries import MAX_MAGNITUDE
from wattworth.service.importing.faults import choose, quoted, unreadable

Decimal = Literal["point", "comma"]

_MISSING = {"", "-", "--", "–", "—", ".", "?", "n/e", "n/a", "n.a.", "na", "nan", "null", "none"}
_MISSING |= {"#n/a", "#nv"}
_TIDY = str.maketrans("\xa0\u202f\u2009'’−–－０１２３４５６７８９．，", "     ---0123456789.,")
_CURRENCY = re.compile(r" ?[€$£¥] ?")
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d., ]+(?:[eE][+-]?\d{1,3})?", re.ASCII)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_COUNT = re.compile(r"(\d{1,4})(?:[.,]00?)?", re.ASCII)
_MARKS: dict[Decimal, str] = {"point": ".,", "comma": ",."}
_FORMS = {
    name: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{marks[1]} ]\d{{2,3}})*[{marks[1]} ]\d{{3}})"
        rf"(?:[{marks[0]}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for name, marks in _MARKS.items()
}


def is_missing(cell: str) -> bool:
    """Say whether a cell stands for no value."""
    return cell.lower() in _MISSING


def _bare(cell: str) -> str:
    """Strip a number of its currency, and bring its sign to the front."""
    if _PLAIN.fullmatch(cell):
        return cell
    cell = _CURRENCY.sub("", cell.translate(_TIDY)).strip()
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell.endswith("-") else cell


def _readings(cell: str) -> list[Decimal]:
    """List the decimal marks under which a cell is a number."""
    if len(cell) > 40 or not _NUMBER.fullmatch(bare := _bare(cell)):
        return []
    return [name for name, form in _FORMS.items() if form.fullmatch(bare)]


def is_number(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    return bool(_readings(cell))


def parse_count(cell: str) -> int | None:
    """Read a year, an hour or the like, which a program may have written as 12.0."""
    found = _COUNT.fullmatch(cell)
    return int(found[1]) if found else None


def evident_mark(cells: Iterable[str]) -> Decimal | None:
    """Return the decimal mark of the first cell that allows only one."""
    marked = (cell for cell in cells if not cell.isdigit())
    return next((found[0] for found in map(_readings, marked) if len(found) == 1), None)


def parse_numbers(
    cells: Sequence[str], mark: Decimal | None, where: Callable[[int], str]
) -> Floats:
    """Read a column, with NaN where it has no value. With no `mark`, none may matter."""
    if (values := _all_plain(cells, mark)) is None:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if mark == "point" and _PLAIN.fullmatch(cell):
                values[index] = float(cell)
            elif not is_missing(cell):
                values[index] = _parse(cell, mark, where, index)
    for index in np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)[:1].tolist():
        raise unreadable(f"{where(index)} has a value beyond the limit of ±{MAX_MAGNITUDE:g}")
    return values


def _all_plain(cells: Sequence[str], mark: Decimal | None) -> Floats | None:
    """Read a column in one go, if it has only digits, signs and the decimal mark."""
    text = "|".join(cells)
    if re.search(f"[^0-9|{_MARKS[mark][0] if mark else ''}-]", text):
        return None
    try:
        values = np.array([cell or "nan" for cell in text.replace(",", ".").split("|")], np.float64)
    except ValueError:
        return None
    return values if len(values) == len(cells) else None


def _parse(cell: str, mark: Decimal | None, where: Callable[[int], str], index: int) -> float:
    if not (marks := _readings(cell)):
        raise unreadable(f"{where(index)} has {quoted(cell)} where a number belongs")
    bare = _bare(cell).replace(" ", "")
    if mark is None and ("," in bare or "." in bare):
        cause = f"{where(index)} has {quoted(cell)}, whose mark may be for decimals or thousands"
        raise choose("decimal", cause, _FORMS)
    if mark is not None and mark not in marks:
        raise unreadable(
            f"{where(index)} has {quoted(cell)}, but the column's decimal mark is a {mark}"
        )
    return float(
        bare.replace(".", "").replace(",", ".") if mark == "comma" else bare.replace(",", "")
    )
