"""Where the decision changes between a sweep's cases."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from wattworth.schemas.common import DecisionNow
from wattworth.schemas.sweep import CaseOutcome, DecisionChange, SweepRequest

_MAX_TOLD = 3

Point = tuple[Any, DecisionNow]
"""An input's setting, and the decision there."""


def changes(request: SweepRequest, outcomes: Sequence[CaseOutcome]) -> list[DecisionChange]:
    """Compare neighbours that differ in one input. Changes of action precede those of choice."""
    found = [
        DecisionChange(
            name=variation.name,
            from_setting=start,
            to_setting=end,
            from_decision=before,
            to_decision=after,
            other_settings=others,
        )
        for index, variation in enumerate(request.vary)
        for others, (start, before), (end, after) in _neighbours(request, index, outcomes)
        if before != after
    ]
    return sorted(found, key=lambda each: each.from_decision.action == each.to_decision.action)


def _neighbours(
    request: SweepRequest, index: int, outcomes: Sequence[CaseOutcome]
) -> Iterator[tuple[dict[str, Any], Point, Point]]:
    variation, base = request.vary[index], outcomes[0].decision_now
    at_base = {each.name: each.base_setting(request.request) for each in request.vary}
    lines: defaultdict[tuple[tuple[int, int], ...], list[Point]] = defaultdict(list)
    for case, outcome in zip(request.cases(), outcomes, strict=True):
        if index in case and outcome.decision_now:
            rest = tuple(pair for pair in case.items() if pair[0] != index)
            lines[rest].append((variation.setting(case[index]), outcome.decision_now))
    for rest, line in lines.items():
        others = request.settings(dict(rest))
        has_base = all(at_base[name] == setting for name, setting in others.items())
        own = [(at_base[variation.name], base)] if base and has_base else []
        numbers = sorted((p for p in own + line if _is_number(p[0])), key=lambda p: p[0])
        pairs = list(pairwise(numbers))
        # Settings with no order are each compared with the base, or else with the first.
        first = (own or numbers or line)[0]
        pairs += [(first, p) for p in line if not (_is_number(p[0]) and _is_number(first[0]))]
        yield from ((others, *pair) for pair in pairs)


def _is_number(setting: object) -> bool:
    return type(setting) in (int, float)


def _words(decision: DecisionNow) -> str:
    names = {"wait": "wait", "never": "never invest", "invest": f"invest now in {decision.choice}"}
    return names[decision.action]


def _setting(request: SweepRequest, name: str, setting: Any) -> str:
    if not _is_number(setting):
        return setting if isinstance(setting, str) else json.dumps(setting, ensure_ascii=False)
    is_scaled = any(each.name == name and each.scale for each in request.vary)
    return "× " * is_scaled + f"{setting:,.12g}"


def _change(request: SweepRequest, change: DecisionChange) -> str:
    start, end = (
        _setting(request, change.name, s) for s in (change.from_setting, change.to_setting)
    )
    held = [f"{n} {_setting(request, n, own)}" for n, own in change.other_settings.items()]
    return (
        f'from "{_words(change.from_decision)}" to "{_words(change.to_decision)}" as {change.name} '
        f"goes from {start} to {end}" + (f" (with {', '.join(held)})" if held else "")
    )


def summary(
    request: SweepRequest, outcomes: Sequence[CaseOutcome], found: Sequence[DecisionChange]
) -> list[str]:
    """Give the base's decision and where it changes; nothing if no case has a decision."""
    base, known = outcomes[0].decision_now, [o.decision_now for o in outcomes[1:] if o.decision_now]
    sentences = [f"The base case's decision is to {_words(base)}."] if base else []
    if found:
        told = "; ".join(_change(request, change) for change in found[:_MAX_TOLD])
        more = f" In all there are {len(found):,} such changes." * (len(found) > _MAX_TOLD)
        sentences.append(f"The decision changes {told}.{more}")
    elif known:
        scope = "every case" if len(known) == len(outcomes) - 1 else "every case that gave one"
        if any(decision != known[0] for decision in known):
            sentences.append("The cases' decisions differ, but no neighbours show where.")
        elif known[0] == base:
            sentences.append(f"That decision holds in {scope}.")
        else:
            sentences.append(f"The decision is to {_words(known[0])} in {scope} of the sweep.")
    return sentences
