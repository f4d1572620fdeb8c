"""A job as callers see it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from wattworth.schemas.common import Output

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal[
    "invalid_input", "time_limit", "memory_limit", "storage_limit", "worker_lost", "internal_error"
]
ENDED = ("succeeded", "failed", "cancelled")


class JobError(Output):
    """Why a job failed."""

    code: ErrorCode
    """The cause, for programs."""
    detail: str
    """The cause and what to do about it, for people."""


class JobLinks(Output):
    """Paths that belong to a job."""

    self: str
    """The job, for polling."""
    request: str
    """Its request, with every default filled in."""
    result: str
    """Its result, once it has succeeded."""
    report: str
    """The result as an HTML page."""
    tables: str
    """The list of the result's tables."""
    cancel: str
    """Where to POST to stop it."""


class Delivery(Output):
    """How the POST to a job's `callback_url` went."""

    url: str
    """The request's `callback_url`."""
    status: Literal["waiting", "pending", "delivered", "failed"]
    """`waiting` for the job to end, `pending` while it is being tried; the others are final."""
    attempts: int
    """How often it has been tried."""
    last_attempt_at: datetime | None
    """When it was last tried."""
    last_status: int | None
    """The HTTP status of the last answer; null if there was none."""
    last_error: str | None
    """Why the last attempt failed; null if it did not."""
    next_attempt_at: datetime | None
    """When it will be tried again, while it is `pending`."""


class Job(Output):
    """One valuation or sizing, from acceptance to its end."""

    id: str
    """The job's identifier."""
    kind: str
    """Which model it runs."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The share of the work done, 0 to 1."""
    label: str | None
    """The request's label."""
    parent_id: str | None
    """The sweep that it is a case of, if any."""
    attempts: int
    """How often a worker has started it; more than once only after a worker was lost."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker last started it."""
    finished_at: datetime | None
    """When it ended."""
    expires_at: datetime | None
    """When it will be removed; null until it ends."""
    error: JobError | None
    """Why it failed; null otherwise."""
    links: JobLinks
    """Where to go next."""
    metadata: dict[str, str] = Field(default={})
    """The request's metadata."""
    callback: Delivery | None = None
    """How the callback went; null if the request has no `callback_url`."""

    @property
    def ended(self) -> bool:
        """Say whether the status is final."""
        return self.status in ENDED


class Check(Output):
    """What submitting a request would bring."""

    estimated_seconds: float
    """A rough guess at the seconds of computing on one core, without the wait in the queue."""
    warnings: list[str]
    """Inputs that look mistaken. The result repeats these, and may have more."""


class CallbackSecrets(Output):
    """What the callbacks of your jobs are signed with."""

    secrets: list[str]
    """Each starts with `whsec_`, and any one of them verifies a callback."""


class JobPage(Output):
    """A page of jobs, newest first."""

    jobs: list[Job]
    """The jobs of this page."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""


class Usage(Output):
    """What a caller has in the service, and how much it may have."""

    caller: str | None
    """The caller's name; null if its key has none."""
    stored_bytes: int
    """The room that its jobs and uploads take, in bytes."""
    max_stored_bytes: int
    """The room beyond which new jobs and uploads are refused, in bytes."""
    open_jobs: int
    """The number of its jobs that have not ended. A sweep counts as all its cases."""
    max_open_jobs: int
    """The number of open jobs beyond which new ones are refused."""


class TableLink(Output):
    """One table of a result."""

    name: str
    """The path of its field in the result, with dots. `summary` has the single figures."""
    link: str
    """Where to GET it as CSV."""


class Health(Output):
    """The service's answer to a health check."""

    status: Literal["ok"] = "ok"
    """Always `ok`; trouble is a 503."""
