"""Tax, incentives, timing and advice, against arithmetic on square-wave prices."""

import math

import numpy as np
import pytest

from tests.oracles.square_wave import prices, project, square_request
from wattworth.schemas.storage_investment import StorageInvestmentRequest, example
from wattworth.valuation.models.storage_investment import evaluate

REVENUE, DELIVERED_KWH = 4 * 50 * 365, 4000 * 365


def run(request):
    return evaluate(StorageInvestmentRequest.model_validate(request))


def store(cost=400_000, **more):
    plant = project("Store", 4, cost) | more
    plant["storage"] |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    return plant


def simple(plant, amplitudes=(25,), **changes):
    return {
        "price_years": [prices(amplitude) for amplitude in amplitudes],
        "spread_growth": {"mean": 0},
        "projects": [plant],
        "foresight": {"mode": "perfect"},
        "discount_rate": 0.08,
        "decision_years": 0,
        "lifetime_years": 10,
        "paths": 100,
    } | changes


def column(result, name):
    return [getattr(row, name) for row in result.cash_flows]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(("timing", "delay"), [("start", 0), ("middle", 0.5), ("end", 1)])
@pytest.mark.parametrize(
    ("compounding", "growth"), [("yearly", 1.08), ("continuous", math.e**0.08)]
)
def test_revenue_counts_when_it_is_said_to(timing, delay, compounding, growth):
    plant = store(fixed_cost_per_year=3000)
    result = run(simple(plant, revenue_timing=timing, compounding=compounding))
    npv = sum((REVENUE - 3000) / growth ** (k + delay) for k in range(10)) - 400_000
    assert result.npv_now == pytest.approx(npv)
    assert result.yearly_discount_rate == pytest.approx(growth - 1)
    assert sum(column(result, "savings")) == pytest.approx(10 * REVENUE)
    assert sum(row.net / growth**row.year for row in result.cash_flows) == pytest.approx(npv)


def test_counting_revenue_at_mid_year_turns_a_narrow_gain_into_a_loss():
    assert run(simple(store(515_000))).decision_now.action == "invest"
    result = run(simple(store(515_000), revenue_timing="middle"))
    assert result.npv_now == pytest.approx(-12_646.65, abs=0.01)
    assert (result.decision_now.action, result.cash_flows) == ("never", [])


def test_every_purpose_matches_its_arithmetic():
    incentives = {"credit": 0.3, "basis_rebate_per_kw": 20, "rebate_per_kwh": 2}
    plant = store(
        200_000,
        fixed_cost_per_year=3000,
        incentives=incentives | {"production_per_kwh": 0.01, "production_years": 2},
        depreciation={"schedule": "straight_line", "years": 5, "credit_basis_reduction": 0.5},
    )
    finance = {
        "tax_rate": 0.25,
        "inflation": 0.02,
        "loan": {"share": 0.5, "rate": 0.05, "years": 9},
    }
    terms = {"construction_years": 2, "lifetime_years": 4, "compounding": "yearly"}
    result = run(simple(plant, finance=finance, revenue_timing="end", **terms))

    flows = {name: np.zeros(10) for name in ("credit", "depreciation", "loan", "tax")}
    owed = flows["loan"][0] = 0.5 * (200_000 - 28_000)
    payment = owed * 0.05 / (1 - 1.05**-9)
    for year in range(1, 10):
        flows["loan"][year], flows["tax"][year] = -payment, 0.25 * 0.05 * owed
        owed = 1.05 * owed - payment
    flows["credit"][1] = 0.3 * 180_000
    flows["depreciation"][3:8] = 0.25 * 0.85 * 180_000 / 5
    flows["production_incentive"] = np.isin(range(10), (3, 4)) * 0.01 * DELIVERED_KWH
    flows["tax"] -= 0.25 * flows["production_incentive"]
    flows = {name: own / 1.02 ** np.arange(10) for name, own in flows.items()}
    running, today = np.isin(range(10), range(3, 7)), np.arange(10) == 0
    flows |= {"savings": REVENUE * running, "upkeep": -3000 * running}
    flows |= {"purchases": -200_000 * today, "rebates": 28_000 * today}
    flows["tax"] -= 0.25 * (REVENUE - 3000) * running

    for name, own in flows.items():
        at_the_end = own[6:] @ 1.08 ** -np.arange(4)
        assert column(result, name) == pytest.approx([*own[:6], at_the_end]), name
    assert result.value == pytest.approx(sum(flows.values()) @ 1.08 ** -np.arange(10))
    assert (result.price_now, result.outlay_now) == pytest.approx((200_000, 86_000))


def test_returns_match_an_annuity():
    result = run(simple(store(), revenue_timing="end"))
    for own in (result, result.projects[0]):
        assert REVENUE * (1 - (1 + own.irr) ** -10) / own.irr == pytest.approx(400_000)
        assert own.payback_years == pytest.approx(400_000 / REVENUE)


def test_incentives_end_with_the_year_of_the_decision_and_share_the_spreads_inflation():
    def npvs(**incentives):
        growth = {"mean": 0, "inflation": 0.03}
        plant = store(incentives=incentives)
        request = simple(plant, spread_growth=growth, decision_years=2, construction_years=3)
        return np.array([year.npv for year in run(request).by_year])

    credit = 120_000 / 1.03 * math.exp(-0.08)
    paid = [14_600 / 1.03 ** (3 + year) * math.exp(-0.24) for year in (0, 1)]
    gains = npvs(credit=0.3, production_per_kwh=0.01, production_years=1, last_year=1) - npvs()
    assert gains == pytest.approx([credit + paid[0], credit + paid[1], 0])


def drawn(seed):
    random = np.random.default_rng(seed)
    loan = {"share": random.uniform(), "rate": random.uniform(0.06, 0.12), "years": 20}
    request = square_request(
        spread_growth={"uncertainty": ["yearly", "persistent", "brownian"][seed % 3]},
        finance={"tax_rate": random.uniform(0, 0.4), "loan": loan},
        revenue_timing=str(random.choice(["start", "middle", "end"])),
        compounding=str(random.choice(["yearly", "continuous"])),
        discount_rate=random.uniform(0, 0.06),
        construction_years=int(random.integers(3)),
        decision_years=3,
        foresight={"mode": "perfect"},
        paths=500,
    )
    for plant in request["projects"]:
        plant["incentives"] = {"credit": random.uniform(0, 0.3), "production_per_kwh": 0.002}
        plant["incentives"] |= {"rebate_share": random.uniform(0, 0.2), "last_year": seed % 4}
        plant["depreciation"] = {"schedule": "macrs_7", "bonus": random.uniform()}
    return request


@pytest.mark.parametrize("seed", range(6))
def test_cash_flows_add_up_to_the_value(seed):
    result = run(drawn(seed))
    assert result.value > 0
    assert sum(column(result, "discounted")) == pytest.approx(result.value, rel=1e-12)
    for row in result.cash_flows:
        assert row.discounted == pytest.approx(
            row.net / (1 + result.yearly_discount_rate) ** row.year
        )
    spent = 70_000 * result.projects[0].frequency + 300_000 * result.projects[1].frequency
    assert sum(column(result, "purchases")) == pytest.approx(-spent)


def test_cash_flows_add_up_after_full_dispatch():
    result = run(simple(store(100_000), (20, 30), revenue="simulate", paths=10, lifetime_years=2))
    assert sum(column(result, "discounted")) == pytest.approx(result.value)
    assert result.value > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_that_earns_nothing_is_never_built(seed):
    request = drawn(seed) | {"price_years": [prices(0)]}
    request["projects"].append(store(1000, incentives={"production_per_kwh": 1}))
    result = run(request)
    assert (result.decision_now.action, result.value) == ("never", 0)


def test_the_spread_to_wait_for_is_where_building_breaks_even():
    growth = {"mean": 0, "volatility": 0.2, "uncertainty": "brownian", "inflation": 0.02}
    request = simple(store(80_000), spread_growth=growth, decision_years=1, lifetime_years=1)
    result = run(request | {"paths": 2000})
    step = result.next_step
    assert (step.year, step.factor, step.direction) == (1, "spread", "above")
    assert step.level == pytest.approx(1.02 * 80_000 / REVENUE, rel=2e-3)
    assert "price spreads are above 1.12 times their historical size" in result.summary


def test_the_next_best_course_is_named_when_investing():
    request = simple(store(), decision_years=1)
    result = run(request)
    assert result.next_best.action == "wait"
    assert result.next_best.shortfall == pytest.approx(result.value * -math.expm1(-0.08))
    request["projects"].append(store(401_000, name="Dearer"))
    other = run(request).next_best
    assert (other.choice, other.shortfall) == ("Dearer", pytest.approx(1000))


@pytest.mark.parametrize(
    ("cost", "action", "rival"),
    [
        (650_000, "never", "building Store now"),
        (600_000, "invest", "not building"),
        (2_000_000, "never", None),
    ],
)
def test_other_price_years_could_reverse_a_close_decision(cost, action, rival):
    result = run(simple(store(cost), (10, 50)))
    assert result.decision_now.action == action
    assert result.npv_now_history_standard_error == pytest.approx(418_283.82)
    assert warned(result, f"in favour of {rival}") if rival else not warned(result, "price years")
    assert "any scenario" not in result.summary


def test_inputs_that_cannot_be_meant_draw_warnings():
    assert warned(run(simple(store(), spread_growth={"mean": 1})), "11-fold")
    assert warned(run(simple(store(), finance={"tax_rate": 0.3})), "nothing is deducted")
    gifts = {"credit": 0.6, "rebate_per_kw": 300}
    assert warned(run(simple(store(incentives=gifts))), "even if it never ran")
    request = simple(store())
    request["price_years"][0]["values"] = [20, 70] * 4380
    request["projects"][0]["storage"]["energy_mwh"] = 1
    assert warned(run(request), "4,380 full cycles")
    request["projects"][0]["storage"]["cycle_cost_per_mwh"] = 5
    assert not warned(run(request), "cycles")


def test_the_example_warns_only_of_its_single_price_year():
    (warning,) = run(example()).warnings
    assert "one price year" in warning
