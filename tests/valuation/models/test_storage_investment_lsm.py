"""The paper's own method, the growth shown in a result, and revenues shared between requests."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from tests.oracles.square_wave import by_quadrature, prices, project, square_request
from tests.schemas.test_storage_investment import futures, quotes
from tests.valuation.models.test_storage_investment_money import column, drawn, run, simple, store
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.service.reports.kinds.storage_investment import content
from wattworth.valuation.models.storage_investment import history


def coin(**changes):
    """A plant for 100,000 that runs one year, and earns 29,200 or 146,000 with even odds."""
    return simple(store(100_000), (10, 50), lifetime_years=1, paths=20_000, **changes)


def test_hindsight_builds_in_the_first_year_that_turns_out_well():
    result = run(coin(method="lsm", decision_years=2))
    exact = 46_000 * (math.exp(-0.08) / 2 + math.exp(-0.16) / 4)
    assert result.value == pytest.approx(exact, abs=3 * result.standard_error)
    assert result.standard_error < 0.01 * exact
    assert column(result, "savings")[1:3] == pytest.approx([73_000, 36_500], rel=0.03)
    assert result.mean_investment_year == pytest.approx(4 / 3, abs=0.02)
    (region,) = result.by_year[2].invest_regions
    assert region.from_present_value == pytest.approx(100_000, rel=0.25)
    assert (result.upper_bound, result.upper_bound_standard_error) == (None, None)
    assert "hindsight" in result.warnings[0]
    assert "hindsight" in result.summary
    assert run(coin(decision_years=2)).value == 0


def test_today_is_decided_without_hindsight():
    result = run(coin(method="lsm"))
    assert (result.decision_now.action, result.value) == ("never", 0)


def test_where_the_state_tells_all_it_finds_the_exact_value():
    request = square_request(price_years=[prices(18)], method="lsm", paths=20_000)
    result = run(request)
    assert result.value == pytest.approx(by_quadrature(request)[0], rel=0.03)
    assert result.next_step.level is None
    for year in result.by_year[1:]:
        for point in year.curve:
            assert (point.choice is None) == (max(point.npvs) <= point.continuation_value)
            assert point.choice is None or max(point.npvs) >= year.threshold
    small, large = result.by_year[-1].invest_regions
    assert (small.project, large.project, result.reference_project) == ("small", "large", "large")


def test_a_split_region_is_found_and_drawn():
    growth = {"uncertainty": "brownian", "volatility": 0.2, "mean": 0.02}
    projects = [project("small", 1, 30_000), project("large", 3, 300_000)]
    result = run(square_request(spread_growth=growth, projects=projects, method="lsm"))
    small, large = result.by_year[2].invest_regions
    assert small.to_present_value < 405_000 < large.from_present_value  # Where the NPVs cross.
    assert "pays to wait" in content({}, result).sections[1].caption


@pytest.mark.parametrize("growth", [0, 0.04])
def test_without_uncertainty_both_methods_agree(growth):
    request = square_request(
        spread_growth={"mean": growth, "volatility": 0}, price_years=[prices(22)], paths=10
    )
    optimal, lsm = run(request), run(request | {"method": "lsm"})
    assert lsm.metrics() == pytest.approx(optimal.metrics(), abs=1e-6)
    assert column(lsm, "net") == pytest.approx(column(optimal, "net"))
    assert lsm.decision_now == optimal.decision_now


@pytest.mark.parametrize("seed", range(4))
def test_cash_flows_add_up_under_tax_loans_and_incentives(seed):
    simulated = {"revenue": "simulate", "paths": 10} if seed == 3 else {}
    result = run(drawn(seed) | {"method": "lsm"} | simulated)
    assert sum(column(result, "discounted")) == pytest.approx(result.value)
    assert result.value >= max(each.best_fixed_npv for each in result.projects)
    spent = 70_000 * result.projects[0].frequency + 300_000 * result.projects[1].frequency
    assert sum(column(result, "purchases")) == pytest.approx(-spent)


def test_too_many_paths_are_refused():
    with pytest.raises(ValidationError, match="allows 500,000 paths"):
        StorageInvestmentRequest.model_validate(square_request(method="lsm", paths=500_001))


def test_the_futures_fit_and_the_path_of_spreads():
    result = run(square_request(**futures(quotes(1, 0.06) + quotes(2, 0.08) + quotes(3, 0.1))))
    assert [point.years_ahead for point in result.futures_fit] == [1, 2, 3]
    figures = list(result.futures_fit[1].model_dump().values())
    assert figures == pytest.approx([2, 3, 0.16, 0.12, 0.2, 0.04, 0.16, 0.04])
    tenth = result.spread_path[10]
    expected = (1.8 + 0.2 * np.array([-1.64485, 0, 1.64485])) / 1.02**10
    assert [tenth.p5, tenth.mean, tenth.p95] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"discount_rate": 0.03},
        {"price_years": [prices(16) | {"scale": 2}]},
        {"projects": [project("small", 2, 70_000)]},
        {"foresight": {"mode": "rolling", "known_hours": 6, "horizon_hours": 6}},
    ],
)
def test_earlier_requests_do_not_change_an_answer(changes):
    request = square_request(price_years=[prices(16)], paths=100)
    history.REMEMBERED.clear()
    alone = run(request | changes)
    history.REMEMBERED.clear()
    run(request)
    assert run(request | changes) == alone
