"""Routes for uploaded sets of meters."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from wattworth.schemas.meter_sets import MeterSetInfo, MeterSetOptions, MeterSetPage
from wattworth.service.http import bodies
from wattworth.service.http.backend import Owner, Services
from wattworth.service.http.errors import Refused, documented
from wattworth.service.http.routes.paging import Cursor, Limit
from wattworth.service.http.routes.series import FILE_BODY
from wattworth.workers.uploads import NoSuchSeries, SeriesInUse

router = APIRouter(
    prefix="/v1/meter-sets", tags=["meter sets"], responses=documented(401, 422, 503)
)

MeterSetId = Annotated[str, Path(description="The `meter_set_id` that the upload returned.")]


@router.post(
    "", status_code=201, responses=documented(413, 429), openapi_extra={"requestBody": FILE_BODY}
)
async def upload_meter_set(
    request: Request,
    response: Response,
    options: Annotated[MeterSetOptions, Query()],
    backend: Services,
    owner: Owner,
) -> MeterSetInfo:
    """Upload many meters at once: a wide or a long table, a zip of files, or Parquet."""
    content = await bodies.read_file(request, backend.settings.max_meter_set_mb)
    upload = await backend.meter_readers.read(content, options)
    del content
    info = await run_in_threadpool(backend.series.meter_sets.add, owner, upload)
    path = f"{backend.settings.root_path}/v1/meter-sets/{info.meter_set_id}"
    response.headers["Location"] = path
    return info


@router.get("")
def list_meter_sets(
    backend: Services, owner: Owner, cursor: Cursor = None, limit: Limit = 50
) -> MeterSetPage:
    """List your meter sets, newest first."""
    return backend.series.meter_sets.page(owner, cursor, limit)


@router.get("/{id}", responses=documented(404))
def get_meter_set(id: MeterSetId, backend: Services, owner: Owner) -> MeterSetInfo:
    """Describe a set and each of its meters."""
    with _as_a_set():
        return backend.series.meter_sets.info(owner, id)


@router.delete("/{id}", status_code=204, responses=documented(404, 409))
def delete_meter_set(id: MeterSetId, backend: Services, owner: Owner) -> None:
    """Remove a set, unless a job that has not ended needs it."""
    with _as_a_set():
        backend.series.meter_sets.delete(owner, id)


@contextmanager
def _as_a_set() -> Iterator[None]:
    try:
        yield
    except NoSuchSeries:
        detail = "There is no such meter set. It may have expired."
        raise Refused(404, "not_found", detail) from None
    except SeriesInUse:
        detail = "A job that has not ended needs this meter set."
        raise Refused(409, "series_in_use", detail) from None
