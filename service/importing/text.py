"""Decoding a text file, and splitting it into cells."""

import codecs
import csv
import io
import re
from html.parser import HTMLParser

import charset_normalizer

from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing.faults import unreadable
from wattworth.service.importing.numbers import is_number
from wattworth.service.importing.stamps import parse_stamp

MAX_CELLS = 30_000_000
_SEPARATORS = "\t;|, "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, encoding: str | None, warnings: list[str]) -> str:
    """Decode a file. Only its words depend on a guessed code page, never its figures."""
    name = encoding or _encoding(content, warnings)
    try:
        text = content.decode(name, "replace")
    except (LookupError, ValueError):
        raise InvalidInput.option("encoding", "Unknown encoding; try utf-8 or cp1252") from None
    text = text.replace("\ufeff", "").removeprefix("ï»¿").rstrip("\0\x1a")
    if "\0" in text or text.startswith("%PDF"):
        raise unreadable("This is not a text file, a workbook or an archive of text files")
    return text


def _encoding(content: bytes, warnings: list[str]) -> str:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:400]
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if half.count(0) > len(head) / 3:
            return name
    try:
        content.decode()
    except UnicodeDecodeError:
        name = "cp1252"
        # Western languages have an accent here and there; other scripts have runs of high bytes.
        if re.search(rb"[\x80-\xff]{4}", content[:100_000]):
            words = b" ".join(re.findall(rb"\S*[\x80-\xff]\S*", content[:100_000])[:500])
            guess = charset_normalizer.from_bytes(words).best()
            name = guess.encoding if guess and not guess.encoding.startswith("utf") else name
        warnings.append(f"The file is not in UTF-8, and was read as {name}.")
        return name
    return "utf-8"


def check_extent(rows: int, cells: int, max_rows: int) -> None:
    """Refuse a table too large to hold."""
    if rows > max_rows or cells > MAX_CELLS:
        raise unreadable(f"The file is over the limit of {max_rows:,} rows or {MAX_CELLS:,} cells")


def split(text: str, max_rows: int) -> tuple[list[list[str]], str]:
    """Return a text's rows, and the separator between its cells."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.search(r"(?i)<table", text[:20_000]):
        check_extent(text.lower().count("<tr"), text.count("<"), max_rows)
        return _HtmlTable(text).rows, "<"
    separator = _separator(text)
    check_extent(text.count("\n"), text.count(separator), max_rows)
    try:
        rows = _rows(text, separator)
    except csv.Error as error:
        raise unreadable(f"Not a table: {error}; look for a quote that is never closed") from None
    return rows, separator


def _rows(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        return [line.split() for line in text.split("\n")]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    rows: list[list[str]] = []
    for row in reader:
        if reader.line_num - len(rows) > 20:
            raise csv.Error(f"row {len(rows) + 1} runs over many lines")
        rows.append(row)
    return rows


def _separator(text: str) -> str:
    """Take the separator that cuts the most lines into times and numbers; the rarer on a tie."""
    lines = [line[:2000] for line in text[:200_000].split("\n", 150)[:150] if line]

    def score(separator: str) -> int:
        count = 0
        for line in lines:
            cells = [cell.strip() for cell in _rows(line, separator)[0][:30]]
            count += sum(bool(is_number(cell) or parse_stamp(cell)) for cell in cells) > 1
        return count

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # A space also parts a date from its time, and a comma a number from its decimals.
    scores[" "] //= 4
    scores[","] -= scores[","] // 2
    return max(scores, key=lambda separator: scores[separator])


class _HtmlTable(HTMLParser):
    """Some publishers serve a web page's table under the name of a workbook."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.rows: list[list[str]] = [[]]
        self._in_cell = False
        self.feed(text)

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr" and self.rows[-1]:
            self.rows.append([])
            self._in_cell = False
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_cell &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self.rows[-1][-1] += data
