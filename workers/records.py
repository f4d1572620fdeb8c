"""The stored form of jobs and their documents."""

import json
import secrets
import zlib
from datetime import UTC, datetime
from typing import Any

from wattworth.schemas.jobs import Delivery, Job

FORMAT = 2


class UnknownFormat(Exception):
    """A record written by a later release."""


def check_format(version: int | str | bytes) -> None:
    """Refuse a record that this release could misread."""
    if int(version) > FORMAT:
        raise UnknownFormat(
            f"The record has format {int(version)}; this release reads up to {FORMAT}. Upgrade it."
        )


def new_id() -> str:
    """Make an id that cannot be guessed."""
    return secrets.token_hex(16)


def pack(document: bytes) -> bytes:
    """Compress a document. The lowest level does nearly as well on numbers, and far faster."""
    return zlib.compress(document, 1)


def unpack(stored: bytes) -> bytes:
    """Undo `pack`."""
    return zlib.decompress(stored)


def parse(stored: bytes) -> Any:
    """Read a stored JSON document."""
    return json.loads(unpack(stored))


def moment(milliseconds: int | str | bytes | None) -> datetime | None:
    """Read a time from the store's clock."""
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC) if milliseconds else None


def job_from(view: bytes) -> Job:
    """Build a job from what the scripts' `view` returns."""
    fields = json.loads(view)
    check_format(fields["format"])
    path = f"/v1/jobs/{fields['id']}"
    for name in ("created_at", "started_at", "finished_at", "expires_at"):
        fields[name] = moment(fields.get(name))
    fields["metadata"] = json.loads(fields.get("metadata", "{}"))
    code = fields.get("error_code")
    fields["error"] = {"code": code, "detail": fields["error_detail"]} if code else None
    parts = "request", "result", "report", "tables", "cancel"
    fields["links"] = {"self": path} | {part: f"{path}/{part}" for part in parts}
    if "callback_url" in fields:
        own = {name: fields.get(f"callback_{name}") or None for name in Delivery.model_fields}
        own |= {name: moment(own[name]) for name in ("last_attempt_at", "next_attempt_at")}
        fields["callback"] = own | {
            "status": own["status"] or "waiting",
            "attempts": own["attempts"] or 0,
        }
    return Job.model_validate({"label": None, "parent_id": None} | fields)
