"""Routes for a job's result: as JSON, as a page, and as tables."""

from typing import Annotated, NamedTuple

from fastapi import APIRouter, Depends, Path, Response
from fastapi.responses import HTMLResponse

from wattworth.schemas.jobs import Job, TableLink
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.backend import Owner, Services
from wattworth.service.http.errors import Refused, documented
from wattworth.service.http.links import public
from wattworth.service.http.routes.jobs import JobId
from wattworth.service.http.side_processes.writers import POLICY
from wattworth.service.reports.tables import table_names

router = APIRouter(
    prefix="/v1/jobs/{id}", tags=["results"], responses=documented(401, 404, 409, 422, 503)
)

TableName = Annotated[
    str, Path(description="A name from the job's `tables`.", examples=["summary"])
]


class CsvResponse(Response):
    """A table."""

    media_type = "text/csv"


class Outcome(NamedTuple):
    """A job that has succeeded, and its result as JSON."""

    job: Job
    result: bytes


def _succeeded(id: JobId, backend: Services, owner: Owner) -> Outcome:
    job, result = backend.jobs.document(owner, id, "result")
    if result is None:
        cause = f" {job.error.detail}" if job.error else ""
        headers = None if job.ended else {"Retry-After": "1"}
        detail = f"There is no result: the job's status is {job.status}.{cause}"
        raise Refused(409, f"job_{job.status}", detail, headers)
    return Outcome(public(job, backend.settings), result)


Succeeded = Annotated[Outcome, Depends(_succeeded)]


@router.get("/result")
async def get_result(outcome: Succeeded) -> Response:
    """Read the result of a job that has succeeded."""
    return Response(outcome.result, media_type="application/json")


@router.get("/report", response_class=HTMLResponse)
async def get_report(outcome: Succeeded, backend: Services, owner: Owner) -> Response:
    """Read the result as one printable page, which needs nothing else to show."""
    page = await backend.writers.report(owner, *outcome)
    return HTMLResponse(page, headers={"Content-Security-Policy": POLICY})


@router.get("/tables")
async def list_tables(outcome: Succeeded) -> list[TableLink]:
    """List the result's tables."""
    job = outcome.job
    names = table_names(KINDS[job.kind].result)
    return [TableLink(name=name, link=f"{job.links.tables}/{name}.csv") for name in names]


@router.get("/tables/{name}.csv", response_class=CsvResponse)
async def get_table(name: TableName, outcome: Succeeded, backend: Services) -> Response:
    """Read one table as CSV. Text that a spreadsheet would take for a formula starts with `'`."""
    if name not in (names := table_names(KINDS[outcome.job.kind].result)):
        raise Refused(404, "not_found", f"There is no such table. Use {', '.join(names)}.")
    table = await backend.writers.table(*outcome, name)
    return CsvResponse(table, headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})
