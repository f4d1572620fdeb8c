"""A file of meters as a stream of rows, so that its cells are never all in memory as objects."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from lzma import LZMAError
from pathlib import PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile, ZipInfo

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import documents, files, nem12, text
from wattworth.service.importing.faults import choose, unreadable
from wattworth.service.importing.finding import the_sheets
from wattworth.service.importing.reading import Limits

MAX_METERS = 10_000
ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DAMAGE = (BadZipFile, zlib.error, LZMAError, OSError, EOFError, RuntimeError, OverflowError)
_EMPTY_ZIP = b"PK\x05\x06"
_HEAD_BYTES = 200_000


class SetLimits(NamedTuple):
    """How large a file of meters may turn out to be."""

    values: int = 20_000_000
    unpacked_bytes: int = 512 * 2**20
    each: Limits = Limits()

    def check_bytes(self, size: int) -> None:
        """Refuse a file that unpacks to too much."""
        if size > self.unpacked_bytes:
            limit = f"{self.unpacked_bytes / 2**20:g} MB"
            raise unreadable(f"Unpacked, the file is over the limit of {limit}; split it into sets")

    def check_values(self, count: int) -> None:
        """Refuse too many readings."""
        if count > self.values:
            raise unreadable(
                f"The file is over the limit of {self.values:,} values; split it into sets"
            )


def check_meters(count: int) -> None:
    """Refuse too many meters."""
    if count > MAX_METERS:
        raise unreadable(f"The file is over the limit of {MAX_METERS:,} meters; split it into sets")


class Source(NamedTuple):
    """A table that can be gone through more than once."""

    rows: Callable[[], Iterator[Sequence[str]]]
    height: int
    point_is_decimal: bool = True
    zone: str | None = None
    """The time zone that the file itself keeps."""


def members(content: bytes, limits: SetLimits) -> list[tuple[str, Callable[[], bytes]]]:
    """List the files of an archive, or else the file itself: each a name and a way to unpack it."""
    if content.startswith(GZIP):
        content = _unpacking(partial(_gunzipped, content, limits))
    if not content.startswith((ZIP, _EMPTY_ZIP)):
        return [("", lambda: content)]
    try:
        archive = ZipFile(io.BytesIO(content))
    except (*_DAMAGE, ValueError) as error:
        raise unreadable(f"The archive is damaged: {error}") from None
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return [("", lambda: content)]
    inside = [m for m in archive.infolist() if not re.search(r"/$|(^|/)(\.|__)", m.filename)]
    check_meters(len(inside))

    def unpack(member: ZipInfo) -> bytes:
        return _unpacking(lambda: archive.open(member).read(member.file_size))

    stems = [PurePosixPath(member.filename).stem for member in inside]
    if len(set(stems)) < len(stems):
        stems = [member.filename for member in inside]
    return [(stem, partial(unpack, member)) for stem, member in zip(stems, inside, strict=True)]


def _gunzipped(content: bytes, limits: SetLimits) -> bytes:
    # Measured first, so that a file that is refused has taken no memory.
    stream, size = gzip.GzipFile(fileobj=io.BytesIO(content)), 0
    while piece := stream.read(2**22):
        limits.check_bytes(size := size + len(piece))
    stream.seek(0)
    return stream.read(size)


def _unpacking(read: Callable[[], bytes]) -> bytes:
    try:
        return read()
    except InvalidInput:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise unreadable(f"The archive is damaged or encrypted: {error}") from None


def of_workbook(content: bytes, options: UploadOptions, limits: SetLimits) -> Source:
    """Take the one sheet that holds anything, or that the options name."""
    files.unpacked(content, limits.each.unpacked_bytes)
    sheets = the_sheets(files.workbook_sheets(content, limits.each.rows), options.sheet)
    if len(filled := [sheet for sheet in sheets if any(sheet.rows)] or sheets[:1]) != 1:
        raise choose("sheet", "Several sheets hold something", (sheet.name for sheet in filled))
    return Source(lambda: iter(filled[0].rows), len(filled[0].rows), filled[0].point_is_decimal)


def of_text(
    content: bytes, options: UploadOptions, limits: SetLimits, warnings: list[str]
) -> Source | None:
    """Take text as a table; None if it is a document with a reader of its own."""
    if options.encoding or not content.isascii() or b"\0" in content:
        content = text.decode(content, options.encoding, warnings).encode()
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    if documents.is_document(head):
        return None
    if len(content) > _HEAD_BYTES:
        head = head[: max(head.rfind("\n"), head.rfind("\r"), 0) or None]
    first, separator = text.split(head, limits.each.rows)
    if nem12.recognise(first):
        return None
    if separator in "< ":
        sheet = files.text_sheet("", content.decode(), limits.each.rows)
        return Source(lambda: iter(sheet.rows), len(sheet.rows), sheet.point_is_decimal)
    height = content.count(b"\n") or content.count(b"\r")
    # A long table has a name and perhaps a date and a time beside each value.
    limits.check_values(max(height - 10, content.count(separator.encode()) // 4))

    def rows() -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(content), "utf-8")
        try:
            yield from csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
        except csv.Error as error:
            message = f"Not a table: {error}; look for a quote that is never closed"
            raise unreadable(message) from None

    return Source(rows, height, separator == ",")
