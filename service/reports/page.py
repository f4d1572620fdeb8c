"""Putting a report together."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wattworth.schemas.common import JobResult
from wattworth.schemas.jobs import Job
from wattworth.schemas.kinds import KINDS
from wattworth.service.reports.assumptions import assumptions
from wattworth.service.reports.display import heading, headline, visible
from wattworth.service.reports.figures import figures
from wattworth.service.reports.parts import Content, Request, overview

_TEMPLATES = Environment(
    loader=PackageLoader("wattworth.service.reports", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters["visible"] = visible


def render(job: Job, request: Request, result: JobResult, uploads: Mapping[str, Any]) -> str:
    """Write the page. `uploads` describes the series that the request names by id."""
    content = _content(job.kind, request, result)
    return _TEMPLATES.get_template("page.html").render(
        job=job,
        question=KINDS[job.kind].question,
        result=result,
        content=content._replace(figures=figures(result, content.figures)),
        assumptions=assumptions(request, uploads),
    )


def _content(kind: str, request: Request, result: JobResult) -> Content:
    """Use the module in `kinds` that is named after the kind; without one there are no charts."""
    module = f"wattworth.service.reports.kinds.{kind.replace('-', '_')}"
    if find_spec(module):
        content: Content = import_module(module).content(request, result)
        return content
    tables = [overview(result, name, heading(name), "") for name in result.overview]
    return Content(headline(result), "", tables)
