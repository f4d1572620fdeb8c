"""The growth of spreads as a result shows it: its fit to futures, and the path of β."""

from statistics import fmean, stdev

import numpy as np
from scipy.special import ndtri

from wattworth.schemas.storage_investment import FuturesPoint, SpreadGrowth, SpreadYear
from wattworth.valuation.models.storage_investment.spreads import PRIOR, SCORES, Spreads


def futures_fit(growth: SpreadGrowth, spreads: Spreads) -> list[FuturesPoint]:
    """Set the quoted rises beside the growth that the model gives for as many years."""
    points = []
    for ahead, rises in sorted(growth.rises().items()):
        middle, above = spreads.growth(ahead, np.array([0.0, 1.0]))
        points.append(
            FuturesPoint(
                years_ahead=ahead,
                days=len(rises),
                mean=fmean(rises),
                lowest=min(rises),
                highest=max(rises),
                standard_deviation=stdev(rises) if len(rises) > 1 else None,
                fitted_mean=middle,
                fitted_standard_deviation=above - middle,
            )
        )
    return points


def spread_path(spreads: Spreads) -> list[SpreadYear]:
    """Give each year's β, which rises with the score, so its quantiles are the score's."""
    path = []
    for year in range(spreads.last_year + 1):
        low, high = spreads.stretch(year, ndtri([0.05, 0.95])).mean(axis=1)
        mean = PRIOR @ spreads.stretch(year, SCORES).mean(axis=1)
        path.append(SpreadYear(year=year, mean=mean, p5=low, p95=high))
    return path
