import numpy as np
import pytest

from tests.sites import home, series
from wattworth.schemas.series import synthetic
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation import evaluate

ONE_OF_EACH = {"sizes_kw": [5]}, {"sizes_kwh": [10]}
CERTAIN = {"electricity": {"process": "gbm", "drift": 0, "volatility": 0}}


def plan(*equipment, **changes):
    return evaluate(SitePlanRequest.model_validate(home(*equipment, **changes)))


def bills(result):
    return [configuration.annual_bill for configuration in result.configurations]


def test_quarter_hours_that_repeat_each_hour_give_the_same_bills():
    load = series(np.repeat(synthetic.household_load()["values"], 4), step_minutes=15)
    assert bills(plan(load=load)) == pytest.approx(bills(plan()), rel=1e-9)


def test_a_battery_makes_nothing_of_a_flat_price():
    result = plan(None, tariff={"import_price_per_kwh": 0.2, "export_price_per_kwh": 0.2})
    assert bills(result) == pytest.approx([result.baseline_bill] * 2)
    assert (result.decision_now.action, result.npv, result.irr) == ("never", 0, None)
    assert result.configurations[0].payback_years is None


def test_upkeep_fade_credit_renewal_and_salvage_by_hand():
    pv = {"sizes_kw": [2], "cost_per_kw": 400, "fixed_cost": 200, "lifetime_years": 3}
    pv |= {"fade_per_year": 0.1, "annual_upkeep_per_kw": 5}
    pv |= {"output": series([0.5] * 8760), "nameplate_kw": 2}
    terms = {"decision_years": 1, "horizon_years": 5, "investment_credit": {"rate": 0.3}}
    tariff, load = {"import_price_per_kwh": 1000 / 4380}, series([1] * 8760)
    result = plan(pv, None, factors=CERTAIN, tariff=tariff, load=load, **terms)
    by_hand = [-700, 990, 890, 800 - 1000, 990, 890 + 1000 / 3]
    assert result.configurations[0].net_cash_flows == pytest.approx(by_hand)
    assert [year.net for year in result.cash_flows] == pytest.approx(by_hand)
    assert result.plan.value == pytest.approx(by_hand @ np.exp(-0.05 * np.arange(6)))
    assert result.payback_years == pytest.approx(700 / 990)


def test_a_demand_charge_on_one_spike_a_month_by_hand():
    load = np.ones(8760)
    load[np.arange(12) * 730 + 200] = 9
    battery = {"sizes_kwh": [6], "duration_hours": 2, "round_trip_efficiency": 1}
    tariff = {"import_price_per_kwh": 0.1, "demand_charge_per_kw": 10}
    (shaved,) = plan(None, battery, load=series(load), tariff=tariff).configurations
    assert (shaved.peak_import_kw, shaved.annual_saving) == pytest.approx((6, 360), rel=1e-5)


def test_self_consumption_is_the_cautious_choice():
    best, plain = (plan({}, {"dispatch": way}) for way in ("optimal", "self_consumption"))
    assert bills(plain) == [each.self_consumption_bill for each in best.configurations]
    assert all(np.array(bills(plain)[2:]) > bills(best)[2:])
    assert plain.configurations[2].self_consumption > plain.configurations[0].self_consumption
    assert (len(best.warnings), plain.warnings) == (1, [])


def test_a_solver_out_of_time_says_so():
    tariff = home()["tariff"] | {"demand_charge_per_kw": 10}
    result = plan(*ONE_OF_EACH, tariff=tariff, time_limit_seconds=1e-9)
    alone, both = result.configurations
    least = plan(*ONE_OF_EACH, tariff=tariff).configurations[1]
    assert (both.status, least.status) == ("time_limit", "optimal")
    assert both.annual_bill - (both.bill_gap or np.inf) <= least.annual_bill < both.annual_bill
    assert both.annual_bill < alone.annual_bill
    assert any("time limit" in warning for warning in result.warnings)


def test_a_longer_load_is_billed_for_its_last_whole_year():
    load = series([5] * 8760 + [1] * 8784 + [7] * 100)
    result = plan(None, load=load, tariff={"import_price_per_kwh": 1})
    assert result.baseline_bill == pytest.approx(8784)
    assert "2024-01-01" in result.warnings[0]


def test_the_cash_flows_add_up_to_the_values_of_the_plan():
    sizes = {"sizes_kw": [0, 2, 4, 6], "fade_per_year": 0.005}, {"fade_per_year": 0.02}
    result = plan(*sizes, bundle_discount=0.1, investment_credit={"rate": 0.2, "last_year": 4})
    assert result.npv == pytest.approx(result.plan.value)
    rigid = [state.rigid_npv for state in result.plan.states]
    assert [each.npv for each in result.configurations] == pytest.approx(rigid)
    assert not any(year.credit for year in result.cash_flows[5:])
