"""Many meters at once: as an upload, and as a field of a request."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, WrapValidator, model_validator

from wattworth.arrays import Floats
from wattworth.schemas.common import Input, Name, Output, Whole, refusal
from wattworth.schemas.series import ExampleSeries, PowerSeries, TimeSeries, synthetic
from wattworth.schemas.series.units import Unit
from wattworth.schemas.series.uploads import Label, UploadOptions

MAX_INLINE_METERS = 100
MAX_EXAMPLE_METERS = 10_000


class Meter(NamedTuple):
    """One customer's load, with what was repaired or doubted in reading it."""

    name: str
    load: TimeSeries
    warnings: tuple[str, ...] = ()


class MeterSetOptions(UploadOptions):
    """What a file of meters cannot say for itself. Each option applies to every meter."""

    meter_column: Label | None = None
    """In a long table, the column that names the meters, if it is not plain; named like
    `column`."""


class MeterFacts(Output):
    """What was read of one meter."""

    name: str
    """Its column's header, its label in a long table, or its file's name."""
    mean: float
    """The mean value, in `unit`."""
    unit: Unit
    """The unit of the values."""
    count: int
    """The number of values."""
    step_minutes: int
    """The length of an interval, in minutes."""
    start: datetime
    """When the first interval starts, in UTC."""
    timezone: str
    """Where its days and months begin."""
    typical_year: bool
    """Whether it stands for any year."""
    warnings: list[str]
    """Every repair that was made to this meter, and anything else worth checking."""

    @classmethod
    def of(cls, meter: Meter) -> Self:
        """Describe a meter."""
        load = meter.load
        return cls(
            name=meter.name,
            mean=float(load.values.mean()),
            unit=load.unit,
            count=len(load),
            step_minutes=load.step_minutes,
            start=load.start,
            timezone=load.timezone,
            typical_year=load.typical,
            warnings=list(meter.warnings),
        )

    def with_values(self, values: Floats) -> Meter:
        """Undo `of`."""
        load = TimeSeries(
            self.start, self.step_minutes, self.unit, values, self.timezone, self.typical_year
        )
        return Meter(self.name, load, tuple(self.warnings))


class SkippedMeter(Output):
    """A meter that could not be used."""

    name: str
    """Its name."""
    reason: str
    """What is wrong with it."""


class MeterSetFacts(Output):
    """What was read from a file of meters."""

    count: int
    """The number of meters that were read."""
    layout: Literal["wide", "long", "files"]
    """A column for each meter, a row for each meter and time, or a file for each meter."""
    warnings: list[str]
    """What to know about all its meters."""


class MeterList(Output):
    """The meters of a file."""

    meters: list[MeterFacts]
    """Those that were read, in the file's order."""
    skipped: list[SkippedMeter]
    """Those that were left out."""


class MeterSetSummary(MeterSetFacts):
    """An uploaded set of meters, without the list of them."""

    meter_set_id: str
    """Give `{"meter_set_id": …}` among a portfolio's `meters`."""
    expires_at: datetime
    """When it will be removed. It stays longer while a job that uses it is kept."""


class MeterSetInfo(MeterList, MeterSetSummary):
    """An uploaded set of meters."""


class MeterSetPage(Output):
    """A page of uploaded meter sets, newest first."""

    meter_sets: list[MeterSetSummary]
    """The sets of this page."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""


class MeterSet(NamedTuple):
    """An upload whose values stay in the store until they are asked for."""

    info: MeterSetInfo
    values: Callable[[range], Sequence[Floats]]
    """Fetches the values of the meters at these places."""


@runtime_checkable
class MeterSetLoader(Protocol):
    """A `context` of validation that knows meter sets as well as series."""

    def meter_set(self, meter_set_id: str) -> MeterSet:
        """Find a set by its id, or raise ValueError."""


class _MeterSource(Input):
    @property
    def names(self) -> list[str]:
        """Return the names of the meters that can be read, in order."""
        raise NotImplementedError

    @property
    def skipped(self) -> list[SkippedMeter]:
        """Return the meters that the upload left out."""
        return []

    def read(self, start: int, stop: int) -> list[Meter]:
        """Return the meters of `names[start:stop]`."""
        raise NotImplementedError


class StoredMeters(_MeterSource):
    """A set of meters uploaded earlier to `POST /v1/meter-sets`."""

    meter_set_id: Annotated[str, Field(max_length=64)]
    """The id that the upload returned."""

    _set: MeterSet = PrivateAttr()

    @property
    def names(self) -> list[str]:
        """Return the names of the meters that can be read, in order."""
        return [meter.name for meter in self._set.info.meters]

    @property
    def skipped(self) -> list[SkippedMeter]:
        """Return the meters that the upload left out."""
        return self._set.info.skipped

    def read(self, start: int, stop: int) -> list[Meter]:
        """Fetch the meters of `names[start:stop]`, and no others."""
        facts = self._set.info.meters
        places = range(len(facts))[start:stop]
        found = zip(places, self._set.values(places), strict=True)
        return [facts[place].with_values(values) for place, values in found]

    def upload_warnings(self) -> list[str]:
        """Repeat what the upload said of all its meters."""
        return self._set.info.warnings

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        if not isinstance(info.context, MeterSetLoader):
            raise refusal(("meter_set_id",), "only the service knows uploads; give `meters` inline")
        try:
            self._set = info.context.meter_set(self.meter_set_id)
        except ValueError as error:
            raise refusal(("meter_set_id",), str(error)) from None
        return self


class InlineMeter(Input):
    """One meter in a request."""

    name: Name
    """What the result calls it."""
    load: PowerSeries
    """What it measured."""


class InlineMeters(_MeterSource):
    """A few meters, each with a series of its own."""

    meters: Annotated[list[InlineMeter], Field(min_length=1, max_length=MAX_INLINE_METERS)]
    """The meters. Upload any more as a set."""

    @property
    def names(self) -> list[str]:
        """Return the names of the meters, in order."""
        return [meter.name for meter in self.meters]

    def read(self, start: int, stop: int) -> list[Meter]:
        """Return the meters of `names[start:stop]`."""
        return [Meter(meter.name, meter.load.data) for meter in self.meters[start:stop]]


class ExampleMeters(_MeterSource):
    """Built-in synthetic homes, for trying things out. They are hourly from New Year 2023, UTC."""

    example: Literal["homes"]
    """`homes` are named home-01, home-02 and so on. They differ in size and in habits."""
    count: Annotated[Whole, Field(ge=1, le=MAX_EXAMPLE_METERS)] = 12
    """The number of homes."""

    @property
    def names(self) -> list[str]:
        """Return the names of the homes, in order."""
        return [_home_name(place) for place in range(self.count)]

    def read(self, start: int, stop: int) -> list[Meter]:
        """Make the homes of `names[start:stop]`."""
        usual = ExampleSeries(example="home-load").data
        return [_home(usual, place) for place in range(self.count)[start:stop]]

    def own_notes(self) -> list[str]:
        """Say that they are made up."""
        return [synthetic.NOTICE]


def _home_name(place: int) -> str:
    return f"home-{place + 1:02}"


def _home(usual: TimeSeries, place: int) -> Meter:
    random = np.random.default_rng([2023, place])
    size, by_day = random.lognormal(-0.1, 0.45), random.uniform(0, 0.6)
    hour = np.arange(len(usual)) % 24
    values = np.roll(usual.values, 168 * random.integers(-3, 4) + random.integers(-2, 3))
    values = size * (values + by_day * ((hour > 8) & (hour < 17)))
    return Meter(_home_name(place), replace(usual, values=values.round(3)))


AnyMeters = StoredMeters | InlineMeters | ExampleMeters
_MARKED: dict[str, type[AnyMeters]] = {"meters": InlineMeters, "example": ExampleMeters}


def _either(value: object, _handler: object, info: ValidationInfo) -> AnyMeters:
    # Choosing the member here gives errors for that member alone.
    if isinstance(value, AnyMeters):
        return value
    names = value if isinstance(value, dict) else {}
    if "file" in names:
        raise refusal(
            ("file",),
            "only `wattworth run` reads files; POST it to /v1/meter-sets and give its meter_set_id",
        )
    member = next((own for mark, own in _MARKED.items() if mark in names), StoredMeters)
    return member.model_validate(value, context=info.context)


MeterSource = Annotated[AnyMeters, WrapValidator(_either)]
"""One item of a request's `meters`."""
