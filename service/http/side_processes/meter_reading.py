"""A side process that reads files of meters for the API."""

import os
from typing import Any

from wattworth.schemas.meter_sets import MeterSetOptions
from wattworth.service.http.side_processes.pool import Message, answer_orders
from wattworth.service.importing.meters.reading import read_meters
from wattworth.service.importing.meters.sources import SetLimits
from wattworth.service.importing.reading import Limits


def _read(order: dict[str, Any], content: bytes) -> Message:
    values, unpacked_bytes, each = order["limits"]
    limits = SetLimits(values, unpacked_bytes, Limits(*each))
    upload = read_meters(content, MeterSetOptions(**order["options"]), limits)
    parts = [upload.listed.model_dump_json().encode(), *upload.values]
    answer = {"facts": upload.facts.model_dump(mode="json"), "sizes": list(map(len, parts))}
    return answer, b"".join(parts)


# Arrow's own allocator reserves more address space than a side process may have.
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
answer_orders(_read)
