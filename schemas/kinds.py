"""Every kind of job. Routes, the command line and the OpenAPI spec follow from this table."""

from wattworth.schemas import sweep
from wattworth.schemas.common import JobRequest
from wattworth.schemas.single_kinds import SINGLE_KINDS, Kind

__all__ = ["KINDS", "Kind", "kind_of"]

KINDS = SINGLE_KINDS | {
    "sweep": Kind(
        "sweep",
        "Which inputs does an answer depend on most?",
        sweep.SweepRequest,
        sweep.SweepResult,
        sweep.example,
    )
}


def kind_of(request: JobRequest) -> Kind:
    """Find the kind that a request belongs to."""
    return next(kind for kind in KINDS.values() if isinstance(request, kind.request))
