"""Every failure as `application/problem+json`."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from wattworth.schemas.problems import Fault, InvalidInput, Problem, describe, pointer
from wattworth.workers import outages
from wattworth.workers.jobs import KeyReused, NoSuchJob
from wattworth.workers.quotas import STORE_FULL, QueueQuota, StorageQuota, StoreFull
from wattworth.workers.records import UnknownFormat
from wattworth.workers.uploads import NoSuchSeries, SeriesInUse

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class Refused(Exception):
    """A call that gets an error for an answer."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        faults: Iterable[Fault] = (),
    ) -> None:
        super().__init__(detail)
        self.headers = headers
        self.problem = Problem(
            title=HTTPStatus(status).phrase,
            status=status,
            code=code,
            detail=detail,
            errors=list(faults),
        )

    def response(self) -> Response:
        """Write the answer."""
        return Response(
            self.problem.model_dump_json(), self.problem.status, self.headers, MEDIA_TYPE
        )


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Declare the errors that a route can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {s: {"description": _MEANINGS[s], "content": content} for s in statuses}


_MEANINGS = {
    401: "The API key is missing or wrong.",
    404: "There is no such thing, or it is another caller's.",
    409: "A job's status does not allow it.",
    413: "The body is too large.",
    415: "The body has the wrong media type.",
    422: "The request is invalid; `errors` names each field.",
    429: "You have too many unfinished jobs, or too much stored.",
    503: "The store is down or full, or no worker is up; try again after `Retry-After`.",
}


def _restate(error: Exception) -> Refused:
    match error:
        case Refused():
            return error
        case InvalidInput():
            return Refused(422, "invalid_input", str(error), faults=error.faults)
        case RequestValidationError():
            return _restate(
                InvalidInput(
                    Fault(location=e["loc"][0], pointer=pointer(e["loc"][1:]), message=describe(e))
                    for e in error.errors()
                )
            )
        case KeyReused():
            message = "This key was already used for a different request."
            fault = Fault(location="header", pointer="/Idempotency-Key", message=message)
            return Refused(422, "idempotency_key_reused", message, faults=[fault])
        case NoSuchJob():
            return Refused(404, "not_found", "There is no such job. It may have expired.")
        case NoSuchSeries():
            return Refused(404, "not_found", "There is no such series. It may have expired.")
        case SeriesInUse():
            return Refused(409, "series_in_use", "A job that has not ended needs this series.")
        case UnknownFormat():
            return Refused(503, "unknown_format", str(error), {"Retry-After": "60"})
        case QueueQuota():
            return Refused(429, "too_many_jobs", str(error), {"Retry-After": "5"})
        case StorageQuota():
            return Refused(429, "storage_quota", str(error))
        case StoreFull():
            log.warning("the store is full")
            return Refused(503, "store_full", STORE_FULL, {"Retry-After": "60"})
        case RedisError():
            log.warning("the store is unavailable: %s", error)
            detail = outages.explain(error) or "The store is down."
            return Refused(503, "store_unavailable", detail, {"Retry-After": "2"})
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return Refused(error.status_code, code, f"{error.detail}.", error.headers)
        case _:
            return Refused(400, "incomplete_body", "The connection closed during the body.")


def install(app: FastAPI) -> None:
    """Answer every expected failure with a problem."""

    async def answer(request: Request, error: Exception) -> Response:
        return _restate(error).response()

    for expected in (
        Refused,
        InvalidInput,
        RequestValidationError,
        KeyReused,
        NoSuchJob,
        NoSuchSeries,
        SeriesInUse,
        UnknownFormat,
        QueueQuota,
        StorageQuota,
        StoreFull,
        RedisError,
        HTTPException,
        ClientDisconnect,
    ):
        app.add_exception_handler(expected, answer)
