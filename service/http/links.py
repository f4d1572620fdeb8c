"""Paths as callers see them, behind a proxy that serves the API under `WATTWORTH_ROOT_PATH`."""

from starlette.types import Scope

from wattworth.schemas.jobs import Job, JobLinks, JobPage
from wattworth.settings import Settings


def public(job: Job, settings: Settings) -> Job:
    """Put the prefix on the links of a job as the store gave it."""
    if not settings.root_path:
        return job
    links = JobLinks(**{name: settings.root_path + path for name, path in job.links})
    return job.model_copy(update={"links": links})


def public_page(page: JobPage, settings: Settings) -> JobPage:
    """Put the prefix on the links of every job of a page."""
    return page.model_copy(update={"jobs": [public(job, settings) for job in page.jobs]})


def mount(scope: Scope, prefix: str) -> str:
    """Give a call its whole path, whether or not a proxy cut the prefix off; return the rest.

    Routing goes by that same rest, so no spelling of a path reaches a route past the key check.
    """
    path: str = scope["path"]
    if not prefix:
        return path
    if path == prefix or path.startswith(prefix + "/"):
        path = path.removeprefix(prefix) or "/"
    scope["root_path"], scope["path"] = prefix, prefix + path
    return path
