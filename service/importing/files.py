"""From a file's bytes to sheets of text cells: archives, workbooks and plain text."""

import gzip
import io
import re
import zlib
from datetime import date, datetime, time, timedelta
from lzma import LZMAError
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook

from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing import text
from wattworth.service.importing.faults import unreadable

_OLE, _ZIP, _GZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04", b"\x1f\x8b"
_MAX_MEMBERS = 1000
_WORKBOOK_EXPANSION = 4
"""How much larger than a text file a workbook's wordy XML may be."""
_DAMAGE = (BadZipFile, zlib.error, LZMAError, OSError, EOFError, RuntimeError, OverflowError)


class Sheet(NamedTuple):
    """Rows of cells, each row at its own place in the file."""

    name: str
    rows: list[list[str]]
    point_is_decimal: bool = True
    """Whether the way the file is saved rules out 1.234 meaning 1234."""


def unpacked(content: bytes, max_bytes: int) -> dict[str, bytes]:
    """Return the files in a zip or gzip archive by name, or else the file itself."""
    try:
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
            _check_size(len(content), max_bytes)
        if not content.startswith(_ZIP):
            return {"": content}
        archive = ZipFile(io.BytesIO(content))
        members = [m for m in archive.infolist() if not re.search(r"/$|(^|/)(\.|__)", m.filename)]
        if len(members) > _MAX_MEMBERS:
            raise unreadable(f"The archive holds more than {_MAX_MEMBERS:,} files")
        size = sum(member.file_size for member in archive.infolist())
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            _check_size(size, _WORKBOOK_EXPANSION * max_bytes)
            return {"": content}
        _check_size(size, max_bytes)
        files = {m.filename: archive.open(m).read(m.file_size) for m in members}
    except InvalidInput:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise unreadable(f"The archive is damaged or encrypted: {error}") from None
    for inner in files.values():
        if inner.startswith((_ZIP, _GZIP)):
            raise unreadable("The archive holds another archive or a workbook; unpack it first")
    return files


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise unreadable(f"Unpacked, the file is over the limit of {limit / 2**20:g} MB")


def is_workbook(content: bytes) -> bool:
    """Say whether an unpacked file is a spreadsheet program's own."""
    return content.startswith((_OLE, _ZIP))


def text_sheet(name: str, content: str, max_rows: int) -> Sheet:
    """Split text into cells."""
    rows, separator = text.split(content, max_rows)
    return Sheet(name, rows, separator in ", ")


def workbook_sheets(content: bytes, max_rows: int) -> list[Sheet]:
    """Read every sheet of an xlsx, xls, xlsb or ods file."""
    sheets, cells = [], 0
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            height, width = (last + 1 for last in sheet.end or (-1, -1))
            text.check_extent(height, cells := cells + height * width, max_rows)
            rows = [list(map(_as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            if width == 1:  # Text that was opened with the wrong separator.
                sheets.append(text_sheet(name, "\n".join(row[0] for row in rows), max_rows))
            else:
                sheets.append(Sheet(name, rows, point_is_decimal=False))
    except CalamineError as error:
        raise unreadable(f"The workbook is damaged, encrypted or too large: {error}") from None
    return sheets


def _as_text(cell: object) -> str:
    """Write a typed cell so that it can be read in only one way."""
    match cell:
        case str():
            return cell
        case float():
            written = repr(cell).removesuffix(".0")
            return written + "0" if written[-4:-3] == "." else written
        case datetime():
            # A day's fraction is rarely exact in binary.
            return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
        case date():
            return cell.isoformat()
        case time():
            return _as_text(datetime.combine(date.min, cell) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(cell)
