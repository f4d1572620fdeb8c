"""A series as a field of a request: written out, the id of an upload, or a built-in one."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from typing import Annotated, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from wattworth.schemas.common import Input, Whole, refusal
from wattworth.schemas.series import synthetic, units
from wattworth.schemas.series.timeseries import (
    FIRST_YEAR,
    LAST_YEAR,
    MAX_MAGNITUDE,
    MAX_VALUES,
    STEPS_MINUTES,
    TimeSeries,
)
from wattworth.schemas.series.uploads import Uploaded
from wattworth.schemas.series.weather import Weather
from wattworth.schemas.series.zones import ZoneName, offset_name

SeriesLoader = Callable[[str], Uploaded]
"""Finds an upload by id or raises ValueError. Pass one to validation as its `context`."""


def instant(value: object) -> datetime:
    """Read a time with its UTC offset."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("write an ISO 8601 time, such as 2023-01-01T00:00:00+01:00") from None
    offset = moment.utcoffset()
    if offset is None:
        raise ValueError("add the UTC offset, as in 2023-01-01T00:00:00+01:00 or …T00:00:00Z")
    if not FIRST_YEAR <= moment.year <= LAST_YEAR or abs(offset.total_seconds()) > 14 * 3600:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}, within 14 h of UTC")
    if moment.second or moment.microsecond or offset.total_seconds() % 60:
        raise ValueError("must fall on a whole minute")
    return moment


class _SeriesField(Input):
    timezone: ZoneName | None = None
    """Where days, months and tariff periods begin: an IANA name, or an offset such as +01:00.
    By default, the offset of `start` or the zone of the upload."""
    scale: Annotated[float, Field(ge=-1e6, le=1e6)] = 1.0
    """A factor applied to every value."""

    _data: TimeSeries = PrivateAttr()

    @property
    def data(self) -> TimeSeries:
        """Return the series itself, scaled and in its time zone."""
        return self._data

    def _hold(self, series: TimeSeries) -> Self:
        values = series.values * self.scale
        if np.abs(values).max() > MAX_MAGNITUDE:
            raise refusal(("scale",), f"takes values beyond the limit of ±{MAX_MAGNITUDE:g}")
        self._data = replace(series, values=values, timezone=self.timezone or series.timezone)
        return self


class InlineSeries(_SeriesField):
    """A series written out in the request."""

    start: Annotated[datetime, BeforeValidator(instant)]
    """When the first interval starts, with its UTC offset."""
    step_minutes: Annotated[Whole, Field(ge=5, le=60)]
    """The length of each interval, in minutes. It must divide an hour."""
    unit: units.Unit
    """The unit of the values. `wh`, `kwh` and `mwh` are per interval."""
    values: Annotated[
        list[Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]],
        Field(min_length=1, max_length=MAX_VALUES, fail_fast=True),
    ]
    """One value for each interval, in `unit`, with no gap."""

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, step: int) -> int:
        if step not in STEPS_MINUTES:
            raise ValueError(f"must be one of {', '.join(map(str, STEPS_MINUTES))}")
        return step

    @field_validator("values", mode="before")
    @classmethod
    def _has_no_gap(cls, values: object) -> object:
        if isinstance(values, list) and None in values:
            raise refusal((values.index(None),), "a gap: every interval needs a value")
        return values

    @model_validator(mode="after")
    def _build(self) -> Self:
        offset = self.start.utcoffset()
        its_zone = offset_name(int(offset.total_seconds()) if offset else 0)
        start, values = self.start.astimezone(UTC), np.array(self.values, np.float64)
        return self._hold(TimeSeries(start, self.step_minutes, self.unit, values, its_zone))


class StoredSeries(_SeriesField):
    """A series uploaded earlier to `POST /v1/series`."""

    series_id: Annotated[str, Field(max_length=64)]
    """The id that the upload returned."""

    def upload_warnings(self) -> tuple[str, ...]:
        """Repeat what the upload was answered with."""
        return self._data.warnings

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        series = load_upload(self.series_id, info)
        if not isinstance(series, TimeSeries):
            what = "a weather file" if isinstance(series, Weather) else "a history"
            raise refusal(
                ("series_id",), f"this is {what}, and no series with steps of 5 to 60 minutes"
            )
        return self._hold(series)


class ExampleSeries(_SeriesField):
    """A built-in synthetic series, for trying things out. It is hourly from New Year 2023, UTC."""

    example: synthetic.SeriesName
    """`home-load` uses about 7,000 kWh a year, `home-pv` is a 6 kW array, `retail-prices` is a
    time-of-use tariff, and `wholesale-week` is a market's first 7 days. The others last a year."""

    def own_notes(self) -> list[str]:
        """Say that it is made up."""
        return [synthetic.NOTICE]

    @model_validator(mode="after")
    def _make(self) -> Self:
        return self._hold(_built_in(self.example))


@cache
def _built_in(name: str) -> TimeSeries:
    return InlineSeries.model_validate(synthetic.built_in(name)).data


AnySeries = InlineSeries | StoredSeries | ExampleSeries
_MARKED: dict[str, type[AnySeries]] = {"series_id": StoredSeries, "example": ExampleSeries}


def load_upload(series_id: str, info: ValidationInfo) -> Uploaded:
    """Fetch an upload from inside the validator of a model with a `series_id`."""
    if info.context is None:
        raise refusal(("series_id",), "only the service knows uploads; give the values inline")
    loader: SeriesLoader = info.context
    try:
        return loader(series_id)
    except ValueError as error:
        raise refusal(("series_id",), str(error)) from None


def refuse_file(value: object) -> None:
    """Tell whoever posts a request meant for `wattworth run` what to do instead."""
    if isinstance(value, dict) and "file" in value:
        raise refusal(
            ("file",),
            "only `wattworth run` reads files; POST it to /v1/series and give its series_id",
        )


def _either(value: object, _handler: object, info: ValidationInfo) -> AnySeries:
    # Choosing the member here gives errors for that member alone.
    if isinstance(value, AnySeries):
        return value
    refuse_file(value)
    names = value if isinstance(value, dict) else {}
    member = next((own for mark, own in _MARKED.items() if mark in names), InlineSeries)
    return member.model_validate(value, context=info.context)


def _in_units(allowed: Collection[str], series: "Series") -> "Series":
    if series.data.unit not in allowed:
        field = next((mark for mark, own in _MARKED.items() if isinstance(series, own)), "unit")
        raise refusal(
            (field,), f"the unit is {series.data.unit}, but here it must be {', '.join(allowed)}"
        )
    return series


Series = Annotated[AnySeries, WrapValidator(_either)]
PriceSeries = Annotated[Series, AfterValidator(partial(_in_units, units.PER_MWH))]
PowerSeries = Annotated[Series, AfterValidator(partial(_in_units, units.KW | units.KWH))]


class StoredWeather(Input):
    """A weather file uploaded earlier to `POST /v1/series`."""

    series_id: Annotated[str, Field(max_length=64)]
    """The id that the upload returned."""

    _data: Weather = PrivateAttr()

    @property
    def data(self) -> Weather:
        """Return the weather itself."""
        return self._data

    def upload_warnings(self) -> tuple[str, ...]:
        """Repeat what the upload was answered with."""
        return self._data.calendar.warnings

    @model_validator(mode="before")
    @classmethod
    def _is_no_file(cls, value: object) -> object:
        refuse_file(value)
        return value

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        if not isinstance(weather := load_upload(self.series_id, info), Weather):
            raise refusal(("series_id",), "this upload is no NSRDB, TMY3 or EPW weather file")
        self._data = weather
        return self
