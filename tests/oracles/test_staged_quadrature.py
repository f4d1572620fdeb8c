"""The oracle is itself held to known values."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.oracles.staged_quadrature import option_value
from wattworth.schemas.staged_investment import example


def test_the_household():
    assert option_value(example()) == pytest.approx(8082.1, abs=0.2)


def test_the_household_as_the_paper_words_it():
    request = example() | {"benefit_lag_years": 0}
    request["factors"]["electricity"]["drift"] = [{"until_year": 10, "rate": 0.023}, {"rate": 0}]
    assert option_value(request) == pytest.approx(6157.0, abs=0.2)


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.9])
@pytest.mark.parametrize("half_life", [None, 3])
def test_an_exchange_option_has_margrabes_value(correlation, half_life):
    # Free equipment earns one price less another. Both grow 1e9-fold in the last year, so only that
    # year's earnings count, and the option is European.
    process = "mean_reverting" if half_life else "gbm"
    request = {
        "discount_rate": 0,
        "decision_years": 5,
        "horizon_years": 6,
        "factors": {
            "power": {"process": "gbm", "volatility": 0.2},
            "fuel": {"process": process, "volatility": 0.15, "half_life_years": half_life},
        },
        "correlations": [{"factors": ["power", "fuel"], "correlation": correlation}],
        "components": {
            "plant": {
                "cost_factor": "fixed",
                "lifetime_years": 1,
                "costs": [{"to": "a", "cost": 0}],
            }
        },
        "states": [
            {"levels": {"plant": "a"}, "annual_cash_flows": {"power": 1000, "fuel": -1000}},
        ],
    }
    for factor in request["factors"].values():
        factor["drift"] = [{"until_year": 5, "rate": 0}, {"rate": np.log(1e9)}]
    kappa = np.log(2) / (half_life or 1e12)
    fuel = 0.15 * np.exp(-kappa)
    variance = (
        0.2**2 * 5
        - fuel**2 * np.expm1(-10 * kappa) / (2 * kappa)
        + 2 * correlation * 0.2 * fuel * np.expm1(-5 * kappa) / kappa
    )
    exact = 1000 * (2 * norm.cdf(np.sqrt(variance) / 2) - 1)
    assert option_value(request) / 1e9 == pytest.approx(exact, rel=5e-4)
