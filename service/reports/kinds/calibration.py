"""The report of a calibration."""

import numpy as np
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from wattworth.schemas.calibration import CalibrationResult
from wattworth.service.reports.display import number
from wattworth.service.reports.drawing import BLUE, INK, canvas, chart
from wattworth.service.reports.parts import Chart, Content, Request, overview


def content(request: Request, result: CalibrationResult) -> Content:
    """Show the history running on into the forecast."""
    errors = result.standard_errors
    figures = {
        "Drift, a year": f"{result.drift:.1%} ± {errors.drift:.1%}",
        "Volatility, a year": f"{result.volatility:.1%}",
        "History": f"{number(result.span_years, 3)} years",
    }
    if errors.volatility is not None:
        figures["Volatility, a year"] += f" ± {errors.volatility:.1%}"
    if result.half_life_years is not None:
        error = f" ± {number(errors.half_life_years, 2)}" if errors.half_life_years else ""
        figures["Half-life"] = f"{number(result.half_life_years, 3)}{error} years"
    uncertainty = (
        f"Each ± is one standard error, from {result.observations:,} prices. The fan takes the "
        "estimates as right, so the true range is wider."
    )
    caption = "By years after the latest price, in the history's unit."
    return Content(
        figures, uncertainty, [_fan(result), overview(result, "forecast", "Forecast", caption)]
    )


def _fan(result: CalibrationResult) -> Chart:
    (panel,) = canvas(3.6)
    days = np.array([each.date for each in result.history], "datetime64[D]").astype(int)
    past, prices = 1970 + days / 365.2425, [each.price for each in result.history]
    ahead = past[-1] + np.array([0, *(point.year for point in result.forecast)])

    def line(name: str) -> np.ndarray:
        values = np.array(
            [result.latest_price, *(getattr(p, name) for p in result.forecast)], float
        )
        return values.clip(max=1e3 * max(prices))

    panel.plot(past, prices, color=INK, linewidth=1, label="History")
    panel.plot(ahead, line("p50"), color=BLUE, label="Median")
    for low, high, name, alpha in (("p25", "p75", "50%", 0.35), ("p05", "p95", "90%", 0.15)):
        band = line(low), line(high)
        panel.fill_between(ahead, *band, color=BLUE, alpha=alpha, lw=0, label=f"{name} of futures")
    top = min(np.nanmax([*prices, *line("p95")]), 5 * max(prices))
    panel.set(xlabel="Year", ylabel="Price (the history's unit)", ylim=(0, 1.05 * top))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    panel.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    caption = "Where the fitted process may go from the latest price."
    caption += " The fan runs on above the chart." * bool(top == 5 * max(prices))
    return chart(panel, "History and forecast", caption)
