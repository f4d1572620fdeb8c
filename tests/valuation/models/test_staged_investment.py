import collections
import itertools
import math

import numpy as np
import pytest
import scipy.stats

from wattworth.schemas.staged_investment import StagedInvestmentRequest, example
from wattworth.valuation.models.staged_investment import evaluate


def run(request, **changes):
    return evaluate(StagedInvestmentRequest.model_validate(request | changes))


def household(costs=1.0, bill=1.0, volatility=None):
    request = example() | {"paths": 5000}
    request["bill"]["annual_kwh"] *= bill
    for component in request["components"].values():
        for entry in component["costs"]:
            entry["cost"] *= costs
    if volatility is not None:
        for factor in request["factors"].values():
            factor["volatility"] = volatility
    return request


def plant(volatility=0.2, cost=1000, **changes):
    """Pays `cost` once, with no renewal or refund if bought today, for 100 a year."""
    costs = [{"to": "built", "cost": cost}]
    return {
        "discount_rate": 0.05,
        "decision_years": 5,
        "horizon_years": 20,
        "factors": {"power": {"process": "gbm", "drift": 0.02, "volatility": volatility}},
        "components": {"plant": {"cost_factor": "fixed", "lifetime_years": 20, "costs": costs}},
        "states": [
            {"name": "On", "levels": {"plant": "built"}, "annual_cash_flows": {"power": 100}}
        ],
    } | changes


def plant_npv(year, price=1.0):
    """Discounted to today, with the power price in `year` given."""
    income = sum(100 * price * math.exp(0.02 * (y - year) - 0.05 * y) for y in range(year + 1, 21))
    return income - 1000 * math.exp(-0.05 * year) + 1000 * year / 20 * math.exp(-1)


def column(result, field):
    return [getattr(state, field) for state in result.states]


@pytest.fixture(scope="module")
def paper():
    return run(example(), paths=50_000, seed=1)


@pytest.fixture(scope="module")
def clsm():
    return run(example(), paths=50_000, seed=1, method="clsm")


def test_the_household_is_bracketed_around_its_exact_value(paper):
    assert paper.value == pytest.approx(8082.1, rel=0.002)
    assert 0 < paper.standard_error <= 2
    assert 8082.1 <= paper.upper_bound <= 1.005 * paper.value
    assert (paper.decision_now.action, paper.warnings) == ("wait", [])
    assert paper.summary.startswith("Wait.")


def test_each_state_matches_its_exact_values(paper):
    rigid = [4570.9, 6212.8, 3029.6, 4318.7, -889.2]
    single = [5364.3, 7559.2, 5941.9, 7842.3, 6473.2]
    compound = [5364.3, 7559.2, 6119.9, 8081.9, 8082.1]
    assert column(paper, "rigid_npv") == pytest.approx(rigid, abs=0.1)
    assert column(paper, "single_option_value") == pytest.approx(single, rel=0.003)
    assert column(paper, "compound_option_value") == pytest.approx(compound, rel=0.003)
    assert column(paper, "single_flexibility") == pytest.approx(np.subtract(single, rigid), abs=5)
    assert column(paper, "compound_flexibility") == pytest.approx(
        np.subtract(compound, rigid), abs=5
    )


def test_the_paper_as_written():
    request = example()
    request["factors"]["electricity"]["drift"] = [{"until_year": 10, "rate": 0.023}, {"rate": 0}]
    result = run(request, benefit_lag_years=0)
    rigid = [3484.0, 4641.5, 1560.6, 2412.5, -2945.0]
    assert column(result, "rigid_npv") == pytest.approx(rigid, abs=0.1)
    assert result.value == pytest.approx(6157.0, rel=0.002)


def test_clsm_is_near_the_paper_and_owns_up_to_hindsight(clsm):
    assert clsm.value == pytest.approx(7851, rel=0.05)
    assert "hindsight" in clsm.warnings[0]
    assert (clsm.upper_bound, clsm.triggers) == (None, [])
    assert clsm.states[-1].compound_option_value == pytest.approx(clsm.value)


@pytest.mark.parametrize("method", ["paper", "clsm"])
def test_the_tables_add_up(method, request):
    result = request.getfixturevalue(method)
    routes, investing = result.routes, pytest.approx(1 - result.never_invest_probability)
    assert sum(route.frequency for route in routes) == investing
    assert sum(column(result, "terminal_frequency")) == investing
    assert sum(year.probability for year in result.first_investment_by_year) == investing
    assert sum(move.frequency for move in result.transitions if not move.from_state) == investing
    staged = sum(route.frequency for route in routes if len(route.states) > 1)
    assert result.multi_step_frequency == pytest.approx(staged)
    assert sum(r.frequency * r.mean_npv for r in routes) == pytest.approx(result.value, rel=0.01)
    assert all(np.all(np.diff(route.median_years) >= 1) for route in routes)
    assert np.all(np.diff(list(result.npv_quantiles.model_dump().values())) > 0)


@pytest.mark.parametrize("method", ["optimal", "clsm"])
def test_the_seed_fixes_the_result(method):
    first, again, other = (run(household(), method=method, seed=seed) for seed in (7, 7, 8))
    assert first == again
    assert first.value != other.value


@pytest.mark.parametrize("method", ["optimal", "clsm"])
def test_a_worthless_option_is_worth_exactly_nothing(method):
    result = run(plant(0.1, cost=150_000), method=method)
    assert (result.value, result.never_invest_probability, result.routes) == (0, 1, [])
    assert (result.decision_now.action, result.mean_first_investment_year) == ("never", None)
    assert column(result, "single_option_value") == column(result, "compound_option_value") == [0]


def test_value_scales_with_money():
    small, large = run(household()), run(household(costs=1e6, bill=1e6))
    assert large.value == pytest.approx(1e6 * small.value, rel=1e-9)
    assert large.upper_bound == pytest.approx(1e6 * small.upper_bound, rel=1e-9)
    assert large.transitions == small.transitions


def test_zero_volatility_gives_the_deterministic_optimum():
    request = plant(0)
    request["states"][0]["annual_cash_flows"]["power"] = 67.5
    npvs = [plant_npv(year, 0.675 * math.exp(0.02 * year)) for year in range(6)]
    result = run(request)
    assert (result.value, result.upper_bound) == pytest.approx((max(npvs),) * 2, rel=1e-9)
    assert (result.standard_error, result.triggers) == (0, [])
    assert 0 < result.mean_first_investment_year == np.argmax(npvs)


def test_the_last_years_trigger_is_the_break_even_price():
    triggers = run(plant()).triggers
    assert [(t.year, t.direction, t.state, t.target_state) for t in triggers] == [
        (year, "above", None, "On") for year in range(1, 6)
    ]
    assert plant_npv(5, triggers[-1].level) == pytest.approx(0, abs=0.5)
    assert all(plant_npv(t.year, t.level) > 50 for t in triggers[:-1])


def test_quantiles_show_the_risk_that_remains_after_buying():
    result = run(plant(decision_years=0))
    assert (result.decision_now.action, result.decision_now.choice) == ("invest", "On")
    assert (result.value, result.standard_error) == (pytest.approx(plant_npv(0)), 0)
    shocks = np.random.default_rng(0).normal(0.02 - 0.02 - 0.05, 0.2, (100_000, 20))
    plain = np.percentile(100 * np.exp(shocks.cumsum(axis=1)).sum(axis=1), [5, 25, 50, 75, 95])
    quantiles = np.array(list(result.npv_quantiles.model_dump().values()))
    np.testing.assert_allclose(quantiles + 1000, plain, rtol=0.04)


@pytest.mark.parametrize("seed", range(12))
def test_any_value_lies_between_acting_now_and_the_upper_bound(seed):
    random = np.random.default_rng(seed)
    request = household(bill=10 ** random.uniform(-1, 1), volatility=random.uniform(0, 0.6))
    rate = 0 if seed % 3 == 0 else random.uniform(0, 0.2)
    result = run(request, discount_rate=rate, decision_years=seed, seed=seed)
    assert max(0, *column(result, "rigid_npv")) <= result.value <= result.upper_bound
    assert result.upper_bound <= 1.02 * result.value + 10
    for state in result.states:
        assert max(state.rigid_npv, 0) <= state.single_option_value <= state.compound_option_value


def test_eight_factors_value_separate_projects_as_their_sum():
    def projects(indices):
        chosen = [c for n in indices for c in itertools.combinations(indices, indices.index(n) + 1)]
        costs = [{"to": "built", "cost": 1000}]
        return plant(
            paths=4000,
            factors={
                f"{name} {n}": {"process": "gbm", "drift": drift, "volatility": 0.15}
                for n in indices
                for name, drift in [("power", 0.01), ("cost", -0.04)]
            },
            components={
                str(n): {"cost_factor": f"cost {n}", "lifetime_years": 20, "costs": costs}
                for n in indices
            },
            states=[
                {
                    "name": str(owned),
                    "levels": {str(n): "built" for n in owned},
                    "annual_cash_flows": {f"power {n}": 80 for n in owned},
                }
                for owned in chosen
            ],
        )

    one, four = run(projects([0])), run(projects([0, 1, 2, 3]))
    assert four.value == pytest.approx(4 * one.value, rel=0.005)
    assert 4 * one.value <= four.upper_bound <= 1.02 * four.value


def test_a_wide_bracket_is_flagged(monkeypatch):
    monkeypatch.setattr("wattworth.valuation.engines.regression.policy._hinges_for", lambda _: 3)
    assert "bracket is wide" in run(household(volatility=0.3)).warnings[0]


@pytest.mark.parametrize("method", ["optimal", "clsm"])
def test_progress_only_rises(method):
    shares = []
    evaluate(
        StagedInvestmentRequest.model_validate(household() | {"method": method}), shares.append
    )
    assert np.diff(shares).min() > -1e-12
    assert (len(shares) > 20, shares[-1]) == (True, 1)


def test_every_route_is_listed_as_in_tables_2_and_6(paper):
    routes = {tuple(route.states): route.frequency for route in paper.possible_routes}
    assert len(routes) == paper.possible_route_count == 23
    assert column(paper, "route_count") == [1, 3, 3, 11, 23]
    assert routes["Pmin", "Pmin+Bmin", "Pmax+Bmin", "Pmax+Bmax"] == 0
    taken = {tuple(route.states): route.frequency for route in paper.routes}
    assert {route: share for route, share in routes.items() if share} == taken


def test_of_very_many_routes_the_shortest_are_listed():
    levels = [str(level) for level in range(12)]
    costs = [{"from": a, "to": b, "cost": 1} for a, b in itertools.combinations([None, *levels], 2)]
    part = {"cost_factor": "fixed", "lifetime_years": 40, "costs": costs}
    states = [{"name": level, "levels": {"part": level}} for level in levels]
    result = run(example(), components={"part": part}, states=states, decision_years=11, paths=1000)
    assert result.possible_route_count == 2**12 - 1
    lengths = collections.Counter(len(route.states) for route in result.possible_routes)
    assert lengths == {1: 12, 2: 66, 3: 220, 4: 495, 5: 1000 - 793}


def test_a_prices_quantiles_are_those_of_its_lognormal(paper):
    (row,) = (r for r in paper.factor_quantiles if (r.factor, r.year) == ("electricity", 9))
    spread = 0.082 * 3
    price = scipy.stats.lognorm(spread, scale=np.exp(0.023 * 9 - spread**2 / 2))
    expected = [price.mean(), *price.ppf([0.05, 0.25, 0.5, 0.75, 0.95])]
    assert [row.mean, row.p5, row.p25, row.p50, row.p75, row.p95] == pytest.approx(expected)
