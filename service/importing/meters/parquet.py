"""Parquet as rows of text, in which every value can be read in only one way."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wattworth.service.importing.faults import unreadable
from wattworth.service.importing.meters.sources import SetLimits, Source
from wattworth.service.importing.table import MAX_COLUMNS

_CELLS_AT_ONCE = 200_000
_DAMAGE = (pa.ArrowException, OSError, UnicodeError)


def source(content: bytes, limits: SetLimits) -> Source:
    """Take a Parquet file as a table, refusing by its own account one that is too large."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        facts, schema = file.metadata, file.schema_arrow
        groups = [facts.row_group(at).total_byte_size for at in range(facts.num_row_groups)]
    except _DAMAGE as error:
        raise unreadable(f"The Parquet file is damaged or encrypted: {error}") from None
    if len(schema) > MAX_COLUMNS:
        raise unreadable(f"The file is over the limit of {MAX_COLUMNS:,} columns")
    limits.check_bytes(sum(groups))
    limits.check_values(facts.num_rows * max(len(schema) - 4, 1))
    # pandas writes its index last, and the times are looked for among the first columns.
    order = sorted(
        range(len(schema)),
        key=lambda at: (not pa.types.is_temporal(schema[at].type), _is_number(schema[at].type)),
    )
    zones = [field.type.tz for field in schema if pa.types.is_timestamp(field.type)]

    def rows() -> Iterator[Sequence[str]]:
        yield ["" if schema[at].name.startswith("__index_") else schema[at].name for at in order]
        size = max(_CELLS_AT_ONCE // max(len(order), 1), 1)
        try:
            for batch in file.iter_batches(size, use_threads=False):
                yield from zip(*(_as_text(batch.column(at)) for at in order), strict=True)
        except _DAMAGE as error:
            raise unreadable(f"The Parquet file cannot be read as a table: {error}") from None

    return Source(rows, facts.num_rows, zone=next(iter(zones), None))


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_floating(kind))


def _as_text(column: Any) -> list[str]:
    if pa.types.is_timestamp(column.type):
        # Writing a time is slow, and a long table has each many times over.
        zone = "UTC" if column.type.tz else None
        coded = column.cast(pa.timestamp("s", zone), safe=False).dictionary_encode()
        form = "%Y-%m-%dT%H:%M:%SZ" if zone else "%Y-%m-%dT%H:%M:%S"
        column = pc.strftime(coded.dictionary.cast(pa.timestamp("s")), form).take(coded.indices)
    elif pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    cells: list[str] = column.cast(pa.string()).fill_null("").to_numpy(False).tolist()
    return cells
