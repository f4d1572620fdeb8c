"""What callers do with jobs: submit, read, list, cancel and delete."""

import hashlib
import json
from collections.abc import Iterable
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
from wattworth.workers.queue import Priority, Queue, lane, pool_of


class NoSuchJob(LookupError):
    """The job never existed, is another caller's, or has been removed."""


class KeyReused(Exception):
    """An idempotency key came again with a different request."""


class Idempotency(NamedTuple):
    """A caller's key, and a digest of the request that came with it."""

    key: str
    fingerprint: str

    def address(self, owner: str) -> str:
        """Name the record of this key in the store."""
        return f"ww:once:{owner}:{hashlib.sha256(self.key.encode()).hexdigest()}"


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
        found = self._connection.run(
            "replay", idempotency.address(owner), owner, idempotency.fingerprint
        )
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
            "callback_url": request.callback_url,
            "lane": job_lane,
            "weight": str(request.case_count() if isinstance(request, SweepRequest) else 1),
            "series": ",".join(series_ids) or None,
            "retention": str(self._settings.retention_milliseconds),
            "request_id": logs.request_id.get(),
            "once": idempotency.address(owner) if idempotency else None,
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

    def page(
        self, owner: str, kind: str | None, status: str | None, cursor: str | None, limit: int
    ) -> JobPage:
        """List jobs, newest first. The store is searched in batches so that it never stalls."""
        found: list[tuple[bytes, bytes]] = []
        below = cursor or "+inf"
        while below and len(found) <= limit:
            wanted = limit + 1 - len(found)
            below, rows = self._connection.run(
                "page", owner, below, kind or "", status or "", wanted
            )
            found += rows
        return JobPage(
            jobs=[records.job_from(view) for _, view in found[:limit]],
            next_cursor=found[limit - 1][0].decode() if len(found) > limit else None,
        )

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
