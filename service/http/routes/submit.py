"""Routes for submitting each kind of job, and for checking a request first."""

import contextlib
import inspect
import logging
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from wattworth.schemas.documents import validate
from wattworth.schemas.jobs import Check, Job
from wattworth.schemas.kinds import KINDS, Kind
from wattworth.service.http import bodies
from wattworth.service.http.admission import admit, parse_within_limits
from wattworth.service.http.backend import Backend, Owner, Services
from wattworth.service.http.errors import Refused, documented
from wattworth.service.http.links import public
from wattworth.service.http.routes.waiting import Prefer, job_response, seconds_to_wait
from wattworth.workers.jobs import Idempotency, NoSuchJob

router = APIRouter(prefix="/v1/jobs", tags=["submit"])
checks = APIRouter(prefix="/v1/jobs", tags=["check"])
log = logging.getLogger(__name__)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Sending the same request again with the same key returns the same job.",
    ),
]


def _accept(
    backend: Backend, owner: str, kind: Kind, body: bytes, key: str | None
) -> tuple[Job, bool]:
    document = parse_within_limits(body, backend.settings)
    idempotency = Idempotency(key, bodies.fingerprint(kind, document)) if key else None
    # A retry finds its job even if the request would no longer pass, its series being gone.
    if idempotency and (earlier := backend.jobs.replay(owner, idempotency)):
        return earlier, False
    series = backend.series.loader(owner)
    request = validate(kind.request, document, series)
    admit(request, series, backend.settings)
    job, is_new = backend.jobs.submit(owner, request, series.named, idempotency)
    if is_new:
        log.info("job accepted", extra={"fields": {"job_id": job.id, "kind": kind.name}})
    return job, is_new


def _check(backend: Backend, owner: str, kind: Kind, body: bytes) -> Check:
    series = backend.series.loader(owner)
    request = validate(kind.request, parse_within_limits(body, backend.settings), series)
    return admit(request, series, backend.settings, warn=True)


def _add_route(kind: Kind) -> None:
    @router.post(
        f"/{kind.name}",
        name=f"submit_{kind.name.replace('-', '_')}",
        summary=kind.question,
        description=inspect.getdoc(kind.request),
        status_code=202,
        response_model=Job,
        response_description="The job is stored and will end. `Location` says where to poll it.",
        responses=documented(401, 413, 415, 422, 429, 503),
    )
    async def submit(
        request: Request,
        backend: Services,
        owner: Owner,
        key: IdempotencyKey = None,
        prefer: Prefer = None,
    ) -> Response:
        bodies.require_json(request)
        body = await bodies.read_body(request, backend.settings.max_body_mb)
        job, is_new = await run_in_threadpool(_accept, backend, owner, kind, body, key)
        if wait := seconds_to_wait(prefer, backend.settings):
            # The job was accepted, and the caller must hear so whatever happens now.
            with contextlib.suppress(RedisError, NoSuchJob):
                job = await backend.holds.wait(owner, job.id, wait)
        job = public(job, backend.settings)
        response = job_response(job, 202, wait)
        response.headers["Location"] = job.links.self
        if not is_new:
            response.headers["Idempotent-Replayed"] = "true"
        return response

    @checks.post(
        f"/{kind.name}/check",
        name=f"check_{kind.name.replace('-', '_')}",
        summary=f"Check a request of kind {kind.name}",
        responses=documented(401, 413, 415, 422, 503),
    )
    async def check(request: Request, backend: Services, owner: Owner) -> Check:
        """Validate it as a submission would, without storing or queueing anything."""
        bodies.require_json(request)
        body = await bodies.read_body(request, backend.settings.max_body_mb)
        return await run_in_threadpool(_check, backend, owner, kind, body)


for _kind in KINDS.values():
    _add_route(_kind)


@checks.post("/{name}/check", include_in_schema=False)
@router.post("/{name}", include_in_schema=False)
async def unknown_kind(name: str) -> None:
    """Answer a misspelt kind with the right spellings."""
    raise Refused(404, "not_found", f"There is no such kind of job. Use {', '.join(KINDS)}.")
