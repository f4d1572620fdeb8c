"""What every request and result shares."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Annotated, ClassVar, Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from wattworth import __version__
from wattworth.arrays import Floats

FieldPath = Sequence[str | int]
AS_UPLOADED = ", as uploaded: "
"""What stands between a request's field and a warning of the upload that it names."""
_NAMED_FIELDS = 5


def _whole(value: object) -> object:
    # JSON has one number type, so 5e4 and 50000.0 are fair ways to write an integer.
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Fade = Annotated[float, Field(ge=0, le=0.5)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Metadata = Annotated[
    dict[
        Annotated[str, Field(pattern="^[^:]+$", max_length=64)],
        Annotated[str, Field(max_length=500)],
    ],
    Field(max_length=16, examples=[{"site": "depot 4"}]),
]


class Input(BaseModel):
    """Part of a request. Unknown fields, NaN, infinity and `true` for a number are refused."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        frozen=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )

    def own_notes(self) -> Sequence[str]:
        """List what a result must say about this part, whichever field it is."""
        return ()

    def upload_warnings(self) -> Sequence[str]:
        """List the warnings of the upload that this part names."""
        return ()

    def notes(self) -> list[str]:
        """List what a result must say about the data in this part, and in those inside it."""
        notes: list[str] = []
        fields: dict[str, list[str]] = {}
        for field, part in _parts(self, ""):
            notes += part.own_notes()
            for warning in part.upload_warnings():
                fields.setdefault(warning, []).append(field)
        notes += [f"{_few(names)}{AS_UPLOADED}{warning}" for warning, names in fields.items()]
        return list(dict.fromkeys(notes))


def _parts(value: object, field: str) -> Iterator[tuple[str, Input]]:
    if isinstance(value, Input):
        yield field, value
        for name, inner in value:
            yield from _parts(inner, f"{field}.{name}" if field else name)
    elif isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        # A series' values are many, and none is a part.
        if isinstance(next(iter(items), None), Input):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from _parts(item, f"{field}.{key}")


def _few(names: list[str]) -> str:
    more = len(names) - _NAMED_FIELDS
    return ", ".join(names[:_NAMED_FIELDS]) + (f" and {more:,} more" if more > 0 else "")


class Output(BaseModel):
    """Part of a result. A NaN or an infinity fails the job instead of turning into null."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def refusal(path: FieldPath, message: str) -> ValidationError:
    """Build the error that a validator raises to name a field, by its path below the model."""
    cause = PydanticCustomError("refused", "{message}", {"message": message})
    return ValidationError.from_exception_data(
        "request", [{"type": cause, "loc": tuple(path), "input": None}]
    )


def within(path: FieldPath, error: ValidationError) -> ValidationError:
    """Move an error's fields below a path."""
    found: list[InitErrorDetails] = [
        {
            "type": PydanticCustomError("refused", "{message}", {"message": each["msg"]}),
            "loc": (*path, *each["loc"]),
            "input": None,
        }
        for each in error.errors(include_input=False)
    ]
    return ValidationError.from_exception_data("request", found)


class Work(NamedTuple):
    """A rough guess at a job's running time, so that a runaway one is refused before it queues."""

    seconds: float
    field: FieldPath = ()
    """The field to change if that is too long."""
    advice: str = ""


class JobRequest(Input):
    """The fields that every kind of job takes."""

    label: Annotated[str, Field(max_length=200)] | None = None
    """Your own name for the job, returned unchanged."""
    currency: Annotated[str, Field(min_length=1, max_length=12)] | None = None
    """A label for the money in the request and result, such as "USD". Nothing is converted."""
    metadata: Metadata = Field(default={})
    """Up to 16 strings of your own, by key. The job shows them, and can be found by them."""
    callback_url: Annotated[str, Field(min_length=1, max_length=2000)] | None = None
    """Where to POST the job when it ends. The operator must have listed its host."""

    def work(self) -> Work:
        """Estimate the running time on one core."""
        return Work(0.01)

    def cautions(self) -> list[str]:
        """List the warnings that the input alone gives. A result's own start with these."""
        return [*self.notes(), *self.doubts()]

    def doubts(self) -> Iterable[str]:
        """Name this kind's inputs that look mistaken, or that have no effect."""
        return ()

    def money(self, amount: float) -> str:
        """Write an amount for a summary: whole units, or cents when it is small."""
        digits = 0 if abs(amount) >= 100 or amount == 0 else 2
        return f"{amount + 0.0:,.{digits}f}" + (f" {self.currency}" if self.currency else "")


@runtime_checkable
class Divisible(Protocol):
    """A request whose model has `value_chunk` and `assemble`."""

    def chunks(self) -> list[range]:
        """Divide the work into short spans, the same on any machine."""


class JobResult(Output):
    """The fields that every kind of result has."""

    overview: ClassVar[dict[str, tuple[str, ...]]] = {}
    """The tables that a short printout shows, each with its columns."""

    summary: str
    """What to do, and what it is worth."""
    warnings: list[str]
    """What to know before relying on the figures."""
    currency: str | None = None
    """The request's label for money."""
    engine_version: str = __version__
    """The release that computed the result."""
    compute_seconds: float = 0.0
    """Seconds spent computing, without the wait in the queue."""

    def metrics(self) -> dict[str, float | None]:
        """Return the headline figures by name, the one that matters most first."""
        raise NotImplementedError


class DecisionNow(Output):
    """What to do today."""

    action: Literal["wait", "invest", "never"]
    """Invest today, wait and look again later, or drop the idea."""
    choice: str | None
    """What to buy today; null unless the action is `invest`."""


class Schedule(Output):
    """Lists that have one value for each step."""

    start: datetime
    """When the first step starts, in UTC."""
    step_minutes: int
    """The length of each step, in minutes."""
    timezone: str
    """The local clock: that of the prices."""


class NpvQuantiles(Output):
    """The spread of NPV over scenarios, with 0 for those that never invest."""

    p5: float
    """Money that 5% of scenarios fall below."""
    p25: float
    """Money that 25% of scenarios fall below."""
    p50: float
    """The median, in money."""
    p75: float
    """Money that 75% of scenarios fall below."""
    p95: float
    """Money that 95% of scenarios fall below."""

    @classmethod
    def of(cls, sample: Floats) -> Self:
        """Read them off the scenarios' NPVs."""
        return cls(**{name: np.percentile(sample, int(name[1:])) for name in cls.model_fields})
