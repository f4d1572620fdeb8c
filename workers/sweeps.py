"""Fanning a sweep out into jobs, and gathering their outcomes.

A worker holds a sweep twice, briefly: to create its cases, and once the last has ended. In between
no worker holds it, and the store counts the cases down.
"""

import json

from wattworth.schemas.common import JobResult
from wattworth.schemas.series import SeriesLoader
from wattworth.schemas.sweep import CaseOutcome, SweepRequest, SweepResult
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.sweep import kept_of, summarise
from wattworth.workers import records
from wattworth.workers.lease import Lease
from wattworth.workers.queue import Priority, lane, pool_of


def fan_out(lease: Lease, sweep: SweepRequest, series: SeriesLoader, progress: Progress) -> None:
    """Store every case as a job of its own, in one step, and let go of the sweep."""
    cases = []
    for request in sweep.requests(series):
        progress(0)
        cases.append((records.new_id(), records.pack(request.model_dump_json().encode())))
    lease.hand_over(sweep.kind, lane(pool_of(sweep), Priority.CASE), cases)


def headline(result: JobResult) -> str:
    """Write what a sweep keeps of one case's result, and the time that it took."""
    return json.dumps(kept_of(result) | {"seconds": result.compute_seconds}, allow_nan=False)


def gather(lease: Lease, sweep: SweepRequest) -> SweepResult:
    """Build the result of a sweep whose cases have all ended."""
    outcomes, seconds = [], 0.0
    for stored in lease.case_outcomes():
        fields = json.loads(stored)
        fields |= json.loads(fields.pop("headline", "{}"))
        seconds += fields.pop("seconds", 0)
        outcomes.append(CaseOutcome.model_validate(fields))
    return summarise(sweep, outcomes).model_copy(update={"compute_seconds": seconds})
