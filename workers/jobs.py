"""What callers do with jobs: submit, read, list, cancel and delete."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from wattworth import logs
from wattworth.schemas.common import JobRequest
from wattworth.schemas.jobs import Job, JobPage
from wattworth.schemas.kinds import kind_of
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.sweep import SweepRequest
from wattworth.settings import Settings
from wattworth.workers import quotas, records
from wattworth.workers.connection import Connection
from wattworth.workers.pages import read_page
from wattworth.workers.queue import Priority, Queue, lane, pool_of


class NoSuchJob(LookupError):
    """The job never existed, is another caller's, or has been removed."""


class KeyReused(Exception):
    """An idempotency key came again with a different request."""


class Idempotency(NamedTuple):
    """A caller's key, and a digest of the request that came with it."""

    key: str
    fingerprint: str

    def digest(self) -> str:
        """Name this key in the store."""
        return hashlib.sha256(self.key.encode()).hexdigest()


class JobFilter(NamedTuple):
    """What a listed job must match, all of it."""

    kind: str | None = None
    status: str | None = None
    label: str | None = None
    metadata: Sequence[str] = ()
    """Pairs, each as `key:value`."""
    created_after: datetime | None = None
    """In UTC if it has no zone."""

    def terms(self) -> list[str]:
        """Name the indexes that hold such jobs, as the scripts' `indexes_of` does."""
        terms = [f"metadata:{pair}" for pair in self.metadata]
        if self.label is not None:
            terms.append(f"label:{self.label}")
        if self.kind:
            terms.append(f"kind:{self.kind}:{self.status}" if self.status else f"kind:{self.kind}")
        elif self.status:
            terms.append(f"status:{self.status}")
        return terms

    def after_milliseconds(self) -> int:
        """Return the last time on the store's clock that is too early."""
        epoch = datetime.fromtimestamp(0, UTC)
        after = self.created_after or epoch
        return (after.replace(tzinfo=after.tzinfo or UTC) - epoch) // timedelta(milliseconds=1)


def _answer(outcome: bytes, detail: bytes = b"") -> Job:
    if outcome == b"key_reused":
        raise KeyReused
    if outcome == b"series_gone":
        raise InvalidInput.at((), f"The series {detail.decode()} has just been removed")
    return records.job_from(detail)


class JobStore:
    """The jobs of all callers; every method acts for one `owner` and sees only that one's."""

    def __init__(self, connection: Connection, queue: Queue, settings: Settings) -> None:
        self._connection = connection
        self._queue = queue
        self._settings = settings

    def replay(self, owner: str, idempotency: Idempotency) -> Job | None:
        """Return the job made earlier under an idempotency key, if there is one."""
        found = self._connection.run("replay", idempotency.digest(), owner, idempotency.fingerprint)
        return _answer(*found) if found else None

    def submit(
        self,
        owner: str,
        request: JobRequest,
        series_ids: Iterable[str] = (),
        idempotency: Idempotency | None = None,
    ) -> tuple[Job, bool]:
        """Store and enqueue a job. Returns it, and whether it is new rather than a replay."""
        job_lane = lane(pool_of(request), Priority.NORMAL)
        fields = {
            "format": str(records.FORMAT),
            "id": records.new_id(),
            "kind": kind_of(request).name,
            "owner": owner,
            "label": request.label,
            "metadata": json.dumps(request.metadata, ensure_ascii=False)
            if request.metadata
            else None,
            "callback_url": request.callback_url,
            "lane": job_lane,
            "weight": str(request.case_count() if isinstance(request, SweepRequest) else 1),
            "series": ",".join(series_ids) or None,
            "retention": str(self._settings.retention_milliseconds),
            "request_id": logs.request_id.get(),
            "once": idempotency.digest() if idempotency else None,
            "fingerprint": idempotency.fingerprint if idempotency else None,
        }
        outcome, *details = self._connection.run(
            "submit",
            json.dumps({name: value for name, value in fields.items() if value is not None}),
            records.pack(request.model_dump_json().encode()),
            self._settings.max_queued_jobs,
            *quotas.room(self._settings),
        )
        quotas.check(outcome, self._settings)
        job = _answer(outcome, *details)
        if outcome == b"created":
            self._queue.send([(job.id.encode(), job_lane.encode())])
        return job, outcome == b"created"

    def document(
        self, owner: str, job_id: str, name: Literal["request", "result"]
    ) -> tuple[Job, bytes | None]:
        """Return a job with its request or result as JSON; None if there is no result."""
        found = self._connection.run("document", job_id, owner, name)
        if not found:
            raise NoSuchJob
        view, stored = found
        return records.job_from(view), records.unpack(stored) if stored else None

    def page(self, owner: str, wanted: JobFilter, cursor: str | None, limit: int) -> JobPage:
        """List jobs, newest first."""
        filters: list[str | int] = [wanted.after_milliseconds(), *wanted.terms()]
        rows, next_cursor = read_page(self._connection, "page", owner, cursor, limit, *filters)
        return JobPage(jobs=[records.job_from(view) for (view,) in rows], next_cursor=next_cursor)

    def usage(self, owner: str) -> tuple[int, int]:
        """Return the bytes of an owner's jobs and uploads, and the number of its open jobs."""
        stored_bytes, open_jobs = self._connection.run("usage", owner)
        return stored_bytes, open_jobs

    def cancel(self, owner: str, job_id: str) -> Job:
        """Cancel a job unless it has ended, and return it either way."""
        view, offered = self._connection.run("cancel", job_id, owner)
        if not view:
            raise NoSuchJob
        self._queue.send(offered)
        return records.job_from(view)

    def delete(self, owner: str, job_id: str) -> None:
        """Remove a job with its documents, stopping it if it runs."""
        offered = self._connection.run("delete", job_id, owner)
        if offered is None:
            raise NoSuchJob
        self._queue.send(offered)
