"""The result."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from wattworth.schemas.common import DecisionNow, JobResult, Output
from wattworth.schemas.jobs import JobError

MAX_DECISION_CHANGES = 200


class CaseOutcome(Output):
    """How one case ended."""

    job_id: str | None
    """The case's own job, which has its whole result. Null when no service ran it."""
    status: Literal["succeeded", "failed", "cancelled"]
    """How its job ended."""
    metrics: dict[str, float | None] = Field(default_factory=dict)
    """Its headline figures, in the units of that kind's result. Empty unless it succeeded."""
    decision_now: DecisionNow | None = None
    """What its result advises today. Null unless it succeeded, and for a kind that advises none."""
    warnings: list[str] = Field(default_factory=list)
    """Its result's warnings."""
    error: JobError | None = None
    """Why it failed; null otherwise."""


class CaseResult(CaseOutcome):
    """One case: what it varies, and how it ended."""

    settings: dict[str, Any]
    """The value or factor of each input that it varies, by name. Empty for the base."""


class Effect(Output):
    """How far one input moves the main figure. In a grid, a mean over the other inputs' levels."""

    name: str
    """The input's name."""
    swing: float | None
    """`high` less `low`, in the main figure's unit. Null if too few cases have the figure."""
    low: float | None
    """The figure's lowest value over this input's levels, in its own unit."""
    high: float | None
    """The figure's highest value over this input's levels, in its own unit."""


class DecisionChange(Output):
    """Two neighbouring settings of one input, between which the decision changes."""

    name: str
    """The input's name."""
    from_setting: Any
    """The lower value or factor. Settings that are no numbers are compared with the base's."""
    to_setting: Any
    """The next value or factor that gave a decision."""
    from_decision: DecisionNow
    """The decision at `from_setting`."""
    to_decision: DecisionNow
    """The decision at `to_setting`."""
    other_settings: dict[str, Any]
    """In a grid, where the other inputs stand, by name."""


class SweepResult(JobResult):
    """The headline figures of every case, and which inputs matter most."""

    overview: ClassVar = {
        "decision_changes": tuple(DecisionChange.model_fields),
        "cases": ("settings", "status", "decision_now"),
        "ranking": ("name", "swing", "low", "high"),
    }

    kind: Literal["sweep"] = "sweep"
    """The kind of job."""
    case_kind: str
    """The kind of its cases."""
    mode: Literal["one_at_a_time", "grid"]
    """How the inputs were varied."""
    metric: str | None
    """The main figure, by which inputs are ranked. Null if no case succeeded."""
    base: CaseResult
    """The request as given."""
    cases: list[CaseResult]
    """Every case, in the order of `vary`; in a grid the last input changes fastest."""
    ranking: list[Effect]
    """The inputs, largest swing first."""
    decision_changes: list[DecisionChange] = Field(default_factory=list)
    """Where the decision changes: those of the action first, and 200 at most."""
    decision_change_count: int | None = None
    """The number of such changes, listed or not. Null if no case has a decision."""

    def metrics(self) -> dict[str, float | None]:
        """Return the base's figures."""
        return self.base.metrics
