"""Routes for jobs that have been submitted."""

import re
from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BeforeValidator, Field

from wattworth.schemas.jobs import Job, JobPage, Status
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.backend import Owner, Services, backend_of, owner_of
from wattworth.service.http.errors import Refused, documented
from wattworth.service.http.links import public, public_page
from wattworth.service.http.routes.paging import Cursor, Limit
from wattworth.service.http.routes.waiting import Prefer, job_response, seconds_to_wait
from wattworth.workers.jobs import JobFilter

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(401, 422, 503))

JobId = Annotated[str, Path(description="The job's `id`.")]
if TYPE_CHECKING:
    KindName = str
else:
    KindName = StrEnum("KindName", {name: name for name in KINDS})


def _restore_plus(time: object) -> object:
    # In a query string, a plus sign that was not escaped arrives as a space.
    return re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", time) if isinstance(time, str) else time


Moment = Annotated[datetime, BeforeValidator(_restore_plus)]
Pair = Annotated[str, Field(pattern="^[^:]+:", max_length=565)]


@router.get("/{id}", response_model=Job, responses=documented(404))
async def get_job(id: JobId, backend: Services, owner: Owner, prefer: Prefer = None) -> Response:
    """Poll a job. `Retry-After` is set until it ends."""
    if wait := seconds_to_wait(prefer, backend.settings):
        job = await backend.holds.wait(owner, id, wait)
    else:
        job = await backend.watcher.get(owner, id)
    return job_response(public(job, backend.settings), waited=wait)


async def poll(request: Request) -> Response:
    """Call `get_job` directly: on this busiest route, FastAPI's injection costs too much."""
    job_id, prefer = request.path_params["id"], request.headers.get("prefer")
    return await get_job(job_id, await backend_of(request), await owner_of(request), prefer)


@router.get("")
def list_jobs(
    backend: Services,
    owner: Owner,
    kind: Annotated[KindName | None, Query(description="Only this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only this status.")] = None,
    label: Annotated[
        str | None, Query(max_length=200, description="Only this label, exactly.")
    ] = None,
    metadata: Annotated[
        list[Pair] | None,
        Query(max_length=16, description="Only jobs with this `key:value`. It may be repeated."),
    ] = None,
    created_after: Annotated[
        Moment | None, Query(description="Only jobs accepted later; UTC if it has no offset.")
    ] = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> JobPage:
    """List your jobs, newest first. A job must match every filter."""
    wanted = JobFilter(kind and str(kind), status, label, metadata or (), created_after)
    page = backend.jobs.page(owner, wanted, cursor, limit)
    return public_page(page, backend.settings)


@router.get("/{id}/request", responses=documented(404))
def get_request(id: JobId, backend: Services, owner: Owner) -> Response:
    """Read a job's request, with every default filled in."""
    _, request = backend.jobs.document(owner, id, "request")
    return Response(request, media_type="application/json")


@router.post("/{id}/cancel", responses=documented(404, 409))
def cancel_job(id: JobId, backend: Services, owner: Owner) -> Job:
    """Stop a job that is queued or running. Cancelling it again changes nothing."""
    job = backend.jobs.cancel(owner, id)
    if job.status != "cancelled":
        raise Refused(409, f"job_{job.status}", f"The job has already {job.status}.")
    return public(job, backend.settings)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(id: JobId, backend: Services, owner: Owner) -> None:
    """Remove a job with its request and result, stopping it first if need be."""
    backend.jobs.delete(owner, id)
