"""A side process that reads files for the API."""

from typing import Any

from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.http.side_processes.pool import Message, answer_orders
from wattworth.service.importing.reading import Limits, read_series


def _read(order: dict[str, Any], content: bytes) -> Message:
    upload = read_series(content, UploadOptions(**order["options"]), Limits(*order["limits"]))
    return {"facts": upload.facts.model_dump(mode="json")}, upload.to_bytes()


answer_orders(_read)
