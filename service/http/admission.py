"""The operator's limits on a request, checked before it is stored."""

import json
from typing import Any

from wattworth.schemas.common import AS_UPLOADED, Divisible, FieldPath, JobRequest, Work
from wattworth.schemas.documents import parse_json
from wattworth.schemas.jobs import Check
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import SeriesLoader
from wattworth.schemas.sweep import SweepRequest
from wattworth.service.http.callbacks.addresses import check_address
from wattworth.settings import MEGABYTE, Settings

_MAX_CONTAINERS = 200_000
_MAX_WARNINGS = 20


def parse_within_limits(body: bytes, settings: Settings) -> Any:
    """Parse a request, refusing one that is nested too deeply or has too long a series."""
    # Counted before parsing, because each takes some fifty times more memory than text.
    if body.count(b"[") + body.count(b"{") > _MAX_CONTAINERS:
        raise InvalidInput.at((), f"The limit is {_MAX_CONTAINERS:,} JSON objects and lists")
    document = parse_json(body)
    _check_shape(document, (), settings)
    return document


def _check_shape(node: object, path: FieldPath, settings: Settings) -> None:
    if not isinstance(node, list | dict):
        return
    if len(path) >= settings.max_nesting:
        raise InvalidInput.at(
            path, f"nested too deeply; the limit is {settings.max_nesting} levels"
        )
    if len(node) > settings.max_series_values:
        raise InvalidInput.at(
            path, f"has {len(node):,} values; the limit is {settings.max_series_values:,}"
        )
    if isinstance(node, dict) or not {list, dict}.isdisjoint(map(type, node)):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            _check_shape(child, (*path, key), settings)


def admit(
    request: JobRequest, series: SeriesLoader, settings: Settings, warn: bool = False
) -> Check:
    """Refuse too much work, a callback that may not be made, and a sweep with any invalid case.

    Looking for warnings takes time, so it is done only if asked for.
    """
    if request.callback_url is not None:
        check_address(request.callback_url, settings)
    if not isinstance(request, SweepRequest):
        limit = settings.max_estimated_seconds
        if isinstance(request, Divisible) and len(request.chunks()) > 1:
            limit = settings.max_sweep_estimated_seconds
        _check_work("the job", work := request.work(), limit)
        return Check(estimated_seconds=work.seconds, warnings=request.cautions() if warn else [])
    _check_size(request, settings)
    total, warnings = 0.0, []
    for case in request.requests(series):
        for name in ("callback_url", "metadata"):
            if getattr(case, name):
                raise InvalidInput.at(("request", name), "a case has none; give it to the sweep")
        seconds, field, advice = case.work()
        total += seconds
        work = Work(seconds, ("request", *field), advice)
        _check_work("a case", work, settings.max_estimated_seconds)
        warnings += case.cautions() if warn else []
    work = Work(total, ("vary",), "use fewer or smaller cases")
    _check_work("the cases together", work, settings.max_sweep_estimated_seconds)
    kept = [
        words
        for place, words in enumerate(dict.fromkeys(warnings))
        if place < _MAX_WARNINGS or AS_UPLOADED in words
    ]
    return Check(estimated_seconds=total, warnings=kept)


def _check_work(subject: str, work: Work, limit: float) -> None:
    if work.seconds > limit:
        raise InvalidInput.at(
            work.field,
            f"too much work: {subject} would take about {work.seconds:,.0f} seconds, and the "
            f"limit is {limit:,g}; {work.advice}",
        )


def _check_size(sweep: SweepRequest, settings: Settings) -> None:
    count = sweep.case_count()
    if count > settings.max_sweep_cases:
        raise InvalidInput.at(
            ("vary",), f"this makes {count:,} cases; the limit is {settings.max_sweep_cases:,}"
        )
    # Each case is stored with a request of its own: the base, with one level of each input.
    largest = len(json.dumps(sweep.request)) + sum(
        len(variation.paths) * max(len(json.dumps(level)) for level in variation.levels)
        for variation in sweep.vary
    )
    if count * largest > settings.max_sweep_mb * MEGABYTE:
        raise InvalidInput.at(
            ("request",),
            f"{count:,} copies of this request exceed the limit of {settings.max_sweep_mb:g} MB; "
            "upload its series and refer to them by id",
        )
