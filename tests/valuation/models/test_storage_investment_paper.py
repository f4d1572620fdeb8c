"""Fertig et al. (2012) on its own price years. The service's tests run its examples."""

from functools import cache

import pytest

from tests.oracles import fertig
from tests.oracles.fertig import SCALE, paper_projects, paper_request, tolerance
from tests.real_series import inline
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.models.storage_investment import evaluate

LARGEST = paper_projects([2400])
SUMMER = [0.7, 0.75, 0.8, 1.05, 1.2, 1.35, 1.4, 1.35, 1.1, 0.85, 0.75, 0.7]


def assert_matches(figure, millions):
    assert figure / 1e6 == pytest.approx(millions, abs=tolerance(millions))


@pytest.fixture(scope="module")
def study(real_data):
    @cache
    def series_for(name, scale):
        return inline(real_data / "series" / name, fertig.UNIT, fertig.TIMEZONE, scale)

    def run(scale=SCALE, **changes):
        request = paper_request(
            series_for, scale, **({"projects": LARGEST, "paths": 2000} | changes)
        )
        return evaluate(StorageInvestmentRequest.model_validate(request))

    return run


@pytest.fixture(scope="module")
def base(study):
    return study()


@pytest.mark.parametrize("row", fertig.ROWS, ids=lambda row: row.growth)
def test_reference_rows(study, row):
    changes = {"projects": paper_projects([480, 2400]), "spread_growth": {"mean": row.growth}}
    scaled, unscaled = study(**changes), study(1, **changes)
    assert_matches(unscaled.npv_now, row.npv_unscaled)
    assert_matches(scaled.npv_now, row.npv_scaled)
    assert_matches(scaled.value, row.value_scaled)
    assert [p.frequency for p in scaled.projects] == [0, row.value_scaled > 0]


def test_closing_each_year_at_the_final_level_sells_the_energy_left_in_store(study, base):
    closed = study(foresight={"mode": "rolling", "series_end": "final_level"})
    assert 5e6 < closed.npv_now - base.npv_now < 15e6


def test_the_base_case_waits_about_six_years(base):
    assert base.decision_now.action == "wait"
    assert base.mean_investment_year == pytest.approx(6, abs=1)


def test_a_longer_option_never_lowers_the_value(study, base):
    assert study(decision_years=20).value >= base.value


def test_a_persistent_draw_is_worth_at_least_the_best_fixed_date(study, base):
    result = study(spread_growth={"uncertainty": "persistent"})
    assert result.npv_now == pytest.approx(base.npv_now)
    assert result.value > base.value + 3 * result.standard_error


@pytest.mark.parametrize("weights", [None, SUMMER])
def test_table_and_full_simulation_agree(study, weights):
    growth = {"monthly_weights": weights}
    result = study(revenue="simulate", paths=10, lifetime_years=15, spread_growth=growth)
    assert abs(result.table_error.mean) < 0.005
    assert result.table_error.root_mean_square < 0.005
