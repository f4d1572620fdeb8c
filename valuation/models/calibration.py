"""Fit a price process to a history, and say how far to trust it."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtri

from wattworth.arrays import Floats
from wattworth.schemas.calibration import (
    CalibrationRequest,
    CalibrationResult,
    ForecastPoint,
    Observation,
    StandardErrors,
)
from wattworth.schemas.factors import MAX_LOG_DEVIATION, Factor
from wattworth.schemas.series.timeseries import History
from wattworth.valuation.engines.estimation import Fit, fit_mean_reverting, fit_random_walk
from wattworth.valuation.engines.progress import Progress

Clock = Literal["calendar", "trading_days"]

_YEAR = 365.25 * 86_400
_QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_REVERSION_SHOWS, _REVERSION_IS_PLAIN = 22, 30
"""Reversion rate times span that a random walk passes 5% and 1% of the time (Fuller, 1976)."""
_USUAL_HORIZON = 30


def evaluate(request: CalibrationRequest, progress: Progress) -> CalibrationResult:
    """Fit the request's process on whichever clock makes the history likelier."""
    history, reverting = request.fitted, request.process == "mean_reverting"
    logs, clocks = np.log(history.values), _clocks(history)
    method = fit_mean_reverting if reverting else fit_random_walk
    fits = {clock: method(years, logs) for clock, years in clocks.items()}
    clock = max(fits, key=lambda each: fits[each].log_likelihood)
    fit, years = fits[clock], clocks[clock]

    drift, drift_error, half_life, half_life_error = fit.slope, fit.slope_error, None, None
    reference = history.values[-1]
    if reverting:
        half_life = math.log(2) / fit.reversion
        half_life_error = fit.reversion_error and half_life * fit.reversion_error / fit.reversion
        reference = math.exp(min(fit.level + fit.volatility**2 / (4 * fit.reversion), 700))
    else:  # The mean of a log-normal price grows faster than its median.
        drift += fit.volatility**2 / 2
        drift_error = math.hypot(drift_error, fit.volatility * (fit.volatility_error or 0))
    factor = Factor(
        process=request.process,
        drift=float(np.clip(drift, -1, 1)),
        volatility=min(fit.volatility, 20.0),
        half_life_years=half_life and float(np.clip(half_life, 1e-4, 1000)),
    )
    shown = np.unique(np.linspace(0, len(logs) - 1, 1000).round().astype(int))
    days = history.local_times()[shown].astype("datetime64[D]")
    result = CalibrationResult(
        summary="",
        warnings=[],
        factor=factor,
        factor_from_latest_price=_from_latest(factor, fit, logs[-1]) if reverting else None,
        drift=drift,
        volatility=fit.volatility,
        half_life_years=half_life,
        standard_errors=StandardErrors(
            drift=drift_error, volatility=fit.volatility_error, half_life_years=half_life_error
        ),
        observations=len(logs),
        span_years=years[-1],
        clock=clock,
        latest_price=history.values[-1],
        reference_price=reference,
        history=[
            Observation(date=str(day), price=price)
            for day, price in zip(days, history.values[shown], strict=True)
        ],
        forecast=_forecast(fit, logs[-1], request.forecast_years),
    )
    reversion = fit.reversion if reverting else fit_mean_reverting(years, logs).reversion
    warnings = [*request.cautions(), *_doubts(result, reversion), *_cautions(request, result)]
    return result.model_copy(update={"summary": _summary(result), "warnings": warnings})


def _clocks(history: History) -> dict[Clock, Floats]:
    """Return the dates in years from the first, by each clock that could have made them."""
    years = (history.instants - history.instants[0]) / _YEAR
    days = history.local_times().astype("datetime64[D]")
    trading = np.busday_count(days[0], days)
    if np.is_busday(days).all() and np.diff(trading).min() == 1:
        return {"calendar": years, "trading_days": trading * years[-1] / trading[-1]}
    return {"calendar": years}


def _from_latest(factor: Factor, fit: Fit, latest: float) -> Factor | None:
    """Write the expected path from the latest price as a yearly schedule of drift."""
    years = np.arange(min(math.ceil(10 / fit.reversion), 100) + 1.0)
    rates = np.diff(fit.median(latest, years) + fit.variance(years) / 2).tolist()
    drift = [{"until_year": year, "rate": rate} for year, rate in enumerate(rates, 1)]
    try:
        return Factor.model_validate(factor.model_dump() | {"drift": [*drift, {"rate": fit.slope}]})
    except ValidationError:
        return None


def _forecast(fit: Fit, latest: float, last_year: int) -> list[ForecastPoint]:
    years = np.array([0, 0.25, 0.5, *range(1, last_year + 1)])
    median, variance = fit.median(latest, years), fit.variance(years)
    logs = {name: median + ndtri(share) * np.sqrt(variance) for name, share in _QUANTILES.items()}
    logs["mean"] = median + variance / 2
    return [
        ForecastPoint(
            year=year,
            **{name: math.exp(y[at]) if y[at] < 700 else None for name, y in logs.items()},
        )
        for at, year in enumerate(years)
    ]


def _summary(result: CalibrationResult) -> str:
    fading = (
        result.half_life_years
        and f", and half of a shock fades in {result.half_life_years:.3g} years"
    )
    return (
        f"The mean price drifts by {result.drift:.1%} ± {result.standard_errors.drift:.1%} a year, "
        f"with a volatility of {result.volatility:.1%}{fading or ''}. That rests on "
        f"{result.observations:,} prices over {result.span_years:.3g} years."
    )


def _doubts(result: CalibrationResult, reversion: float) -> Iterator[str]:
    """Say what the history cannot tell."""
    error, evidence = result.standard_errors.drift, reversion * result.span_years
    if error > 0.01 or (error > 0.002 and abs(result.drift) < 2 * error):
        yield (
            f"The history is too short to tell the drift: it may be anywhere from "
            f"{result.drift - 2 * error:.1%} to {result.drift + 2 * error:.1%} a year. Take the "
            "drift from a forecast instead, or sweep over that range."
        )
    if result.observations < 20:
        yield f"With only {result.observations} prices, the standard errors are themselves rough."
    if result.half_life_years is None:
        if evidence > _REVERSION_IS_PLAIN and result.observations >= 20 and error > 1e-9:
            yield (
                "These prices keep returning to their trend, so gbm overstates their long-run "
                "spread and their drift. Try mean_reverting, or average by year."
            )
    elif result.standard_errors.half_life_years is None:
        yield "The half-life cannot be told: shocks fade between one date and the next, or never."
    elif evidence < _REVERSION_SHOWS:
        yield (
            "The history cannot be told from a random walk. Fits to such a history find too short "
            "a half-life and too small an error of the drift; consider gbm."
        )


def _cautions(request: CalibrationRequest, result: CalibrationResult) -> Iterator[str]:
    """Say what to know before pasting the factor."""
    factor, reference, latest = result.factor, result.reference_price, result.latest_price
    for name in ("drift", "volatility", "half_life_years"):
        if (limited := getattr(factor, name)) != getattr(result, name):
            yield f"The fitted {name} is beyond what a factor allows, so `factor` has {limited:g}."
    if factor.log_variance(_USUAL_HORIZON) > MAX_LOG_DEVIATION**2:
        yield (
            f"Over {_USUAL_HORIZON} years this factor spreads too widely to be simulated, and a "
            "valuation that long will refuse it."
        )
    if abs(math.log(max(reference, 1e-300) / latest)) > 0.1:
        yield (
            f"The latest price, {latest:.4g}, is far from the trend's {reference:.4g}. `factor` "
            "suits amounts worked out at the trend's price; for amounts at the latest price, use "
            "`factor_from_latest_price`."
        )
    if request.average != "none":
        yield (
            "Means vary less than the prices in them: for a random walk, this volatility is up to "
            "18% below the price's own (Working, 1960)."
        )
    elif result.observations > 400 * result.span_years + 1:
        yield "The daily pattern of these prices is fitted as if it were shocks; set `average`."
