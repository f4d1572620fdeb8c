"""What the money rules promise, on small random requests."""

import math
from random import Random

import pytest

from tests import cases
from tests.oracles import money as oracle
from tests.random_requests import RENEWALS, site, site_as_staged, staged
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.schemas.staged_investment import StagedInvestmentRequest
from wattworth.valuation import evaluate

CENT = 0.01


def draws(staged_count, site_count):
    counts = (staged, staged_count), (site, site_count)
    pairs = [(draw, seed) for draw, count in counts for seed in range(count)]
    return pytest.mark.parametrize(("draw", "seed"), pairs)


def solve(request):
    schema = SitePlanRequest if "load" in request else StagedInvestmentRequest
    return evaluate(schema.model_validate(request))


def plan(request):
    result = solve(request)
    return getattr(result, "plan", result)


def noise(*results):
    return 4 * math.hypot(*(result.standard_error for result in results)) + CENT


@pytest.mark.parametrize(
    "name",
    [
        "refund-credit",
        "refund-bundle",
        "refund-rising-cost",
        "renewal-credit-expired",
        "renewal-never",
        "lag-zero",
        "lag-three",
        "compounding-yearly",
    ],
)
def test_the_oracle_gives_what_was_worked_by_hand(name, advice):
    request, check = advice[name]["request"], advice[name]["checks"][0]
    rigid = oracle.rigid_npv(request, request["states"][0])
    result = {"value": oracle.value(request), "states": [{"rigid_npv": rigid}]}
    assert not cases.failures(result, [check])


@pytest.fixture(scope="module")
def advice():
    return {case["name"]: case for case in cases.load("advice")}


@pytest.mark.parametrize("renewal", [*RENEWALS, None])
@draws(16, 3)
def test_with_no_volatility_the_value_is_the_best_of_every_course(draw, seed, renewal):
    request = draw(Random(f"{seed} {renewal}"), renewal=renewal)
    result, plain = plan(request), site_as_staged(request) if draw is site else request
    rigid = [oracle.rigid_npv(plain, state) for state in plain["states"]]
    assert [state.rigid_npv for state in result.states] == pytest.approx(rigid, abs=CENT)
    assert result.value == pytest.approx(oracle.value(plain), abs=CENT)


@draws(36, 6)
def test_equipment_that_earns_nothing_is_never_bought(draw, seed):
    result = plan(draw(Random(100 + seed), volatile=seed % 3 > 0, earning=False))
    assert (result.decision_now.action, result.never_invest_probability) == ("never", 1)
    assert result.value == pytest.approx(0, abs=1e-6)
    assert max(state.rigid_npv for state in result.states) <= 1e-6


@draws(18, 3)
def test_an_optional_renewal_is_worth_at_least_always_and_never(draw, seed):
    *forced, optional = (plan(draw(Random(200 + seed), seed % 3 > 0, rule)) for rule in RENEWALS)
    for other in forced:
        assert optional.value >= other.value - noise(optional, other)
    for result in (*forced, optional):
        slack = noise(result) + 4 * result.upper_bound_standard_error
        assert result.value <= result.upper_bound + slack


@pytest.mark.parametrize("seed", range(24))
def test_no_freedom_lowers_a_value(seed):
    request = staged(Random(300 + seed), volatile=seed % 3 > 0)
    request["decision_years"] = max(request["decision_years"], 1)
    free = plan(request)
    sooner = plan(request | {"decision_years": request["decision_years"] - 1})
    fewer = [state for state in request["states"] if state["levels"].get("plant") != "large"]
    for bound in (sooner, plan(request | {"states": fewer})):
        assert free.value >= bound.value - noise(free, bound)
    for state in free.states:
        slack = noise(free) + 4 * (state.single_standard_error + state.compound_standard_error)
        assert max(state.rigid_npv, 0) <= state.single_option_value + slack
        assert state.single_option_value <= state.compound_option_value + slack
        assert state.compound_option_value <= free.value + slack


@draws(24, 9)
def test_cash_flows_add_up_to_the_npv(draw, seed):
    request = draw(Random(400 + seed), volatile=seed % 3 > 0)
    result = solve(request)
    assert [row.year for row in result.cash_flows] == list(range(request["horizon_years"] + 1))
    for row in result.cash_flows:
        purposes = row.model_dump(exclude={"year", "net", "discounted"})
        assert sum(purposes.values()) == pytest.approx(row.net, abs=CENT)
        assert row.net * oracle.today(request, row.year) == pytest.approx(row.discounted, abs=CENT)
    npv = result.npv if draw is site else result.value
    assert sum(row.discounted for row in result.cash_flows) == pytest.approx(npv, abs=CENT)
    for built in result.configurations if draw is site else ():
        flows = enumerate(built.net_cash_flows)
        total = sum(flow * oracle.today(request, year) for year, flow in flows)
        assert total == pytest.approx(built.npv, abs=CENT)
