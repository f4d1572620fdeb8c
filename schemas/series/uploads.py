"""Uploading a series: the options, and the answer."""

import re
from datetime import datetime
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wattworth.arrays import Floats
from wattworth.schemas.common import Output
from wattworth.schemas.series.timeseries import FIRST_YEAR, LAST_YEAR, History, TimeSeries
from wattworth.schemas.series.units import Unit
from wattworth.schemas.series.weather import Station, Weather
from wattworth.schemas.series.zones import ZoneName

Label = Annotated[str, Field(min_length=1, max_length=300)]
Labels = Annotated[str, Field(min_length=1, max_length=3000)]
Uploaded = TimeSeries | History | Weather


def _restore_plus(name: object) -> object:
    # In a query string, a plus sign that was not escaped arrives as a space.
    return "+" + name[1:] if isinstance(name, str) and name.startswith(" ") else name


def _restore_offset(time: object) -> object:
    if not isinstance(time, str):
        return time
    if not re.match(r"\d{4}-", time):
        raise ValueError("Give a date and time, such as 2023-01-01T00:00:00-06:00")
    return re.sub(r"(:\d\d) (\d\d:?\d\d)$", r"\1+\2", time)


class UploadOptions(BaseModel):
    """What a file cannot say for itself."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    column: Label | None = None
    """The column of values: its header, a unique start of that, or its number from 1."""
    add: Labels | None = None
    """Columns to add up, with commas between; each is named like `column`. A blank is zero."""
    subtract: Labels | None = None
    """Columns to take away, such as export; given like `add`."""
    cumulative: bool | None = None
    """Whether the values are a meter's running totals, so that n readings give n - 1 intervals.
    Plain cases are seen without it."""
    node: Label | None = None
    """Which location, stream or direction to take from a long table, with all its registers.
    Commas part labels in several columns."""
    sheet: Label | None = None
    """A sheet of a workbook or a file of an archive, by name or by number from 1."""
    unit: Unit | None = None
    """The unit of the values. `wh`, `kwh` and `mwh` are per interval."""
    timezone: Annotated[ZoneName, BeforeValidator(_restore_plus)] | None = None
    """The zone of timestamps that have no offset, and where days and months begin."""
    year: Annotated[int, Field(gt=FIRST_YEAR, lt=LAST_YEAR)] | None = None
    """The calendar year on which to lay a typical year."""
    interval: Literal["start", "end"] | None = None
    """Which end of its interval a timestamp marks."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    gaps: Literal["refuse", "interpolate", "zero", "like_days"] = "refuse"
    """`interpolate` fills gaps along straight lines, and averages rows that share a time. `zero`
    fills them with zeros, as it does empty rows at either end. `like_days` is `interpolate` for a
    load: it copies the same hours of a like day."""
    start: Annotated[datetime, BeforeValidator(_restore_offset)] | None = None
    """For values with no times: when the first interval starts, with an offset or in `timezone`."""
    step_minutes: Annotated[int, Field(ge=5, le=60)] | None = None
    """For values with no times: the length of an interval, in minutes."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if every number is like 1,234."""
    time_column: Label | None = None
    """The column of timestamps, if there are several; named like `column`."""
    encoding: Annotated[str, Field(pattern="^[A-Za-z0-9_-]{1,20}$")] | None = None
    """The text's encoding, such as cp1250, if headers come out garbled."""
    format: Literal["table"] | None = None
    """`table` assumes nothing from a layout that looks like a known publisher's."""


class SeriesFacts(Output):
    """What was read from a file."""

    count: int
    """The number of values."""
    step_minutes: int | None
    """The length of an interval, in minutes; null for daily or irregular history."""
    start: datetime
    """When the first interval starts, in UTC."""
    timezone: str
    """Where its days and months begin."""
    typical_year: bool
    """Whether it stands for any year, and so is laid on the calendar of a job's other series."""
    unit: Unit
    """The unit of the values."""
    mean: float
    """The mean value, in `unit`."""
    min: float
    """The lowest value, in `unit`."""
    max: float
    """The highest value, in `unit`."""
    format: str
    """The layout that was recognised."""
    column: str | None
    """The header or number of the column that was read."""
    station: Station | None = None
    """For a weather file: where it is from. The values described are its global irradiance."""
    warnings: list[str]
    """Every repair that was made, and anything else worth checking."""


class SeriesInfo(SeriesFacts):
    """An uploaded series."""

    series_id: str
    """Give `{"series_id": …}` wherever a request takes a series."""
    expires_at: datetime
    """When it will be removed. It stays longer while a job that uses it is kept."""


class SeriesPage(Output):
    """A page of uploaded series, newest first."""

    series: list[SeriesInfo]
    """The series of this page."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""


class Upload(NamedTuple):
    """A file as it was read, and as it is stored."""

    facts: SeriesFacts
    columns: Floats
    """The values; then, for a history, their Unix times, or for weather, its other rows."""

    def to_bytes(self) -> bytes:
        """Write the columns one after another."""
        return self.columns.astype("<f8").tobytes()

    @classmethod
    def from_bytes(cls, facts: SeriesFacts, columns: bytes) -> Self:
        """Undo `to_bytes`."""
        return cls(facts, np.frombuffer(columns, "<f8").reshape(-1, facts.count))

    def restored(self) -> Uploaded:
        """Return what requests work with."""
        facts, values = self.facts, self.columns[0]
        if facts.step_minutes is None:
            return History(self.columns[1].astype(np.int64), values, warnings=tuple(facts.warnings))
        series = TimeSeries(
            facts.start,
            facts.step_minutes,
            facts.unit,
            values,
            facts.timezone,
            facts.typical_year,
            tuple(facts.warnings),
        )
        return Weather(facts.station, series, self.columns) if facts.station else series
