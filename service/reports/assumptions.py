"""A request as rows of text."""

from collections.abc import Iterator, Mapping
from typing import Any

from wattworth.schemas.money import Depreciation, Finance, Incentives
from wattworth.schemas.problems import printable
from wattworth.service.reports.display import number, visible

_MAX_ROWS, _MAX_ITEMS, _MAX_TEXT = 300, 100, 500
_UNUSED = [
    (part.__name__.lower(), part().model_dump(mode="json"))
    for part in (Incentives, Depreciation, Finance)
]
"""Parts of a request that say nothing while they are wholly at their defaults."""


def assumptions(request: dict[str, Any], uploads: Mapping[str, Any]) -> list[tuple[str, str]]:
    """List every input under its path, defaults too. `uploads` has what was read from each file."""
    rows = list(_rows(_condensed(request | {"label": None, "callback_url": None}, uploads), ""))
    if len(rows) > _MAX_ROWS:
        rows[_MAX_ROWS:] = [("…", f"and {len(rows) - _MAX_ROWS:,} more, in the job's request")]
    return [(visible(path), printable(visible(text), _MAX_TEXT)) for path, text in rows]


def _condensed(value: Any, uploads: Mapping[str, Any]) -> Any:
    """Put a description in place of each series, and leave out what is not set."""
    if isinstance(value, list) and len(value) == 24 and all(item in range(10) for item in value):
        return "".join(f"{item:g}" for item in value)  # A tariff's periods through a day.
    if isinstance(value, list):
        kept = [_condensed(item, uploads) for item in value[:_MAX_ITEMS]]
        return kept + ([f"and {len(value) - len(kept):,} more"] if value[len(kept) :] else [])
    if not isinstance(value, dict):
        return value
    given = {
        key: own
        for key, own in value.items()
        if own not in (None, [], {}) and (key, own) not in _UNUSED
    }
    if upload := uploads.get(str(given.get("series_id"))):
        return _series(upload | given)
    if isinstance(values := given.get("values"), list) and {"dates", "start"} & set(given):
        return _series(given | {"count": len(values), "mean": sum(values) / len(values)})
    return {key: _condensed(own, uploads) for key, own in given.items()}


def _series(facts: dict[str, Any]) -> str:
    text = f"{facts['count']:,} values from {facts.get('start') or facts['dates'][0]}"
    if station := facts.get("station"):
        return f"{facts['format']} weather at {station['latitude']}°, {station['longitude']}°"
    if step := facts.get("step_minutes"):
        text += f", every {step} minutes"
    text += f", mean {number(facts['mean'])} {facts.get('unit', '')}".rstrip()
    extras = {name: facts.get(name) for name in ("timezone", "format", "column")}
    extras["scale"] = facts.get("scale", 1) != 1 and f"{facts['scale']:g}"
    return text + "".join(f", {name} {own}" for name, own in extras.items() if own)


def _rows(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """Split a value into rows until each fits on a line or two."""
    text = _inline(value)
    is_nested = isinstance(value, list) and any(
        isinstance(item, dict) or (isinstance(item, str) and len(item) > 50) for item in value
    )
    if path and (len(text) <= 130 or not (is_nested or isinstance(value, dict))):
        yield path, text[1:-1] if isinstance(value, dict | list) else text
        return
    for key, own in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _rows(own, f"{path} / {key}" if path else str(key))


def _inline(value: Any) -> str:
    match value:
        case dict():
            return "(" + ", ".join(f"{key} {_inline(own)}" for key, own in value.items()) + ")"
        case list():
            return "(" + ", ".join(map(_inline, value)) + ")"
        case None:
            return "not set"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:,.12g}"
        case _:
            return str(value)
