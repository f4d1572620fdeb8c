"""Routes for jobs that have been submitted."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from wattworth.schemas.jobs import Job, JobPage, Status
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.backend import Owner, Services, backend_of
from wattworth.service.http.errors import Refused, documented
from wattworth.service.http.links import public, public_page
from wattworth.service.http.routes.waiting import Prefer, job_response, seconds_to_wait

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(401, 422, 503))

JobId = Annotated[str, Path(description="The job's `id`.")]
if TYPE_CHECKING:
    KindName = str
else:
    KindName = StrEnum("KindName", {name: name for name in KINDS})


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
    return await get_job(job_id, await backend_of(request), request.user, prefer)


@router.get("")
def list_jobs(
    backend: Services,
    owner: Owner,
    kind: Annotated[KindName | None, Query(description="Only this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only this status.")] = None,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,15}$", description="A page's `next_cursor`.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=500, description="Jobs on a page.")] = 50,
) -> JobPage:
    """List your jobs, newest first."""
    page = backend.jobs.page(owner, kind and str(kind), status, cursor, limit)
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
