"""`Prefer: wait` (RFC 7240), and the answer that carries a job."""

import re
from typing import Annotated

from fastapi import Header, Response

from wattworth.schemas.jobs import Job
from wattworth.settings import Settings

Prefer = Annotated[
    str | None,
    Header(
        alias="Prefer",
        description="`wait=N` holds the answer until the job ends, for at most N seconds.",
    ),
]

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9})', re.IGNORECASE)


def seconds_to_wait(prefer: str | None, settings: Settings) -> int:
    """Read the wait that a caller prefers. Like any preference, a malformed one is ignored."""
    found = _WAIT.search(prefer) if prefer else None
    return min(int(found[1]), settings.max_wait_seconds) if found else 0


def job_response(job: Job, status: int = 200, waited: int = 0) -> Response:
    """Answer with a job, and say when to ask again."""
    headers = {"Cache-Control": "no-store"}
    if not job.ended:
        headers["Retry-After"] = "1"
    if waited:
        headers["Preference-Applied"] = f"wait={waited}"
    return Response(job.model_dump_json(), status, headers, "application/json")
