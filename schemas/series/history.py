"""A price history as a field of a request: dated values, or any series."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from wattworth.schemas.common import Input, refusal
from wattworth.schemas.series import synthetic
from wattworth.schemas.series.fields import InlineSeries, load_upload, refuse_file
from wattworth.schemas.series.timeseries import (
    FIRST_YEAR,
    LAST_YEAR,
    MAX_MAGNITUDE,
    History,
    TimeSeries,
)
from wattworth.schemas.series.units import Unit

MAX_DATES = 200_000


def _unix_time(text: str) -> int:
    whole = (text + "-01-01")[:10] if re.fullmatch(r"\d{4}(-\d\d)?", text) else text
    try:
        moment = datetime.fromisoformat(whole)
    except ValueError:
        raise ValueError("write a date as 2024, 2024-03, 2024-03-31 or an ISO 8601 time") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _a_date(text: str) -> str:
    _unix_time(text)
    return text


Date = Annotated[
    str,
    Field(max_length=40),
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    AfterValidator(_a_date),
]


class _HistoryField(Input):
    scale: Annotated[float, Field(ge=-1e6, le=1e6)] = 1.0
    """A factor applied to every value."""

    _data: History = PrivateAttr()


class DatedValues(_HistoryField):
    """Prices on dates, in any order and at any spacing."""

    dates: Annotated[list[Date], Field(min_length=1, max_length=MAX_DATES, fail_fast=True)]
    """Years (2024), months (2024-03), days (2024-03-31) or ISO 8601 times."""
    values: Annotated[
        list[Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]],
        Field(max_length=MAX_DATES, fail_fast=True),
    ]
    """One price for each date, in any one unit."""
    unit: Unit | None = None
    """The unit of the values. The fit does not depend on it."""

    @model_validator(mode="after")
    def _build(self) -> Self:
        if len(self.values) != len(self.dates):
            raise refusal(("values",), f"has {len(self.values)} for {len(self.dates)} dates")
        instants = np.array(list(map(_unix_time, self.dates)), np.int64)
        order = instants.argsort(kind="stable")
        for index in order[1:][np.diff(instants[order]) == 0][:1].tolist():
            raise refusal(("dates", index), f"{self.dates[index]} is listed twice")
        self._data = History(instants[order], self.scale * np.array(self.values)[order])
        return self


class StoredHistory(_HistoryField):
    """A history or a series uploaded earlier to `POST /v1/series`."""

    series_id: Annotated[str, Field(max_length=64)]
    """The id that the upload returned."""

    def upload_warnings(self) -> tuple[str, ...]:
        """Repeat what the upload was answered with."""
        return self._data.warnings

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        upload = load_upload(self.series_id, info)
        if not isinstance(upload, TimeSeries | History):
            raise refusal(("series_id",), "this upload holds no prices")
        history = upload.as_history() if isinstance(upload, TimeSeries) else upload
        self._data = replace(history, values=self.scale * history.values)
        return self


class ExampleHistory(_HistoryField):
    """A built-in history for trying things out. It is synthetic."""

    example: synthetic.HistoryName
    """`monthly-prices` is twenty years of a retail price. Any built-in series will do too."""

    def own_notes(self) -> list[str]:
        """Say that it is made up."""
        return [synthetic.NOTICE]

    @model_validator(mode="after")
    def _make(self) -> Self:
        given = synthetic.built_in(self.example) | {"scale": self.scale}
        self._data = history_of(_written_out(given))
        return self


AnyHistory = DatedValues | StoredHistory | InlineSeries | ExampleHistory


def history_of(field: AnyHistory) -> History:
    """Return the dates and values, however they were given."""
    return field.data.as_history() if isinstance(field, InlineSeries) else field._data


def _one_of(value: object, _handler: object, info: ValidationInfo) -> AnyHistory:
    if isinstance(value, AnyHistory):
        return value
    refuse_file(value)
    names = value if isinstance(value, dict) else {}
    if "series_id" in names:
        return StoredHistory.model_validate(value, context=info.context)
    return ExampleHistory.model_validate(value) if "example" in names else _written_out(value)


def _written_out(value: object) -> InlineSeries | DatedValues:
    is_series = isinstance(value, dict) and "start" in value
    return (InlineSeries if is_series else DatedValues).model_validate(value)


HistoryField = Annotated[AnyHistory, WrapValidator(_one_of)]
