"""Uncertain price indices and their correlations."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from wattworth.arrays import Floats
from wattworth.schemas.common import FieldPath, Input, Name, refusal

FIXED = "fixed"
"""Stands for a factor wherever an amount never changes."""
MAX_FACTORS = 8
MAX_GROWTH = 1e9
"""The most by which a factor's mean may be multiplied or divided over the horizon."""
MAX_LOG_DEVIATION = 3.0
"""Beyond this spread of a factor's logarithm, its mean rests on paths too rare to draw."""

Rate = Annotated[float, Field(ge=-1, le=1)]


class DriftPeriod(Input):
    """One period of a drift schedule. It starts where the one before it ends."""

    until_year: Annotated[float, Field(gt=0, le=1000)] | None = None
    """When the period ends, in years from today. The last period leaves it out."""
    rate: Rate
    """Continuous growth of the mean, as a fraction per year."""


Schedule = Annotated[list[DriftPeriod], Field(min_length=1, max_length=101)]
_RATE: TypeAdapter[float] = TypeAdapter(
    Annotated[Rate, Field(strict=True, allow_inf_nan=False)],
)
_SCHEDULE: TypeAdapter[list[DriftPeriod]] = TypeAdapter(Schedule)


def _drift(value: object, _handler: object) -> float | list[DriftPeriod]:
    # Choosing the branch here gives one error at the field, not one for each branch of the union.
    if not isinstance(value, list):
        return _RATE.validate_python(value)
    periods = _SCHEDULE.validate_python(value)
    start = 0.0
    for index, period in enumerate(periods[:-1]):
        if period.until_year is None:
            raise refusal((index, "until_year"), "only the last period may leave out until_year")
        if period.until_year <= start:
            raise refusal((index, "until_year"), f"must be after {start:g}, when the period starts")
        start = period.until_year
    if periods[-1].until_year is not None:
        raise refusal(
            (len(periods) - 1, "until_year"),
            'the last period has no end: leave out until_year, or add a period such as {"rate": 0}',
        )
    return periods


class Factor(Input):
    """A price index that is 1 today, and whose mean in year t is exp(∫ drift) for both processes.

    Its logarithm is ∫ drift + X − Var(X) / 2, where dX = −κ X dt + volatility dW and X(0) = 0.
    """

    process: Literal["gbm", "mean_reverting"]
    """`gbm`: shocks last for ever (κ = 0). `mean_reverting`: they fade (κ = ln 2 / half-life)."""
    drift: Annotated[Rate | Schedule, WrapValidator(_drift)] = 0.0
    """Continuous growth of the mean, as a fraction per year: one number, or a schedule."""
    volatility: Annotated[float, Field(ge=0, le=20)]
    """Standard deviation of shocks to the logarithm, per square root of a year (0.1 is 10%)."""
    half_life_years: Annotated[float, Field(ge=1e-4, le=1000)] | None = None
    """Years until half of a shock has faded. For `mean_reverting` only, which requires it."""

    @model_validator(mode="after")
    def _check_half_life(self) -> Self:
        if self.process == "mean_reverting" and self.half_life_years is None:
            raise refusal(("half_life_years",), "a mean_reverting factor needs a half-life")
        if self.process == "gbm" and self.half_life_years is not None:
            raise refusal(("half_life_years",), "only a mean_reverting factor has a half-life")
        return self

    @property
    def reversion_rate(self) -> float:
        """Return κ, per year; 0 for `gbm`."""
        return math.log(2) / self.half_life_years if self.half_life_years else 0.0

    def log_growth(self, year: float) -> float:
        """Integrate the drift from today to `year`: the logarithm of the factor's mean."""
        if not isinstance(self.drift, list):
            return self.drift * year
        total = start = 0.0
        for period in self.drift:
            end = year if period.until_year is None else min(year, period.until_year)
            total += period.rate * (end - start)
            start = end
        return total

    def log_variance(self, year: float) -> float:
        """Return the variance of the factor's logarithm in `year`."""
        decay = 2 * self.reversion_rate
        return self.volatility**2 * (-math.expm1(-decay * year) / decay if decay else year)


class Correlation(Input):
    """The correlation between the shocks to two factors."""

    factors: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The names of the two factors."""
    correlation: Annotated[float, Field(ge=-1, le=1)]
    """The correlation of their shocks, from −1 to 1."""


Factors = Annotated[dict[Name, Factor], Field(min_length=1, max_length=MAX_FACTORS)]
Correlations = Annotated[list[Correlation], Field(max_length=math.comb(MAX_FACTORS, 2))]


def correlation_matrix(
    factors: Mapping[str, Factor], correlations: Sequence[Correlation]
) -> Floats:
    """Lay the correlations out in the order of `factors`. The matrix may be singular."""
    names = list(factors)
    matrix = np.eye(len(names))
    for pair in correlations:
        first, second = (names.index(name) for name in pair.factors)
        matrix[first, second] = matrix[second, first] = pair.correlation
    return matrix


def check_factor_name(path: FieldPath, name: str, factors: Mapping[str, Factor]) -> None:
    """Refuse a name that is neither a factor nor "fixed"."""
    if name != FIXED and name not in factors:
        known = ", ".join(repr(known) for known in (*factors, FIXED))
        raise refusal(path, f"unknown factor {name!r}; choose from {known}")


def check_factors(factors: Mapping[str, Factor], correlations: Sequence[Correlation]) -> None:
    """Check a request's `factors` and `correlations` fields against each other."""
    if FIXED in factors:
        raise refusal(("factors", FIXED), f"{FIXED!r} is kept for amounts that never change")
    seen = set()
    for index, entry in enumerate(correlations):
        path = ("correlations", index, "factors")
        for position, name in enumerate(entry.factors):
            if name not in factors:
                raise refusal((*path, position), f"unknown factor {name!r}")
        pair = frozenset(entry.factors)
        if len(pair) == 1:
            raise refusal(path, "name two different factors")
        if pair in seen:
            raise refusal(path, "this pair is listed twice")
        seen.add(pair)
    smallest = np.linalg.eigvalsh(correlation_matrix(factors, correlations))[0]
    if smallest < -1e-10:
        raise refusal(
            ("correlations",),
            "these correlations cannot all hold: their matrix is not positive semi-definite "
            f"(smallest eigenvalue {smallest:.3g}; pairs not listed count as 0)",
        )


def check_growth(factors: Mapping[str, Factor], horizon_years: int, simulated_years: int) -> None:
    """Refuse a drift that would overflow, or a volatility that no sample could represent."""
    for name, factor in factors.items():
        for year in range(1, horizon_years + 1):
            if abs(factor.log_growth(year)) > math.log(MAX_GROWTH):
                raise refusal(
                    ("factors", name, "drift"),
                    f"by year {year} this changes the price more than {MAX_GROWTH:,.0f}-fold, "
                    "the limit; rates are fractions, so 2% is 0.02",
                )
        deviation = math.sqrt(factor.log_variance(simulated_years))
        if deviation > MAX_LOG_DEVIATION:
            raise refusal(
                ("factors", name, "volatility"),
                f"by year {simulated_years} the price's logarithm has a standard deviation of "
                f"{deviation:.2f}, and the limit is {MAX_LOG_DEVIATION:g}; "
                "volatility is a fraction, so 8% is 0.08",
            )
