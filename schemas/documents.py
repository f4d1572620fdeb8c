"""JSON documents: read so that they can mean only one thing, checked, and written for people."""

import json
from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from wattworth.schemas.problems import InvalidInput, printable
from wattworth.schemas.series import SeriesLoader

Model = TypeVar("Model", bound=BaseModel)


def parse_json(body: bytes) -> Any:
    """Parse JSON. NaN and infinity get through, so that validation can name their field."""
    try:
        return json.loads(body, object_pairs_hook=_without_repeats)
    except InvalidInput:
        raise
    except RecursionError:
        raise InvalidInput.at((), "The JSON is nested too deeply") from None
    except ValueError as error:
        raise InvalidInput.at((), f"Not valid JSON: {printable(str(error))}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise InvalidInput.at((), f"The field {name!r} appears twice in one object")
    return fields


def readable_json(value: Any, indent: str = "\n") -> str:
    """Indent a document, but keep each list of plain values, such as a series, on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        fields = (f"{json.dumps(key)}: {readable_json(own, inner)}" for key, own in value.items())
        return "{" + inner + f",{inner}".join(fields) + indent + "}"
    if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
        return "[" + inner + f",{inner}".join(readable_json(v, inner) for v in value) + indent + "]"
    return json.dumps(value)


def validate(schema: type[Model], document: object, series: SeriesLoader | None = None) -> Model:
    """Check a parsed document against a schema; `series` finds the uploads that it names."""
    try:
        return schema.model_validate(document, context=series)
    except ValidationError as error:
        raise InvalidInput.from_validation(error) from None
