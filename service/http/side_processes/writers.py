"""The API's way to have reports and tables written."""

import re
from contextlib import suppress
from typing import Any

from fastapi.concurrency import run_in_threadpool

from wattworth.schemas.jobs import Job
from wattworth.service.http.side_processes.pool import Pool
from wattworth.workers.jobs import JobStore
from wattworth.workers.series import SeriesStore
from wattworth.workers.uploads import NoSuchSeries

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
"""What a browser may let a report do."""


class Writers(Pool):
    """Side processes that write from a stored result."""

    def __init__(self, jobs: JobStore, series: SeriesStore) -> None:
        super().__init__("wattworth.service.http.side_processes.writing")
        self._jobs, self._series = jobs, series

    async def report(self, owner: str, job: Job, result: bytes) -> bytes:
        """Return the HTML page."""
        request, series = await run_in_threadpool(self._assumptions, owner, job)
        return await self._write(job, result, request, table=None, series=series)

    async def table(self, job: Job, result: bytes, name: str) -> bytes:
        """Return one table as CSV."""
        return await self._write(job, result, b"", table=name)

    def _assumptions(self, owner: str, job: Job) -> tuple[bytes, dict[str, Any]]:
        request, series = self._jobs.document(owner, job.id, "request")[1] or b"{}", {}
        for name in list(dict.fromkeys(re.findall(rb'"series_id":"(\w+)"', request)))[:100]:
            with suppress(NoSuchSeries):
                info = self._series.info(owner, name.decode())
                series[info.series_id] = info.model_dump(mode="json", exclude={"warnings"})
        return request, series

    async def _write(self, job: Job, result: bytes, request: bytes, **order: Any) -> bytes:
        order |= {"job": job.model_dump(mode="json"), "result_size": len(result)}
        answer, written = await self.call(order, result + request)
        if "failure" in answer:
            raise RuntimeError(answer["failure"])
        return written
