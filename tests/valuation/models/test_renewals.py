"""Optional renewals and capped rebates under uncertainty, against a lattice and Black's formula."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.sites import home
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.schemas.staged_investment import StagedInvestmentRequest, example
from wattworth.valuation import evaluate

RATE, LIFE = 0.05, 5
ANNUITY = np.exp(-RATE * np.arange(1, LIFE + 1)).sum()


def plant(earning, factors, years, horizon, **component):
    part = {"cost_factor": "fixed", "lifetime_years": LIFE, "costs": [{"to": "1", "cost": 1000}]}
    request = {
        "discount_rate": RATE,
        "decision_years": years,
        "horizon_years": horizon,
        "factors": {name: {"process": "gbm", "volatility": own} for name, own in factors.items()},
        "components": {"plant": part | component},
        "states": [{"name": "A", "levels": {"plant": "1"}, "annual_cash_flows": earning}],
        "paths": 20_000,
    }
    return evaluate(StagedInvestmentRequest.model_validate(request))


def test_a_chain_of_optional_renewals_matches_a_lattice():
    logs = np.linspace(-6, 6, 1601)
    spread = 0.2 * LIFE**0.5
    steps = norm.pdf(logs, logs[:, None] - spread**2 / 2, spread)
    steps /= steps.sum(axis=1, keepdims=True)
    later = np.zeros(len(logs))
    for _ in range(4):
        buying = 225 * ANNUITY * np.exp(logs) - 1000 + np.exp(-RATE * LIFE) * steps @ later
        later = np.maximum(buying, 0)

    result = plant({"power": 225}, {"power": 0.2}, 0, 4 * LIFE, renewal="optional")
    assert result.value == pytest.approx(buying[800], rel=2e-3)
    assert result.value <= result.upper_bound <= 1.005 * result.value
    assert result.states[0].rigid_npv == pytest.approx(result.value, rel=3e-3)
    last = next(each for each in result.triggers if each.year == 3 * LIFE)
    assert (last.renews, last.level) == (["plant"], pytest.approx(1000 / 225 / ANNUITY, rel=1e-3))
    assert [each.year for each in result.renewals] == [5, 10, 15]
    assert result.renewals[1].due_probability == result.renewals[0].renewal_probability < 1


def test_a_capped_rebate_follows_each_scenarios_price():
    """Half of the price, up to 450, comes back; buying next year is a put on what is left."""
    incentives = {"rebate_share": 0.5, "max_rebate": 450}
    result = plant(
        {"fixed": 125},
        {"kit": 0.3},
        1,
        20,
        cost_factor="kit",
        incentives=incentives,
        renewal="never",
    )
    scores = np.linspace(-8, 8, 20001)
    price = 1000 * np.exp(0.3 * scores - 0.045)
    gain = np.maximum(125 * ANNUITY - price + np.minimum(price / 2, 450), 0)
    assert result.value == pytest.approx(
        np.exp(-RATE) * np.average(gain, weights=norm.pdf(scores)), rel=2e-3
    )
    assert result.outlay_now == pytest.approx(550)


def test_a_lapse_needs_a_state_to_fall_back_on():
    request = example()
    request["components"]["pv"]["renewal"] = "never"
    with pytest.raises(ValueError, match=r"components\.pv\.renewal\n.*'Pmin\+Bmin' is left with"):
        StagedInvestmentRequest.model_validate(request)


def site(pv=(), battery=(), **changes):
    factors = {"electricity": {"process": "gbm", "volatility": 0}}
    request = home(pv, battery, factors=factors, decision_years=0, horizon_years=10) | changes
    return evaluate(SitePlanRequest.model_validate(request)).configurations


def test_a_faded_site_saves_what_a_smaller_one_would():
    worn = site(
        {"sizes_kw": [5], "fade_per_year": 0.01}, {"sizes_kwh": [10], "fade_per_year": 0.03}
    )
    smaller = site({"sizes_kw": [5 * 0.99**6]}, {"sizes_kwh": [10 * 0.97**6]})
    for faded, plain in zip(worn, smaller, strict=True):
        assert faded.net_cash_flows[7] == pytest.approx(plain.annual_saving, rel=2e-3)


def test_a_battery_that_outlives_its_pv_is_billed_alone():
    battery = {"sizes_kwh": [10]}
    both = site({"sizes_kw": [5], "lifetime_years": 4, "renewal": "never"}, battery)[-1]
    (alone,) = site(None, battery)
    expected = [both.annual_saving, alone.annual_saving]
    assert both.net_cash_flows[4:6] == pytest.approx(expected)
