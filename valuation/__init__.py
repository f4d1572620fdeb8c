"""The numerical core, usable as a library with no server running."""

import time
from importlib import import_module

from wattworth.schemas.common import JobRequest, JobResult
from wattworth.schemas.kinds import kind_of
from wattworth.valuation.engines.progress import Progress, ignore_progress


def evaluate(request: JobRequest, progress: Progress = ignore_progress) -> JobResult:
    """Compute the result of a request of any kind, and record how long that took."""
    model = import_module(kind_of(request).model)
    started = time.perf_counter()
    result: JobResult = model.evaluate(request, progress)
    return stamped(result, request, time.perf_counter() - started)


def stamped(result: JobResult, request: JobRequest, seconds: float) -> JobResult:
    """Add to a model's result its running time, and the request's currency."""
    currency = request.currency or result.currency
    return result.model_copy(update={"compute_seconds": seconds, "currency": currency})
