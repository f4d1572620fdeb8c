"""A worker's exclusive, expiring hold on one job."""

import json
import logging
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence

from redis import RedisError

from wattworth.schemas.jobs import ErrorCode
from wattworth.settings import Settings
from wattworth.workers import outages, quotas, records
from wattworth.workers.connection import Connection

log = logging.getLogger(__name__)


class NotClaimable(Exception):
    """The job has ended, or another worker has it."""


class Lease:
    """The right to compute a job or a chunk, and to end it. Cancelling or reclaiming voids it."""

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
        members, kind, owner, request, request_id, version, parent_id, awaited, span, cases = found
        self.job_id = job_id
        self.kind: str = kind.decode()
        self.owner: str = owner.decode()
        self.stored_request: bytes = request
        self.request_id: str | None = request_id and request_id.decode()
        self.format = int(version)
        self.parent_id: str | None = parent_id and parent_id.decode()
        self.was_split = awaited is not None
        """Whether its chunks have all ended, and it is back to be summed up."""
        self.span = range(*map(int, span.split(b":"))) if span else None
        """If it is a chunk, its share of its parent's work."""
        self.carries_cases = cases is not None
        self.members: list[tuple[str, bytes]] = [(case.decode(), own) for case, own in members]
        """The ids and stored requests of the open cases that a chunk carries."""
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

    def hand_over(
        self, kind: str, lane: str, spans: Iterable[range], cases: Sequence[bytes] = ()
    ) -> None:
        """Create a chunk for each span, with any of the packed cases in it, and let go."""
        ids = [records.new_id() for _ in cases]
        plan = [
            (records.new_id(), f"{span.start}:{span.stop}", ids[span.start : span.stop])
            for span in spans
        ]
        self._keep("fan_out", kind, lane, json.dumps(plan), *cases)

    def finish_chunk(self, results: Iterable[tuple[str, bytes, str]]) -> None:
        """End a chunk with an id, a result and a headline: its own, or one for each case done."""
        arguments: list[str | bytes] = []
        for done, result, headline in results:
            arguments += [done, records.pack(result), headline]
        self._keep("finish_chunk", *arguments)

    def give_way(self, seconds: float) -> bool:
        """Hand a chunk back if a single job has waited that long for a worker, and say if so."""
        offered = self._connection.run("give_way", self.job_id, self._token, round(1000 * seconds))
        self.offered += offered or []
        return bool(offered)

    def partial_results(self) -> Iterator[tuple[bytes, bytes] | None]:
        """Fetch each chunk's result and headline in turn; None once the job has been stopped."""
        chunks = self._connection.run("chunks", self.job_id)
        for chunk in chunks or [""]:
            result, headline = self._connection.run("chunks", self.job_id, chunk)
            yield (records.unpack(result), headline) if result else None

    def parent_request(self) -> bytes | None:
        """Return the stored request of a chunk's job, unless that is gone."""
        found = self._connection.run("document", self.parent_id or "", self.owner, "request")
        return found[1] if found else None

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
