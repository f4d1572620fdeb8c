"""Every table in a result, found from the result's own shape, and written as CSV."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import timedelta
from types import UnionType
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from wattworth.schemas.common import JobResult, Schedule

Row = dict[str, Any]

# Where semicolons part the columns, a spreadsheet starts a new cell after each one, quoted or not.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-+=@＋－＝＠])")


def _row_class(annotation: Any) -> type[BaseModel] | None:
    item = get_args(annotation)[0] if get_origin(annotation) is list else None
    return item if isinstance(item, type) and issubclass(item, BaseModel) else None


def _part_class(annotation: Any) -> type[BaseModel] | None:
    """Return the class of a result within a result, or of a schedule, which may be optional."""
    options = get_args(annotation) if get_origin(annotation) is UnionType else [annotation]
    parts = (own for own in options if isinstance(own, type) and issubclass(own, BaseModel))
    return next((own for own in parts if issubclass(own, JobResult | Schedule)), None)


def table_names(result: type[BaseModel]) -> list[str]:
    """Name the tables of a kind of result by their fields' paths. `summary` has all the rest."""
    return ["summary", *_paths(result)]


def _paths(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        inner = _part_class(field.annotation) or _row_class(field.annotation)
        if inner is None:
            continue
        if not issubclass(inner, JobResult):
            yield name
        yield from (f"{name}.{path}" for path in _paths(inner))


def to_csv(result: JobResult, name: str) -> bytes:
    """Write one of `table_names`."""
    if name == "summary":
        header, rows = ["field", "value"], [list(pair) for pair in _cells(result)]
    elif isinstance(schedule := getattr(result, name, None), Schedule):
        header, rows = _steps(schedule)
    elif schedule is None and hasattr(result, name):
        header, rows = ["start"], []
    else:
        header, rows = _listed(result, name.split("."))
    text = io.StringIO()
    csv.writer(text).writerows([map(_inert, row) for row in [header, *rows]])
    # Excel reads UTF-8 only after a byte-order mark, which other programs would rather not have.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _inert(value: object) -> object:
    """Keep text from being taken for a formula."""
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def _steps(schedule: Schedule) -> tuple[list[str], list[list[Any]]]:
    columns = {name: values for name, values in schedule if isinstance(values, list)}
    for name, several in schedule:
        if isinstance(several, dict):
            columns |= {f"{name}.{key}": values for key, values in several.items()}
    step = timedelta(minutes=schedule.step_minutes)
    rows = enumerate(zip(*columns.values(), strict=True))
    return ["start", *columns], [
        [f"{schedule.start + at * step:%Y-%m-%dT%H:%M:%SZ}", *row] for at, row in rows
    ]


def _listed(result: BaseModel, path: list[str]) -> tuple[list[str], list[list[Any]]]:
    """A table inside another's rows starts with the first column of that other."""
    found: list[tuple[Row, Any]] = [({}, result)]
    model: Any = type(result)
    for name in path:
        key = [] if issubclass(model, JobResult) else list(model.model_fields)[:1]
        annotation = model.model_fields[name].annotation
        model, is_list = _row_class(annotation) or annotation, bool(_row_class(annotation))
        found = [
            (keys | {column: getattr(parent, column) for column in key}, child)
            for keys, parent in found
            for child in (getattr(parent, name) if is_list else [getattr(parent, name)])
        ]
    rows = [keys | dict(_cells(row)) for keys, row in found]
    fields = [*key, *(n for n, f in model.model_fields.items() if not _row_class(f.annotation))]
    columns = list(dict.fromkeys(column for row in rows for column in row)) or [*fields]
    columns.sort(key=lambda column: fields.index(column.partition(".")[0]))
    return columns, [[row.get(column) for column in columns] for row in rows]


def _cells(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Give each number or text a column named by its path, leaving out other tables."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        value = {
            name: own
            for name, own in value
            if not (isinstance(own, Schedule) or _row_class(fields[name].annotation))
        }
    if not isinstance(value, dict | list):
        yield path, value
        return
    for key, own in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _cells(own, f"{path}.{key}" if path else str(key))
