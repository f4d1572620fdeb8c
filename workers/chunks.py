"""Fanning a job out in chunks, computing them, and gathering what they leave.

A worker holds such a job twice: to create its chunks, and once the last has ended. In between no
worker holds it, and the store counts down. A portfolio's chunk is a span of its meters, and leaves
a partial result. A sweep's is a run of its cases, each of which stays a job with its own result.
"""

import json
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module

from redis import RedisError

from wattworth import valuation
from wattworth.schemas.common import Divisible, JobRequest, JobResult
from wattworth.schemas.documents import validate
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.series import SeriesLoader
from wattworth.schemas.sweep import CaseOutcome, SweepRequest, SweepResult
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.sweep import kept_of, summarise
from wattworth.workers import records
from wattworth.workers.lease import Lease
from wattworth.workers.queue import Priority, lane, pool_of
from wattworth.workers.watchdog import Stopped

_PLANNED_SECONDS = 0.25
"""The estimated work that a run of cases may hold."""
_LONGEST_SECONDS = 1.0
"""After this, a run starts no further case: single jobs may be waiting."""
_HOLD_UP_SECONDS, _LOOK_SECONDS = 0.8, 0.2
"""How long a chunk may keep a single job waiting, and how often it looks."""
_FEWEST_RUNS = 16
"""Even a small sweep is spread over several workers."""

log = logging.getLogger(__name__)


def fan_out(lease: Lease, request: JobRequest, series: SeriesLoader, progress: Progress) -> bool:
    """Store a job's chunks in one step and let go of it; False if it is to be computed whole."""
    last = lane(pool_of(request), Priority.CHUNK)
    if isinstance(request, SweepRequest):
        cases, seconds = [], []
        for case in request.requests(series):
            progress(0)
            cases.append(records.pack(case.model_dump_json().encode()))
            seconds.append(case.work().seconds)
        lease.hand_over(request.kind, last, runs(seconds), cases)
        return True
    if lease.parent_id or not isinstance(request, Divisible) or len(spans := request.chunks()) < 2:
        return False
    lease.hand_over(lease.kind, last, spans)
    return True


def runs(seconds: Sequence[float]) -> Iterator[range]:
    """Group neighbouring cases, by their estimated times, so that tiny ones travel together."""
    most, start, total = max(len(seconds) // _FEWEST_RUNS, 1), 0, 0.0
    for place, own in enumerate(seconds):
        if place > start and (total + own > _PLANNED_SECONDS or place - start == most):
            yield range(start, place)
            start, total = place, 0.0
        total += own
    yield range(start, len(seconds))


def headline(result: JobResult) -> str:
    """Write what a sweep keeps of one case's result, and the time that it took."""
    return json.dumps(kept_of(result) | {"seconds": result.compute_seconds}, allow_nan=False)


class ChunkRunner:
    """Computes chunks in one process, which reads a job's request once for all of them."""

    def __init__(self) -> None:
        self._latest: dict[str | None, JobRequest] = {}

    def compute(self, lease: Lease, span: range, series: SeriesLoader, progress: Progress) -> None:
        """Compute a chunk and store what it leaves."""
        if lease.carries_cases:
            lease.finish_chunk(list(_cases(lease, series, progress)))
            return
        started, kind = time.perf_counter(), KINDS[lease.kind]
        if lease.parent_id not in self._latest:
            self._latest.clear()
            if not (stored := lease.parent_request()):
                raise Stopped
            self._latest[lease.parent_id] = validate(kind.request, records.parse(stored), series)
        progress = _giving_way(lease, progress)
        part = import_module(kind.model).value_chunk(self._latest[lease.parent_id], span, progress)
        lease.finish_chunk([(lease.job_id, part, str(time.perf_counter() - started))])


def _giving_way(lease: Lease, progress: Progress) -> Progress:
    """Stop a chunk that holds up a single job; it is computed again later."""
    due = time.monotonic() + _LOOK_SECONDS

    def report(share: float) -> None:
        nonlocal due
        progress(share)
        if time.monotonic() > due:
            with suppress(RedisError):
                if lease.give_way(_HOLD_UP_SECONDS):
                    raise Stopped
            due = time.monotonic() + _LOOK_SECONDS

    return report


def _cases(
    lease: Lease, series: SeriesLoader, progress: Progress
) -> Iterator[tuple[str, bytes, str]]:
    """Compute a run of cases. One that is left out is sent again alone, to end like any job."""
    deadline = None
    for case_id, stored in lease.members:
        progress(0)
        try:
            request = validate(KINDS[lease.kind].request, records.parse(stored), series)
            result = valuation.evaluate(request, progress)
            yield case_id, result.model_dump_json().encode(), headline(result)
        except RedisError:
            raise
        except Exception as error:
            log.info("a case goes on alone after %s", type(error).__name__)
        # The first case may have had to load its kernels.
        deadline = deadline or time.monotonic() + _LONGEST_SECONDS
        if time.monotonic() > deadline:
            return


def gather(lease: Lease, request: JobRequest, progress: Progress) -> JobResult:
    """Build the result of a job whose chunks have all ended."""
    if isinstance(request, SweepRequest):
        return _summary(request, lease.case_outcomes())
    started, seconds = time.perf_counter(), []

    def parts() -> Iterator[bytes]:
        for found in lease.partial_results():
            if found is None:
                raise Stopped
            seconds.append(float(found[1]))
            yield found[0]

    result: JobResult = import_module(KINDS[lease.kind].model).assemble(request, parts(), progress)
    return valuation.stamped(result, request, sum(seconds) + time.perf_counter() - started)


def _summary(sweep: SweepRequest, stored_outcomes: Iterable[bytes]) -> SweepResult:
    outcomes, seconds = [], 0.0
    for stored in stored_outcomes:
        fields = json.loads(stored)
        fields |= json.loads(fields.pop("headline", "{}"))
        seconds += fields.pop("seconds", 0)
        outcomes.append(CaseOutcome.model_validate(fields))
    return summarise(sweep, outcomes).model_copy(update={"compute_seconds": seconds})
