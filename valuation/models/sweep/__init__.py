"""Kind `sweep`. The service spreads the cases over its workers and calls only `summarise`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from wattworth import valuation
from wattworth.schemas.common import AS_UPLOADED, JobResult
from wattworth.schemas.jobs import JobError
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.synthetic import NOTICE
from wattworth.schemas.sweep import Case, CaseOutcome, CaseResult, Effect, SweepRequest, SweepResult
from wattworth.schemas.sweep.result import MAX_DECISION_CHANGES
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.sweep import decisions

_MAX_WARNINGS = 5


def evaluate(request: SweepRequest, progress: Progress = ignore_progress) -> SweepResult:
    """Run the cases one after another in this process."""
    cases = list(request.requests())
    outcomes = []
    for done, case in enumerate(cases):
        try:
            result = valuation.evaluate(
                case, stage(progress, done / len(cases), (done + 1) / len(cases))
            )
        except InvalidInput as error:
            cause = JobError(code="invalid_input", detail=str(error))
            outcomes.append(CaseOutcome(job_id=None, status="failed", error=cause))
        else:
            outcomes.append(CaseOutcome(job_id=None, status="succeeded", **kept_of(result)))
    return summarise(request, outcomes)


def kept_of(result: JobResult) -> dict[str, Any]:
    """Return what a sweep keeps of one case's result, as JSON."""
    kept = {"metrics": result.metrics(), "warnings": result.warnings}
    return kept | result.model_dump(include={"decision_now"})


def summarise(request: SweepRequest, outcomes: Sequence[CaseOutcome]) -> SweepResult:
    """Build the result from the outcomes of `request.cases()`, the base first."""
    cases = request.cases()
    results = [
        CaseResult(settings=request.settings(case), **dict(outcome))
        for case, outcome in zip(cases, outcomes, strict=True)
    ]
    metric = next((name for outcome in outcomes for name in outcome.metrics), None)
    figures = [
        (case, figure)
        for case, outcome in zip(cases, outcomes, strict=True)
        if (figure := outcome.metrics.get(metric or "")) is not None
    ]
    effects = [_effect(request, index, figures) for index in range(len(request.vary))]
    ranking = sorted(effects, key=lambda effect: 1 if effect.swing is None else -effect.swing)
    changes, warnings = decisions.changes(request, outcomes), _warnings(outcomes, ranking)
    if len(changes) > MAX_DECISION_CHANGES:
        warnings.append(
            f"decision_changes lists {MAX_DECISION_CHANGES} of {len(changes):,} changes; "
            "every case has its own decision_now."
        )
    sentences = decisions.summary(request, outcomes, changes)
    return SweepResult(
        summary=" ".join([*sentences, _summary(metric, ranking, outcomes)]),
        warnings=warnings,
        currency=request.currency or request.request.get("currency"),
        case_kind=request.kind,
        mode=request.mode,
        metric=metric,
        base=results[0],
        cases=results[1:],
        ranking=ranking,
        decision_changes=changes[:MAX_DECISION_CHANGES],
        decision_change_count=len(changes) if sentences else None,
    )


def _effect(request: SweepRequest, index: int, figures: Sequence[tuple[Case, float]]) -> Effect:
    """Compare only cases that differ in this input alone, so that a failed case skews nothing."""
    lines: defaultdict[tuple[int, ...], list[float]] = defaultdict(list)
    for case, figure in figures:
        if index in case or (not case and request.mode == "one_at_a_time"):
            lines[tuple(level for other, level in case.items() if other != index)].append(figure)
    name = request.vary[index].name
    spans = [(min(line), max(line)) for line in lines.values() if len(line) > 1]
    if not spans:
        return Effect(name=name, swing=None, low=None, high=None)
    low, high = (fmean(ends) for ends in zip(*spans, strict=True))
    return Effect(name=name, swing=high - low, low=low, high=high)


def _figure(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _summary(metric: str | None, ranking: Sequence[Effect], outcomes: Sequence[CaseOutcome]) -> str:
    if metric is None:
        return "No case succeeded."
    words = metric.replace("_", " ")
    base = f"The base case's {words} is {_figure(outcomes[0].metrics.get(metric))}."
    first = ranking[0]
    if not first.swing:
        return f"{base} No input was seen to move it."
    return (
        f"{base} It depends most on {first.name}, which moves it "
        f"from {_figure(first.low)} to {_figure(first.high)}."
    )


def _warnings(outcomes: Sequence[CaseOutcome], ranking: Sequence[Effect]) -> list[str]:
    total = f"{len(outcomes):,} runs"
    warnings = []
    if lost := sum(outcome.status != "succeeded" for outcome in outcomes):
        warnings.append(f"{lost:,} of {total} did not succeed; the ranking leaves them out.")
    if idle := [effect.name for effect in ranking if effect.swing == 0]:
        warnings.append(f"No effect on the main figure: {', '.join(idle)}.")
    raised = Counter(warning for outcome in outcomes for warning in outcome.warnings)
    if raised.pop(NOTICE, 0):
        warnings.insert(0, NOTICE)
    for text in [text for text in raised if AS_UPLOADED in text]:
        n = raised.pop(text)
        warnings.append(text if n == len(outcomes) else f"In {n:,} of {total}: {text}")
    warnings += [f"In {n:,} of {total}: {text}" for text, n in raised.most_common(_MAX_WARNINGS)]
    if len(raised) > _MAX_WARNINGS:
        warnings.append("The cases have further warnings of their own.")
    return warnings
