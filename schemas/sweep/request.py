"""The request, and the cases that it stands for."""

import json
import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from wattworth.schemas.common import Input, JobRequest, Name, refusal
from wattworth.schemas.documents import validate
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import SeriesLoader
from wattworth.schemas.single_kinds import SINGLE_KINDS
from wattworth.schemas.sweep import pointers

_MAX_SETTING_LENGTH = 200

Pointer = Annotated[str, Field(pattern="^/", max_length=500)]
Case = dict[int, int]
"""For each input that a case varies, by its place in `vary`, the place of the level it takes."""


class Variation(Input):
    """One input to vary. Give either `values` or `scale`."""

    name: Name
    """What to call it in the result."""
    paths: Annotated[list[Pointer], Field(min_length=1, max_length=100)]
    """JSON pointers into `request`, all changed together. Fields left at their default count."""
    values: Annotated[list[Any], Field(min_length=1)] | None = None
    """Values to put there in turn: numbers, or any other JSON that the field takes."""
    scale: Annotated[list[float], Field(min_length=1)] | None = None
    """Factors to multiply the request's own numbers by in turn."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.values is None) == (self.scale is None):
            raise refusal(("values",), "give either values or scale")
        return self

    @property
    def levels(self) -> list[Any]:
        """Return the values or the factors."""
        return self.values or self.scale or []

    def setting(self, level: int) -> Any:
        """Show a level in a result: as it is, or by its place if it is as long as a series."""
        value = self.levels[level]
        return value if len(json.dumps(value)) <= _MAX_SETTING_LENGTH else f"values[{level}]"

    def base_setting(self, document: Any) -> Any:
        """Show where a request has this input: as a level, or as "base" if it is no short one."""
        if self.scale:
            return 1.0
        first, *rest = (pointers.read(document, pointers.parts(path)) for path in self.paths)
        is_one = all(other == first for other in rest)
        return first if is_one and len(json.dumps(first)) <= _MAX_SETTING_LENGTH else "base"

    def apply(self, document: Any, level: int) -> Any:
        """Return a request with this input at one of its levels."""
        for path in map(pointers.parts, self.paths):
            value = self.levels[level]
            if self.scale:
                value *= pointers.read(document, path)
            document = pointers.replaced(document, path, value)
        return document


class SweepRequest(JobRequest):
    """Another kind's request, and the inputs to vary in it. Every case keeps the same seed."""

    kind: str
    """The kind of job to vary."""
    request: dict[str, Any]
    """The base case: a request of that kind."""
    mode: Literal["one_at_a_time", "grid"] = "one_at_a_time"
    """Vary each input alone, the others staying at the base; or run every combination."""
    vary: Annotated[list[Variation], Field(min_length=1, max_length=50)]
    """The inputs to vary."""

    @field_validator("kind")
    @classmethod
    def _another_kind(cls, kind: str) -> str:
        if kind not in SINGLE_KINDS:
            raise ValueError(f"must be one of {', '.join(SINGLE_KINDS)}")
        return kind

    @field_validator("request")
    @classmethod
    def _with_defaults(cls, request: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "kind" not in info.data:
            return request
        schema = SINGLE_KINDS[info.data["kind"]].request
        if "include_schedule" in schema.model_fields:
            request = {"include_schedule": False} | request
        return schema.model_validate(request, context=info.context).model_dump(mode="json")

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        targets = []
        for index, variation in enumerate(self.vary):
            if variation.name in (earlier.name for earlier in self.vary[:index]):
                raise refusal(("vary", index, "name"), f"{variation.name!r} is used twice")
            for place, path in enumerate(map(pointers.parts, variation.paths)):
                field = ("vary", index, "paths", place)
                try:
                    found = pointers.read(self.request, path)
                except LookupError as error:
                    raise refusal(field, f"not in the request: {error}") from None
                if variation.scale and type(found) not in (int, float):
                    raise refusal(field, "only a number can be scaled; use values")
                targets.append((index if self.mode == "one_at_a_time" else 0, path, field))
        if len(targets) > 500:
            raise refusal(("vary",), "the limit is 500 paths in all")
        for (group, path, _), (other_group, other, field) in combinations(targets, 2):
            if group == other_group and path[: len(other)] == other[: len(path)]:
                raise refusal(field, "overlaps an earlier path that the same cases change")
        return self

    def case_count(self) -> int:
        """Count the cases, without the base."""
        sizes = [len(variation.levels) for variation in self.vary]
        return math.prod(sizes) if self.mode == "grid" else sum(sizes)

    def cases(self) -> list[Case]:
        """List the base, which varies nothing, and then every case."""
        levels = [range(len(variation.levels)) for variation in self.vary]
        if self.mode == "grid":
            return [{}, *(dict(enumerate(chosen)) for chosen in product(*levels))]
        return [{}, *({index: level} for index, own in enumerate(levels) for level in own)]

    def settings(self, case: Case) -> dict[str, Any]:
        """Say what a case varies, by the inputs' names."""
        return {self.vary[index].name: self.vary[index].setting(at) for index, at in case.items()}

    def requests(self, series: SeriesLoader | None = None) -> Iterator[JobRequest]:
        """Build and check the request of each of `cases()`."""
        schema = SINGLE_KINDS[self.kind].request
        for case in self.cases():
            document = self.request
            for index, level in case.items():
                document = self.vary[index].apply(document, level)
            try:
                yield validate(schema, document, series)
            except InvalidInput as error:
                raise self._blame(case, error) from None

    def _blame(self, case: Case, error: InvalidInput) -> InvalidInput:
        """Point at the level that spoils a case, or at `vary` if only the combination does."""
        at = error.faults[0].pointer + "/"
        culprits = [
            index
            for index in case
            if len(case) == 1 or any(at.startswith(path + "/") for path in self.vary[index].paths)
        ]
        field: tuple[str | int, ...] = ("vary",) if case else ("request",)
        for index in culprits[:1]:
            field += (index, "scale" if self.vary[index].scale else "values", case[index])
        return InvalidInput.at(
            field, f"the case {json.dumps(self.settings(case))} fails at {error}"
        )
