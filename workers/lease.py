"""A worker's exclusive, expiring hold on one job."""

import logging
import secrets
import time
from collections.abc import Iterable

from redis import RedisError

from wattworth.schemas.jobs import ErrorCode
from wattworth.settings import Settings
from wattworth.workers import outages, quotas, records
from wattworth.workers.connection import Connection

log = logging.getLogger(__name__)


class NotClaimable(Exception):
    """The job has ended, or another worker has it."""


class Lease:
    """The right to compute a job and to end it. Cancelling or reclaiming the job voids it."""

    def __init__(
        self, connection: Connection, job_id: str, worker: str, settings: Settings
    ) -> None:
        """Take a job, or raise NotClaimable."""
        self._connection = connection
        self._settings = settings
        self._token = f"{worker}/{secrets.token_hex(8)}"
        self._milliseconds = round(settings.lease_seconds * 1000)
        found = connection.run("claim", job_id, self._token, self._milliseconds)
        if not found:
            raise NotClaimable
        kind, owner, request, request_id, version, parent_id, case_count = found
        self.job_id = job_id
        self.kind: str = kind.decode()
        self.owner: str = owner.decode()
        self.stored_request: bytes = request
        self.request_id: str | None = request_id and request_id.decode()
        self.format = int(version)
        self.is_case = parent_id is not None
        self.has_cases = case_count is not None
        self.offered: list[list[bytes]] = []
        """Jobs that this one's end made ready; the holder sends their messages."""
        self.releasing = False
        """Whether the work is over, and only waits to be saved."""

    def renew(self, progress: float) -> bool:
        """Extend the lease and publish progress. False means that the work should stop."""
        arguments = self.job_id, self._token, self._milliseconds, progress
        return bool(self._connection.run("renew", *arguments))

    def succeed(self, result: bytes, headline: str = "") -> None:
        """End the job with its result as JSON and, for a case, what its sweep keeps of that."""
        self._keep("finish", "", records.pack(result), headline)

    def fail(self, code: ErrorCode, detail: str) -> None:
        """End the job with an error."""
        log.warning("job failed", extra={"fields": {"code": code}})
        self._keep("finish", code, detail)

    def hand_over(self, kind: str, lane: str, cases: Iterable[tuple[str, bytes]]) -> None:
        """Create a sweep's cases from their ids and packed requests, and let go of it."""
        self._keep("fan_out", kind, lane, *(part for case in cases for part in case))

    def case_outcomes(self) -> list[bytes]:
        """Return how each of a sweep's cases ended, as JSON."""
        return list(self._connection.run("outcomes", self.job_id))

    def _keep(self, script: str, *arguments: str | bytes) -> None:
        """Run a script that stores something, and fail the job if there is no room for it."""
        if limit := self._release(script, *quotas.room(self._settings), *arguments):
            log.warning("job failed", extra={"fields": {"code": "storage_limit"}})
            self._release("overrun", quotas.overrun(limit, self._settings))

    def _release(self, script: str, *arguments: str | bytes | float) -> bytes | None:
        """Wait out any outage rather than throw finished work away. Returns a limit that it met."""
        self.releasing = True
        told = None
        while True:
            try:
                outcome = self._connection.run(script, self.job_id, self._token, *arguments)
            except RedisError as error:
                if not (reason := outages.explain(error)):
                    raise
                if reason != told:
                    log.warning("keeping the job's outcome until it can be saved: %s", reason)
                    told = reason
                time.sleep(0.2)
            else:
                if isinstance(outcome, bytes):
                    return outcome
                self.offered += outcome
                return None
