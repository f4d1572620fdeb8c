"""A small client for the service."""

import json
import math
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeVar, overload
from urllib.parse import quote

import httpx

from wattworth.addresses import is_loopback
from wattworth.schemas.common import JobRequest, JobResult
from wattworth.schemas.jobs import CallbackSecrets, Check, Job, JobPage, Usage
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.meter_sets import MeterSetInfo, MeterSetPage, MeterSetSummary
from wattworth.schemas.problems import Problem
from wattworth.schemas.series.uploads import SeriesInfo, SeriesPage

Result = TypeVar("Result", bound=JobResult)

_PASSING = (502, 503, 504)


class ServiceError(Exception):
    """The service refused a call. `problem` has its reasons, if it gave any."""

    def __init__(self, response: httpx.Response) -> None:
        self.status = response.status_code
        self.problem: Problem | None = None
        if response.headers.get("content-type") == "application/problem+json":
            self.problem = Problem.model_validate_json(response.content)
        super().__init__(self.problem.detail if self.problem else f"HTTP status {self.status}")


def _path(job_id: str) -> str:
    """Write a job's path below the client's URL. Its own links repeat any prefix of that URL."""
    return f"/v1/jobs/{quote(job_id, safe='')}"


class Client:
    """Calls one service. A call that fails for a passing reason is tried again, safely."""

    def __init__(self, url: str, api_key: str | None = None, retries: int = 4) -> None:
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else None
        # No proxy can lead to this machine, so the environment's is ignored for it.
        self._http = httpx.Client(
            base_url=url,
            headers=headers,
            timeout=120,
            trust_env=not is_loopback(httpx.URL(url).host),
        )
        self._retries = retries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def upload(self, content: bytes | Path, **options: str | int) -> SeriesInfo:
        """Upload a series file, with options such as `unit` and `timezone`."""
        content = content.read_bytes() if isinstance(content, Path) else content
        headers = {"Content-Type": "application/octet-stream"}
        response = self._call(
            "POST", "/v1/series", content=content, params=options, headers=headers
        )
        return SeriesInfo.model_validate_json(response.content)

    def upload_meters(self, content: bytes | Path, **options: str | int) -> MeterSetInfo:
        """Upload a file of many meters, with the options of `upload` and `meter_column`."""
        content = content.read_bytes() if isinstance(content, Path) else content
        headers = {"Content-Type": "application/octet-stream"}
        response = self._call(
            "POST", "/v1/meter-sets", content=content, params=options, headers=headers, timeout=900
        )
        return MeterSetInfo.model_validate_json(response.content)

    def submit(
        self, kind: str, request: Mapping[str, Any] | JobRequest, idempotency_key: str | None = None
    ) -> Job:
        """Submit a job. However often the call is retried, it makes one job.

        With a key of your own, that holds across restarts of your program too.
        """
        key = idempotency_key or uuid.uuid4().hex
        response = self._post(f"/v1/jobs/{kind}", request, {"Idempotency-Key": key})
        return Job.model_validate_json(response.content)

    def check(self, kind: str, request: Mapping[str, Any] | JobRequest) -> Check:
        """Validate a request without queueing it. A bad one raises ServiceError."""
        return Check.model_validate_json(self._post(f"/v1/jobs/{kind}/check", request, {}).content)

    def job(self, job_id: str) -> Job:
        """Look up a job, such as a sweep's case, by its id."""
        return Job.model_validate_json(self._call("GET", _path(job_id)).content)

    def jobs(
        self,
        *,
        kind: str | None = None,
        status: str | None = None,
        label: str | None = None,
        metadata: Mapping[str, str] | None = None,
        created_after: datetime | None = None,
    ) -> Iterator[Job]:
        """Yield your jobs that meet every filter, newest first, fetching page after page."""
        filters = {
            "kind": kind,
            "status": status,
            "label": label,
            "metadata": [f"{key}:{value}" for key, value in (metadata or {}).items()],
            "created_after": created_after and created_after.astimezone(UTC).isoformat(),
        }
        for page in self._pages("/v1/jobs", filters):
            yield from JobPage.model_validate(page).jobs

    def series(self) -> Iterator[SeriesInfo]:
        """Yield your uploaded series, newest first."""
        for page in self._pages("/v1/series", {}):
            yield from SeriesPage.model_validate(page).series

    def delete_series(self, series_id: str) -> None:
        """Remove a series that no open job needs."""
        self._call("DELETE", f"/v1/series/{quote(series_id, safe='')}")

    def meter_sets(self) -> Iterator[MeterSetSummary]:
        """Yield your uploaded meter sets, newest first."""
        for page in self._pages("/v1/meter-sets", {}):
            yield from MeterSetPage.model_validate(page).meter_sets

    def meter_set(self, meter_set_id: str) -> MeterSetInfo:
        """Describe a set and each of its meters."""
        response = self._call("GET", f"/v1/meter-sets/{quote(meter_set_id, safe='')}")
        return MeterSetInfo.model_validate_json(response.content)

    def delete_meter_set(self, meter_set_id: str) -> None:
        """Remove a meter set that no open job needs."""
        self._call("DELETE", f"/v1/meter-sets/{quote(meter_set_id, safe='')}")

    def usage(self) -> Usage:
        """Say what you have in the service, and how much you may have."""
        return Usage.model_validate_json(self._call("GET", "/v1/usage").content)

    def callback_secrets(self) -> list[str]:
        """Fetch the secrets that verify the callbacks of your jobs."""
        response = self._call("GET", "/v1/callback-secrets")
        return CallbackSecrets.model_validate_json(response.content).secrets

    def wait(
        self,
        job: Job,
        on_progress: Callable[[Job], object] = lambda job: None,
        timeout: float = math.inf,
    ) -> Job:
        """Follow a job to its end, passing it to `on_progress` about once a second.

        After `timeout` seconds this raises TimeoutError, and the job runs on.
        """
        deadline = time.monotonic() + timeout
        while not job.ended:
            if (asked := time.monotonic()) > deadline:
                raise TimeoutError(f"Job {job.id} is still {job.status}")
            response = self._call("GET", _path(job.id), headers={"Prefer": "wait=1"})
            job = Job.model_validate_json(response.content)
            on_progress(job)
            if not job.ended:  # The operator may have turned waiting off.
                time.sleep(max(asked + 0.5 - time.monotonic(), 0))
        return job

    @overload
    def result(self, job: Job) -> JobResult: ...
    @overload
    def result(self, job: Job, expected: type[Result]) -> Result: ...
    def result(self, job: Job, expected: type[JobResult] | None = None) -> JobResult:
        """Fetch a job's result as its kind's class, which `expected` names for a type checker."""
        response = self._call("GET", _path(job.id) + "/result")
        return (expected or KINDS[job.kind].result).model_validate_json(response.content)

    def report(self, job: Job) -> str:
        """Fetch a job's report, as HTML."""
        return self._call("GET", _path(job.id) + "/report").text

    def table(self, job: Job, name: str) -> str:
        """Fetch one table of a job's result, as CSV."""
        response = self._call("GET", f"{_path(job.id)}/tables/{quote(name, safe='')}.csv")
        return response.content.decode("utf-8-sig")

    def cancel(self, job: Job) -> Job:
        """Stop a job."""
        return Job.model_validate_json(self._call("POST", _path(job.id) + "/cancel").content)

    def delete(self, job: Job) -> None:
        """Remove a job, unless it is gone already."""
        try:
            self._call("DELETE", _path(job.id))
        except ServiceError as error:
            if error.status != 404:
                raise

    def _post(
        self, path: str, request: Mapping[str, Any] | JobRequest, headers: dict[str, str]
    ) -> httpx.Response:
        document = request.model_dump(mode="json") if isinstance(request, JobRequest) else request
        headers |= {"Content-Type": "application/json"}
        # Written here because httpx would stop at a NaN without saying where it is.
        return self._call("POST", path, content=json.dumps(dict(document)), headers=headers)

    def _pages(self, path: str, filters: dict[str, Any]) -> Iterator[Any]:
        query = {name: value for name, value in filters.items() if value is not None}
        while True:
            yield (page := self._call("GET", path, params=query).json())
            if not page["next_cursor"]:
                return
            query["cursor"] = page["next_cursor"]

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        attempt = 0
        while True:
            pause = 0.25 * 2**attempt
            try:
                response = self._http.request(method, path, **options)
            except httpx.TransportError:
                if attempt == self._retries:
                    raise
            else:
                if response.is_success:
                    return response
                asked = response.headers.get("Retry-After", "")
                passing = response.status_code in _PASSING or (
                    response.status_code == 429 and asked
                )
                if not passing or attempt == self._retries:
                    raise ServiceError(response)
                if asked.isdecimal():
                    pause = max(pause, min(int(asked), 30))
            time.sleep(pause)
            attempt += 1
