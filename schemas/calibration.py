"""Kind `calibration`: which drift and volatility a price history implies."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import JobRequest, JobResult, Output, Whole, refusal
from wattworth.schemas.factors import Factor
from wattworth.schemas.series import synthetic
from wattworth.schemas.series.history import MAX_DATES, HistoryField, history_of
from wattworth.schemas.series.timeseries import History

_PERIODS: dict[str, Literal["D", "M", "Y"]] = {"day": "D", "month": "M", "year": "Y"}
_FEWEST = {"gbm": 3, "mean_reverting": 5}


class CalibrationRequest(JobRequest):
    """A price history, and the process to fit to it."""

    history: HistoryField
    """Prices: `dates` and `values`, an upload, or an inline series."""
    process: Literal["gbm", "mean_reverting"] = "gbm"
    """`gbm`: shocks last for ever. `mean_reverting`: they fade, around a steady trend."""
    average: Literal["none", "day", "month", "year"] = "none"
    """Fit the mean of each such period instead. A partial period at either end is left out."""
    forecast_years: Annotated[Whole, Field(ge=1, le=50)] = 10
    """How far the forecast runs, in years."""

    _fitted: History = PrivateAttr()

    @property
    def fitted(self) -> History:
        """Return the prices to fit, after any averaging."""
        return self._fitted

    @model_validator(mode="after")
    def _check(self) -> Self:
        history = history_of(self.history)
        if self.average != "none":
            history = history.averaged(_PERIODS[self.average])
        count, fewest = len(history.values), _FEWEST[self.process]
        if count < fewest:
            what = "prices" if self.average == "none" else f"whole {self.average}s"
            raise refusal(("history",), f"{self.process} needs {fewest} {what}; this has {count}")
        if count > MAX_DATES:
            raise refusal(("average",), f"at most {MAX_DATES:,} prices are fitted; average them")
        if (bad := history.values <= 0).any():
            day = history.local_times()[bad][0].astype("datetime64[D]")
            raise refusal(
                ("history",),
                f"the price on {day} is {history.values[bad][0]:g}, and these processes need "
                'prices above zero; averaging may help: set average to "month" or "year"',
            )
        self._fitted = history
        return self


class StandardErrors(Output):
    """How far each estimate may be from the truth, in its own unit. Null if it cannot be told."""

    drift: float
    """Of the drift, as a fraction per year."""
    volatility: float | None
    """Of the volatility, per square root of a year."""
    half_life_years: float | None
    """Of the half-life, in years. Null for `gbm`."""


class Observation(Output):
    """One price of the history."""

    date: str
    """Its day."""
    price: float
    """In the history's unit."""


class ForecastPoint(Output):
    """The fitted process at a later date, in the history's unit, if the estimates are right."""

    year: float
    """Years after the latest price."""
    mean: float | None
    """The expected price, in the history's unit. Null, like the others, if it is too large."""
    p05: float | None
    """The 5th percentile, in the same unit."""
    p25: float | None
    """The lower quartile, in the same unit."""
    p50: float | None
    """The median, in the same unit."""
    p75: float | None
    """The upper quartile, in the same unit."""
    p95: float | None
    """The 95th percentile, in the same unit."""


class CalibrationResult(JobResult):
    """The process under which the history is most likely."""

    overview: ClassVar = {"forecast": ("year", "mean", "p05", "p50", "p95")}

    kind: Literal["calibration"] = "calibration"
    """The kind of job."""
    factor: Factor
    """Ready to paste into a request's `factors`. It is 1 at `reference_price`."""
    factor_from_latest_price: Factor | None
    """For `mean_reverting`: a factor that is 1 at `latest_price` and falls back to the trend.
    Null for `gbm`, and if that fall is steeper than a factor allows."""
    drift: float
    """Continuous growth of the mean price, as a fraction per year."""
    volatility: float
    """Standard deviation of shocks to the logarithm, per square root of a year."""
    half_life_years: float | None
    """Years until half of a shock has faded. Null for `gbm`."""
    standard_errors: StandardErrors
    """Of the three estimates."""
    observations: int
    """The number of prices fitted, after any averaging."""
    span_years: float
    """From the first price to the last, in years."""
    clock: Literal["calendar", "trading_days"]
    """`trading_days` if the history is likelier with no shocks at weekends."""
    latest_price: float
    """The last price fitted, in the history's unit."""
    reference_price: float
    """In the same unit: the latest price for `gbm`, or else the mean price on today's trend."""
    history: list[Observation]
    """The prices fitted, thinned evenly to 1,000 at most."""
    forecast: list[ForecastPoint]
    """Where the price may go from the latest one."""

    def metrics(self) -> dict[str, float | None]:
        """Return the estimates."""
        return {name: getattr(self, name) for name in ("volatility", "drift", "half_life_years")}


def example() -> dict[str, Any]:
    """Return twenty made-up years of a retail price."""
    return {
        "label": "Synthetic monthly retail prices",
        "history": synthetic.monthly_prices(),
        "process": "gbm",
    }
