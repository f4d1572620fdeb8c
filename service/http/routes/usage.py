"""The route that tells callers how near their limits they are."""

from fastapi import APIRouter

from wattworth.schemas.jobs import Usage
from wattworth.service.http.access import caller_name
from wattworth.service.http.backend import Owner, Services
from wattworth.service.http.errors import documented
from wattworth.workers import quotas

router = APIRouter(prefix="/v1/usage", tags=["jobs"], responses=documented(401, 503))


@router.get("")
def get_usage(backend: Services, owner: Owner) -> Usage:
    """Read how much room and how many open jobs you have, and the limits on them."""
    stored_bytes, open_jobs = backend.jobs.usage(owner)
    return Usage(
        caller=caller_name(owner),
        stored_bytes=stored_bytes,
        max_stored_bytes=int(quotas.room(backend.settings)[0]),
        open_jobs=open_jobs,
        max_open_jobs=backend.settings.max_queued_jobs,
    )
