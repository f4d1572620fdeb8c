"""Routes for uploaded series."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from wattworth.schemas.series.uploads import SeriesInfo, SeriesPage, UploadOptions
from wattworth.service.http import bodies
from wattworth.service.http.backend import Owner, Services
from wattworth.service.http.errors import documented
from wattworth.service.http.routes.paging import Cursor, Limit

router = APIRouter(prefix="/v1/series", tags=["series"], responses=documented(401, 422, 503))

SeriesId = Annotated[str, Path(description="The `series_id` that the upload returned.")]

_FILE = {"type": "string", "format": "binary"}
FILE_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
    },
}


@router.post(
    "", status_code=201, responses=documented(413, 429), openapi_extra={"requestBody": FILE_BODY}
)
async def upload_series(
    request: Request,
    response: Response,
    options: Annotated[UploadOptions, Query()],
    backend: Services,
    owner: Owner,
) -> SeriesInfo:
    """Upload a file of prices, loads or output once, to use it in any number of jobs."""
    content = await bodies.read_file(request, backend.settings.max_body_mb)
    upload = await backend.readers.read(content, options)
    info = await run_in_threadpool(backend.series.add, owner, upload)
    response.headers["Location"] = f"{backend.settings.root_path}/v1/series/{info.series_id}"
    return info


@router.get("")
def list_series(
    backend: Services, owner: Owner, cursor: Cursor = None, limit: Limit = 50
) -> SeriesPage:
    """List your series, newest first."""
    return backend.series.page(owner, cursor, limit)


@router.get("/{id}", responses=documented(404))
def get_series(id: SeriesId, backend: Services, owner: Owner) -> SeriesInfo:
    """Describe an uploaded series."""
    return backend.series.info(owner, id)


@router.delete("/{id}", status_code=204, responses=documented(404, 409))
def delete_series(id: SeriesId, backend: Services, owner: Owner) -> None:
    """Remove an uploaded series, unless a job that has not ended needs it."""
    backend.series.delete(owner, id)
