"""The advice and warnings of CHP, buffers, hybrids and dispatch."""

import math

import pytest

from tests.oracles.analytic import CHP_ROWS, chp_request
from tests.stack import example
from wattworth.schemas.documents import validate
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.problems import InvalidInput
from wattworth.valuation import evaluate


def run(kind, request):
    return evaluate(validate(KINDS[kind].request, request))


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def chp(gas=None, cost=510_000, **changes):
    request = {
        "discount_rate": 0.07,
        "gas": {"price_per_kwh": 0.02, "volatility": 0} | (gas or {}),
        "tariff": {"energy_per_kwh": 0.1},
        "loads": {"base_kwh": 876_000, "peak_kwh": 1, "heat_kwh": 0},
        "base_unit": {"cost": cost, "heat_rate": 3},
        "peak_unit": {"cost": 1e6, "heat_rate": 3},
        "heat_exchanger": {"cost": 1e6, "heat_per_kwh": 0},
    }
    return run("chp-investment", request | changes)


def buffer(**changes):
    return run("buffer-sizing", example("buffer-sizing", **changes))


def day(values, unit):
    return {"start": "2023-01-01T00:00:00Z", "step_minutes": 60, "unit": unit, "values": values}


def hybrid(prices=(0.1,) * 18 + (0.2,) * 4 + (0.1,) * 2, sunrise=9, per_kwh=150, **changes):
    output = day([4 * (0 <= hour - sunrise < 6) for hour in range(24)], "kw")
    cells = {"name": "Cells", "round_trip_efficiency": 1, "lifetime_years": 10}
    request = {
        "prices": day(list(prices), "per_kwh"),
        "pv": {"output": output, "nameplate_kw": 5, "cost_per_kw": 1000, "lifetime_years": 25},
        "circuit_kw": 10,
        "discount_rate": 0,
        "inverter": {"cost_per_kw": 100, "lifetime_years": 10},
        "technologies": [cells | {"cost_per_kwh": per_kwh, "cost_per_kw": 200}],
    }
    return run("hybrid-sizing", request | changes)


def test_chp_clears_a_yearly_rate_that_it_misses_continuously():
    result, value = chp(compounding="yearly"), 35_040 / math.log(1.07) - 510_000
    assert (result.value, result.outlay_now) == pytest.approx((value, 510_000))
    assert (result.decision_now.action, result.next_best.action) == ("invest", "wait")
    assert result.next_best.shortfall == pytest.approx(value * 0.07 / 1.07)
    with pytest.raises(InvalidInput, match="/discount_rate"):
        chp({"drift": 0.069}, compounding="yearly")


@pytest.mark.parametrize("drift", [0, 0.01])
def test_nobody_waits_for_a_price_that_cannot_come(drift):
    result = chp({"drift": drift})
    rows = [result, *result.strategies, *result.smaller_systems]
    assert {(row.decision_now.action, row.value) for row in rows} == {("never", 0)}


def test_a_certain_fall_is_awaited_until_running_pays_the_interest():
    result, price = chp({"drift": -0.02}), (87_600 - 0.07 * 510_000) / (3 * 876_000)
    assert result.wait_for_price == pytest.approx(price)
    assert result.next_step.likeliest_year == pytest.approx(math.log(0.02 / price) / 0.02)


def test_an_upgrade_that_cannot_come_is_named():
    request = example("chp-investment", gas={"price_per_kwh": 0.03, "volatility": 0})
    request["peak_unit"]["cost"], request["heat_exchanger"]["cost"] = 1e6, 1e6
    result = run("chp-investment", request)
    assert result.decision_now.choice == "base"
    assert result.out_of_reach == ["peak", "hx"]
    assert warns(result, "never reaches")


def test_in_the_waiting_band_both_ends_are_named():
    result = run("chp-investment", chp_request(CHP_ROWS["edge-waiting-band"]["inputs"]))
    assert result.wait_for_price in (result.waiting_band.low, result.waiting_band.high)
    assert all(f"{end:.4g}" in result.summary for _, end in result.waiting_band)
    assert result.next_step.invest_probability == 1


FACTOR = {"process": "gbm", "drift": 0.01, "volatility": 0.25, "half_life_years": None}


def test_a_calibrated_factor_is_a_price_process():
    assert chp(FACTOR, 400_000, discount_rate=0.06).value == pytest.approx(252_261.5, abs=1)
    assert buffer(price_factor=FACTOR).total_cost == buffer(price_drift=0.01).total_cost
    with pytest.raises(InvalidInput, match=r"/gas/process.*calibrate"):
        chp(FACTOR | {"process": "mean_reverting", "half_life_years": 2})
    with pytest.raises(InvalidInput, match=r"/gas/drift.*one drift"):
        chp({"drift": [{"rate": 0}]})


def test_compounding_only_restates_the_rate():
    yearly = buffer(compounding="yearly", discount_rate=math.expm1(0.05))
    assert yearly.npv == pytest.approx(buffer().npv)
    continuous = hybrid(compounding="continuous", discount_rate=math.log(1.05))
    assert continuous.best.annual_profit == pytest.approx(
        hybrid(discount_rate=0.05).best.annual_profit
    )
    with pytest.raises(InvalidInput, match="/discount_rate"):
        buffer(compounding="yearly", discount_rate=-1)


def test_a_buffer_is_weighed_against_pv_alone_and_nothing():
    dear = buffer()
    assert (dear.decision_now.action, dear.price_now) == ("never", 10_000)
    assert dear.next_best.shortfall == -dear.npv
    alone = buffer(battery_investment=8000, self_consumed_share=0.25)
    assert (alone.decision_now.choice, alone.outlay_now) == ("PV alone", 2000)
    assert alone.npv_now == pytest.approx(59.21 * 60 * 0.85 - 2000)


def test_a_hybrid_states_its_price_and_the_cost_that_it_ignores():
    result = hybrid(coupling="tight")
    price = 5000 + 6 * 100 + 24 * 150
    assert (result.price_now, result.outlay_now) == pytest.approx((price, 0.7 * price), rel=1e-3)
    assert result.next_best.shortfall == result.best.gain_over_solar_alone
    assert warns(result, "cost_per_kw of Cells")
    assert not warns(hybrid(coupling="tight", inverter_sizing="separate"), "cost_per_kw")
    assert hybrid(per_kwh=5000).decision_now.action == "never"


def dispatch(**storage):
    request = example("dispatch", prices=day([10, 90] * 12, "per_mwh"))
    return run("dispatch", request | {"storage": request["storage"] | storage})


@pytest.mark.parametrize(
    ("compute", "words"),
    [
        (lambda: chp({"drift": 0.08}, discount_rate=0.1), "11-fold"),
        (lambda: chp(tariff={"energy_per_kwh": 10}), "30 cents"),
        (lambda: buffer(price_drift=0.08, discount_rate=0.1), "11-fold"),
        (lambda: buffer(buy_price_per_mwh=0.3), "Check the unit"),
        (lambda: buffer(capacity_cost_per_mwh=4e5), "against a demand of 3"),
        (lambda: buffer(capacity_cost_per_mwh=4e5, demand_mwh=None, investment=None), "too small"),
        (lambda: buffer(sell_price_ratio=0), "holding_cost_ratio has no effect"),
        (lambda: hybrid(sunrise=0), "at night"),
        (lambda: hybrid(prices=[0.1, 0.3] * 12), "full cycles"),
        (lambda: hybrid(tax_credit={"rate": 0.4}), "tax_credit has no effect"),
        (dispatch, "full cycles"),
    ],
)
def test_warnings(compute, words):
    assert warns(compute(), words)


def test_ordinary_input_draws_no_more_warnings():
    assert run("chp-investment", example("chp-investment")).warnings == []
    assert len(buffer(size_mwh=0.008).warnings) == 1
    assert not any(warns(hybrid(), words) for words in ("night", "cycles", "effect", "charged"))
    assert not warns(dispatch(cycle_cost_per_mwh=1), "full cycles")
