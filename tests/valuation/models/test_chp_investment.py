import csv
import io

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded

from tests.oracles.analytic import CHP_ROWS, check_chp_row, chp_request
from wattworth.schemas.chp_investment import ChpInvestmentRequest, ChpInvestmentResult
from wattworth.schemas.documents import validate
from wattworth.schemas.problems import InvalidInput
from wattworth.service.reports.kinds.chp_investment import content
from wattworth.service.reports.tables import to_csv
from wattworth.valuation.engines.cogeneration import Strategy
from wattworth.valuation.models.chp_investment import evaluate, site_of

PAPER = CHP_ROWS["optimum-sigma0.30"]["inputs"]
BAND = CHP_ROWS["edge-waiting-band"]["inputs"]


def compute(request):
    return evaluate(validate(ChpInvestmentRequest, request)).model_dump()


def random_inputs(seed):
    """Half are near the case with a waiting band, and half near the paper's."""
    random = np.random.default_rng(seed)
    inputs, spread = (BAND, 0.03) if seed % 2 else (PAPER, 0.6)
    varied = {name: value * random.lognormal(0, spread) for name, value in inputs.items()}
    varied["gamma"] = min(varied["gamma"], 0.95 * varied["eps_B"])
    varied["alpha"] = varied["alpha"] or varied["rho"] * random.uniform(-0.6, 0.6)
    varied["sigma"] = min(varied["sigma"], 0.5)
    return varied


def random_site(seed):
    return site_of(validate(ChpInvestmentRequest, chp_request(random_inputs(seed))))


@pytest.mark.parametrize("name", CHP_ROWS)
def test_reference_rows(name):
    check_chp_row(CHP_ROWS[name], compute)


@pytest.mark.parametrize("seed", range(200))
def test_value_matching_smooth_pasting_and_the_order_of_strategies(seed):
    site = random_site(seed)
    best = Strategy(site, "option", "option")
    prices = np.geomspace(1e-4, 0.3, 80)
    for modes in [("bundled", "bundled"), ("option", "bundled"), ("bundled", "option")]:
        other = Strategy(site, *modes)
        assert all(best.value(p) >= other.value(p) * (1 - 1e-12) for p in prices)
    assert all(best.value(p) >= best.payoff(p) * (1 - 1e-12) for p in prices)

    edges = best.entry_price, best.peak_price, best.exchanger_price, *(best.waiting_band or ())
    for edge in filter(None, edges):
        left, middle, right = (best.value(edge * (1 + step)) for step in (-1e-7, 0, 1e-7))
        assert left == pytest.approx(right, rel=1e-4)
        assert middle - left == pytest.approx(right - middle, rel=1e-3, abs=1e-13 * middle)


def stop_or_wait(site, logs, payoff):
    """Solve one optimal stopping problem by finite differences and policy iteration."""
    step = logs[1] - logs[0]
    spread, pull = (
        (site.volatility / step) ** 2 / 2,
        (site.drift - site.volatility**2 / 2) / step / 2,
    )
    down, up, own = spread - pull, spread + pull, 2 * spread + site.discount_rate
    value = payoff = np.maximum(payoff, 0)
    if len(logs) > 500:  # A boundary moves one node a round, so start from a coarser solution.
        value = np.interp(logs, logs[::2], stop_or_wait(site, logs[::2], payoff[::2]))
    while True:
        waits = np.zeros(len(logs), bool)
        waits[1:-1] = (down * value[:-2] + up * value[2:]) / own > payoff[1:-1]
        bands = [
            np.roll(-up / own * waits, 1),
            np.ones(len(logs)),
            np.roll(-down / own * waits, -1),
        ]
        better = solve_banded((1, 1), bands, payoff * ~waits)
        if np.allclose(better, value, rtol=1e-12, atol=1e-6):
            return better
        value = better


@pytest.mark.parametrize("seed", range(1, 9))
def test_values_match_finite_differences(seed):
    site = random_site(seed)
    logs = np.linspace(-22, 16, 5001)
    prices = np.exp(logs)
    upgrades = (stop_or_wait(site, logs, part.npv(prices)) for part in (site.peak, site.exchanger))
    expected = stop_or_wait(site, logs, site.base.npv(prices) + sum(upgrades))
    usual = (prices > 0.002) & (prices < 0.1)
    best = Strategy(site, "option", "option")
    found = [best.value(price) for price in prices[usual]]
    assert found == pytest.approx(expected[usual], rel=1e-3, abs=2e-5 * abs(site.base.fixed))


def present_values(given, price):
    """Each unit's NPV from its yearly cash flows, by the paper's PV_B, PV_P and PV_H."""
    rho, gas, demand = given["rho"], price / (given["rho"] - given["alpha"]), given["D_E"] / 8760
    base = ((given["P"] + demand) / rho - gas * given["eps_B"]) * given["Q_EB"]
    peak = ((given["P"] + 2 * demand) / rho - gas * given["eps_P"]) * given["Q_EP"]
    heat = gas * min(given["Q_H"], given["gamma"] * given["Q_EB"])
    return base - given["I_EB"], peak + given["X_E"] / rho - given["I_EP"], heat - given["I_H"]


def entries(result):
    return result["strategies"] + result["smaller_systems"]


def states(point):
    """The values by the upgrades owned."""
    return {
        frozenset(name.split("_")[1:-1]): value
        for name, value in point.items()
        if name.startswith("base") and value is not None
    }


@pytest.mark.parametrize("seed", range(1, 5))
def test_every_states_curve_matches_finite_differences(seed):
    given, site, logs = random_inputs(seed), random_site(seed), np.linspace(-22, 16, 5001)
    base, peak, heat = present_values(given, np.exp(logs))
    parts = {"peak": peak, "hx": heat}
    options = {unit: stop_or_wait(site, logs, npv) for unit, npv in parts.items()}
    rows = entries(compute(chp_request(given)))
    assert [len(states(row["value_curve"][0])) for row in rows] == [1, 2, 2, 4, 1, 2, 1, 2, 1]
    for row in rows:
        curve, held = row["value_curve"], list(states(row["value_curve"][0]))
        at = np.log([point["gas_price"] for point in curve])
        expected = {
            own: base + sum(parts[u] if u in own else options[u] for u in held[-1]) for own in held
        }
        found = {own: [states(point)[own] for point in curve] for own in held}
        expected[None] = stop_or_wait(site, logs, expected[held[0]])
        found[None] = [point["value"] for point in curve]
        for own, values in expected.items():
            close = pytest.approx(np.interp(at, logs, values), 1e-3, 1e-4 * abs(site.base.fixed))
            assert found[own] == close, (row["name"], own)


@pytest.mark.parametrize("given", [PAPER, BAND, PAPER | {"alpha": 0.02, "sigma": 0.19}])
def test_the_curves_touch_with_one_slope_at_each_marked_threshold(given):
    def point_at(index, price):
        curve = entries(compute(chp_request(given, C0=price)))[index]["value_curve"]
        return next(point for point in curve if "today" in (point["mark"] or ""))

    def gaps(point, mark):
        """What each purchase made at this mark gives up."""
        own = states(point)
        if mark in ("peak", "hx"):
            return [own[held] - own[held | {mark}] for held in own if mark not in held]
        return [point["value"] - next(iter(own.values()))]

    for index, row in enumerate(entries(compute(chp_request(given)))):
        marked = {point["mark"]: point for point in row["value_curve"] if point["mark"]}
        assert marked.pop("today")["value"] == row["value"]
        prices = {"entry": row["entry_price"], "peak": row["peak_price"]}
        prices["hx"] = row["heat_exchanger_price"]
        prices |= {f"band_{end}": price for end, price in (row["waiting_band"] or {}).items()}
        assert {mark: point["gas_price"] for mark, point in marked.items()} == {
            mark: price for mark, price in prices.items() if price
        }
        for mark, point in marked.items():
            assert max(map(abs, gaps(point, mark))) < 1e-3
            # With equal slopes the gap opens as the square of the step; with a kink, in proportion.
            side = -1 if mark in ("hx", "band_high") else 1
            prices = (point["gas_price"] * (1 + side * step) for step in (1e-4, 2e-4))
            near, far = (np.array(gaps(point_at(index, price), mark)) for price in prices)
            assert near.min() > 0
            assert far == pytest.approx(4 * near, rel=0.01)


def test_a_curves_csv_names_its_strategy():
    result = evaluate(validate(ChpInvestmentRequest, chp_request(PAPER)))
    rows = csv.DictReader(io.StringIO(to_csv(result, "strategies.value_curve").decode()))
    today = {row["name"]: float(row["value"]) for row in rows if row["mark"] == "today"}
    assert today == {strategy.name: strategy.value for strategy in result.strategies}


def test_a_result_stored_without_the_curves_still_has_its_report():
    stored = compute(request := chp_request(PAPER))
    new = content(request, ChpInvestmentResult(**stored)).sections
    for row in entries(stored):
        del row["value_curve"]
    old = content(request, ChpInvestmentResult(**stored)).sections
    assert {part.title for part in new} - {part.title for part in old if part} == {
        "Each strategy and its states",
        "Each smaller system and its states",
    }


def test_a_sweep_gets_the_figures_that_the_paper_plots_against_volatility():
    found = evaluate(validate(ChpInvestmentRequest, chp_request(PAPER, sigma=0.19))).metrics()
    assert found["flexibility_value[capacity only, sequential]"] == pytest.approx(10547, abs=1)
    base, peak, _ = present_values(PAPER, found["now_or_never_price[capacity only, direct]"])
    assert base + peak == pytest.approx(0, abs=1e-6)


def test_the_random_sites_include_waiting_bands():
    assert (
        sum(bool(Strategy(random_site(s), "option", "option").waiting_band) for s in range(1, 9))
        > 1
    )


def test_a_free_heat_exchanger_comes_at_once():
    result = compute(chp_request(PAPER, I_H=0))
    assert (result["heat_exchanger_price"], result["bought_at_entry"]) == (0, "base+hx")
    assert result["value"] == pytest.approx(result["strategies"][1]["value"])


def test_the_now_or_never_price_is_eq_12():
    alone = compute(chp_request(PAPER, D_E=0))["smaller_systems"][-1]
    assert alone["now_or_never_price"] == pytest.approx(0.1 / 3.01 - 0.06 * 397500 / 3.01 / 4.38e6)


@pytest.mark.parametrize(("sigma", "gain"), [(0, 941), (0.04, 81924), (0.19, 10547)])
def test_the_gain_from_staging_capacity(sigma, gain):
    staged = compute(chp_request(PAPER, sigma=sigma))["smaller_systems"][1]
    assert staged["flexibility_value"] == pytest.approx(gain, abs=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": 0.06}, "/discount_rate: must be above the gas price's drift"),
        ({"gamma": 3.01}, "/heat_exchanger/heat_per_kwh: must be below"),
        ({"Q_EP": 0}, "/loads/peak_kwh"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InvalidInput, match=message):
        compute(chp_request(PAPER, **changes))


RANGES = {
    "sigma": (0, 5), "alpha": (-1, 1), "rho": (1e-6, 1), "C0": (1e-9, 1e9), "P": (0, 1e9),
    "D_E": (0, 1e12), "X_E": (0, 1e15), "Q_EB": (1e-3, 1e13), "Q_EP": (1e-3, 1e13),
    "Q_H": (0, 1e13), "eps_B": (1e-3, 100), "eps_P": (1e-3, 100), "gamma": (0, 100),
    "I_EB": (0, 1e15), "I_EP": (0, 1e15), "I_H": (0, 1e15),
}  # fmt: skip


@settings(max_examples=600, derandomize=True, deadline=None)
@given(st.fixed_dictionaries({n: st.just(BAND[n]) | st.floats(*r) for n, r in RANGES.items()}))
def test_no_valid_input_gives_nan_or_infinity(inputs):
    assume(inputs["rho"] > inputs["alpha"] and inputs["gamma"] < 0.999 * inputs["eps_B"])
    result = compute(chp_request(inputs))  # A result refuses to hold either.
    assert result["value"] >= result["npv_now"] - 1e-9 * abs(result["npv_now"]) - 1e-6


def test_with_certain_rising_prices_a_bundle_is_bought_as_soon_as_it_breaks_even():
    request = chp_request(PAPER, sigma=0, alpha=0.02)
    for bundle in compute(request)["strategies"][::2]:
        request["gas"]["price_per_kwh"] = bundle["entry_price"]
        assert compute(request)["strategies"][0]["npv_now"] == pytest.approx(0, abs=1e-3)
