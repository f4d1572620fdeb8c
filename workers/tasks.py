"""What a worker does with a message."""

import logging
import time
from contextvars import copy_context

from redis import RedisError

from wattworth import logs, valuation
from wattworth.schemas.documents import validate
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.problems import InvalidInput
from wattworth.settings import Settings
from wattworth.workers import chunks, outages, records
from wattworth.workers.connection import Connection
from wattworth.workers.lease import Lease, NotClaimable
from wattworth.workers.queue import Queue
from wattworth.workers.series import SeriesStore
from wattworth.workers.watchdog import Stopped, Watchdog

log = logging.getLogger(__name__)


class JobRunner:
    """Computes jobs, one at a time in each worker process."""

    def __init__(self, settings: Settings, worker: str) -> None:
        self._settings = settings
        self._worker = worker
        self._connection = Connection(settings.store_url)
        self._queue = Queue(settings)
        self._series = SeriesStore(self._connection, settings)
        self._chunks = chunks.ChunkRunner()

    def run(self, job_id: str) -> None:
        """Claim a job and take it to its end. A second message for the same job does nothing."""
        try:
            lease = Lease(self._connection, job_id, self._worker, self._settings)
        except NotClaimable:
            return
        except RedisError as error:
            log.warning("message left for recovery to send again: %s", error)
            return
        copy_context().run(self._run, lease)
        self._queue.send(lease.offered)

    def _run(self, lease: Lease) -> None:
        is_chunk = lease.span is not None
        logs.job_id.set(lease.parent_id if is_chunk else lease.job_id)
        logs.request_id.set(lease.request_id)
        log.info(
            "chunk started" if is_chunk else "job started", extra={"fields": {"kind": lease.kind}}
        )
        try:
            with Watchdog(lease, self._settings) as watchdog:
                self._compute_patiently(lease, watchdog)
        except Stopped:
            log.info("job stopped")
        except InvalidInput as error:
            lease.fail("invalid_input", str(error))
        except RedisError as error:
            log.warning("job left for its lease to run out; the store is unavailable: %s", error)
        except MemoryError:
            lease.fail("memory_limit", "The job needs more memory than the worker can give it.")
        except Exception as error:
            log.exception("unexpected error")
            lease.fail(
                "internal_error",
                f"The computation failed with {type(error).__name__}. "
                "The service's log has the details under this job's id.",
            )

    def _compute_patiently(self, lease: Lease, watchdog: Watchdog) -> None:
        """Wait out an outage that keeps a job from its inputs; that is no fault of the job's."""
        while True:
            try:
                return self._compute(lease, watchdog)
            except RedisError as error:
                if not outages.explain(error):
                    raise
                time.sleep(0.2)
                watchdog.progress(0)

    def _compute(self, lease: Lease, watchdog: Watchdog) -> None:
        records.check_format(lease.format)
        series, progress = self._series.loader(lease.owner), watchdog.progress
        if lease.span is not None:
            self._chunks.compute(lease, lease.span, series, progress)
            return
        request = validate(KINDS[lease.kind].request, records.parse(lease.stored_request), series)
        if lease.was_split:
            result = chunks.gather(lease, request, progress)
        elif chunks.fan_out(lease, request, series, progress):
            return
        else:
            result = valuation.evaluate(request, progress)
        headline = chunks.headline(result) if lease.parent_id else ""
        lease.succeed(result.model_dump_json().encode(), headline)
        log.info("job succeeded", extra={"fields": {"seconds": result.compute_seconds}})
