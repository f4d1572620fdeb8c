"""From a file to its meters, whatever its layout. A meter that cannot be read is skipped."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Literal

from pydantic import ValidationError

from wattworth.schemas.meter_sets import (
    Meter,
    MeterFacts,
    MeterList,
    MeterSetFacts,
    MeterSetOptions,
    SkippedMeter,
)
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import TimeSeries, units
from wattworth.schemas.series.uploads import Upload, UploadOptions
from wattworth.service.importing import files
from wattworth.service.importing.faults import quoted, unreadable
from wattworth.service.importing.meters import long, sources, wide
from wattworth.service.importing.meters.sources import SetLimits, Source
from wattworth.service.importing.reading import as_upload, read_series
from wattworth.service.importing.table import Table
from wattworth.workers.meter_sets import PackedMeters, pack

Layout = Literal["wide", "long", "files"]
Candidates = Iterable[tuple[str, Callable[[], Upload]]]

_MAX_NAME = 100
_HEAD_ROWS, _HEAD_CELLS = 25_000, 300_000
_OF_THE_TABLE = {"/timezone", "/date_order", "/time_column"}
"""A table that needs one of these options needs it for every meter."""


def read_meters(content: bytes, options: MeterSetOptions, limits: SetLimits) -> PackedMeters:
    """Read a file, or raise InvalidInput if it is past a limit or has no meter that can be read."""
    warnings: list[str] = []
    layout, candidates = _candidates(content, options, limits, warnings)
    found: dict[str, MeterFacts] = {}
    values, skipped, total = [], [], 0
    first_fault: tuple[str, InvalidInput] | None = None
    for name, read in candidates:
        try:
            if name in found:
                raise unreadable("An earlier meter has the same name")
            meter = _meter(name, read)
        except InvalidInput as error:
            if layout != "files" and not found and error.faults[0].pointer in _OF_THE_TABLE:
                raise
            first_fault = first_fault or (name, InvalidInput(error.faults))
            reason = "; ".join(fault.message for fault in error.faults)
            skipped.append(SkippedMeter(name=name[:_MAX_NAME], reason=reason))
            continue
        limits.check_values(total := total + len(meter.load))
        found[name] = MeterFacts.of(meter)
        values.append(pack(meter.load.values))
    if not found:
        raise _nothing_read(first_fault)
    meters = list(found.values())
    shared = [w for w in meters[0].warnings if all(w in meter.warnings for meter in meters)]
    for facts in meters if len(meters) > 1 else ():
        facts.warnings = [words for words in facts.warnings if words not in shared]
    warnings += shared if len(meters) > 1 else []
    described = MeterSetFacts(count=len(meters), layout=layout, warnings=warnings[:20])
    return PackedMeters(described, MeterList(meters=meters, skipped=skipped), values)


def _nothing_read(first: tuple[str, InvalidInput] | None) -> InvalidInput:
    if first is None:
        return unreadable("The file holds no meter")
    fault = first[1].faults[0]
    message = f"No meter could be read. The first is {quoted(first[0])}: {fault.message}"
    return InvalidInput([fault.model_copy(update={"message": message})])


def _meter(name: str, read: Callable[[], Upload]) -> Meter:
    if not 0 < len(name) <= _MAX_NAME:
        raise unreadable(f"A meter needs a name of 1 to {_MAX_NAME} characters")
    load = read().restored()
    if not isinstance(load, TimeSeries):
        raise unreadable("It is no load with steps of 5 to 60 minutes")
    if load.unit not in (allowed := units.KW | units.KWH):
        raise unreadable(f"Its unit is {load.unit}, but a meter's must be {', '.join(allowed)}")
    return Meter(name, load, load.warnings)


def _candidates(
    content: bytes, options: MeterSetOptions, limits: SetLimits, warnings: list[str]
) -> tuple[Layout, Candidates]:
    inside = sources.members(content, limits)
    if len(inside) != 1:
        if options.meter_column:
            message = "Each file of an archive is one meter; leave `meter_column` out"
            raise InvalidInput.option("meter_column", message)
        return "files", [(name, partial(_file, get, options, limits)) for name, get in inside]
    name, content = inside[0][0], inside[0][1]()
    if not (source := _source(content, options, limits, warnings)):
        return "files", [(name or "1", partial(_file, lambda: content, options, limits))]
    if source.zone and not options.timezone:
        options = _in_zone(options, source.zone)
    head = _head(source, options)
    if (key := long.meter_column(head, options, options.meter_column)) is not None:
        return "long", _uploads(long.meters(source, head, key, options, limits), options, limits)
    columns = list(wide.meters(source, head, options, limits, warnings))
    if name and len(columns) == 1:
        return "files", _uploads([(name, columns[0][1])], options, limits)
    return "wide", _uploads(columns, options, limits)


def _source(
    content: bytes, options: UploadOptions, limits: SetLimits, warnings: list[str]
) -> Source | None:
    if content.startswith(b"PAR1"):
        from wattworth.service.importing.meters import parquet  # Arrow is slow to load.

        return parquet.source(content, limits)
    if files.is_workbook(content):
        return sources.of_workbook(content, options, limits)
    return sources.of_text(content, options, limits, warnings)


def _in_zone(options: MeterSetOptions, zone: str) -> MeterSetOptions:
    try:
        return MeterSetOptions(**options.model_dump(mode="json") | {"timezone": zone})
    except ValidationError:
        message = f"The file's time zone, {quoted(zone)}, is unknown; set `timezone`"
        raise InvalidInput.option("timezone", message) from None


def _head(source: Source, options: UploadOptions) -> Table:
    """Find the table in the first rows; in fewer, if one of them is spoilt."""
    rows, cells = [], 0
    for row in islice(source.rows(), _HEAD_ROWS):
        rows.append(list(row))
        if (cells := cells + len(row)) > _HEAD_CELLS:
            break
    faults = []
    for count in (len(rows), 1000, 100, 12):
        try:
            sheet = files.Sheet("", rows[:count], source.point_is_decimal)
            return wide.table_of(sheet, options, [])
        except InvalidInput as error:
            faults.append(error)
    raise faults[0]


def _file(unpack: Callable[[], bytes], options: UploadOptions, limits: SetLimits) -> Upload:
    content = unpack()
    is_archive = content.startswith(sources.ZIP) and b"[Content_Types].xml" not in content
    if is_archive or content.startswith(sources.GZIP):
        raise unreadable("It is an archive inside the archive; unpack it first")
    return read_series(content, options, limits.each)


def _uploads(
    readers: Iterable[tuple[str, wide.Reader]], options: UploadOptions, limits: SetLimits
) -> Iterator[tuple[str, Callable[[], Upload]]]:
    def upload(read: wide.Reader) -> Upload:
        warnings: list[str] = []
        return as_upload(read(warnings), options, limits.each, warnings)

    return ((name, partial(upload, read)) for name, read in readers)
