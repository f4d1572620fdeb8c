import numpy as np
import pytest
from pydantic import ValidationError

from tests.oracles.varghese import check_best
from wattworth.schemas.hybrid_sizing import HybridSizingRequest, example
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import synthetic
from wattworth.valuation import evaluate
from wattworth.valuation.engines.hybrid import Credit, best_without_storage
from wattworth.valuation.engines.hybrid.milp import Model
from wattworth.valuation.models.hybrid_sizing.systems import solar_alone, with_battery

COUPLINGS = ["flexible", "prorated", "tight", "standalone"]
UNEQUAL = [(0.6, 1.0), (1.0, 0.6), (0.97, 0.8), (0.75, 0.93)]


def series(values, unit, step=60):
    values = np.asarray(values, float).tolist()
    return {"start": "2023-06-01T00:00:00Z", "step_minutes": step, "unit": unit, "values": values}


def request_for(prices, output, **changes):
    request = example() | {"prices": prices, "technologies": ["VRB"]} | changes
    request["pv"]["output"] = output
    return request


def fortnight(**changes):
    return request_for(synthetic.retail_prices(14), synthetic.pv_output(6, 14), **changes)


def random_request(seed, negative=False, efficiencies=None, **changes):
    random = np.random.default_rng(seed)
    steps, step = int(random.integers(6, 40)), int(random.choice([15, 60]))
    prices = random.uniform(-0.2 if negative else 0.02, 0.5, steps).round(random.choice([1, 4]))
    output = random.uniform(0, 6, steps) * (random.random(steps) < 0.6)
    battery = {
        "name": "own",
        "round_trip_efficiency": float(random.choice([0.6, 0.85, 0.95, 1.0])),
        "lifetime_years": 15,
        "cost_per_kwh": float(random.uniform(50, 2500)),
        "cost_per_kw": float(random.uniform(50, 2500)),
    }
    if efficiencies:
        del battery["round_trip_efficiency"]
        battery["charge_efficiency"], battery["discharge_efficiency"] = efficiencies
    return request_for(
        series(prices, "per_kwh", step),
        series(output, "kw", step),
        technologies=[battery],
        circuit_kw=float(random.choice([2, 5, 33])),
        inverter_sizing=str(random.choice(["with_battery", "separate"])),
        relative_gap=1e-7,
        **changes,
    )


def run(document):
    request = HybridSizingRequest.model_validate(document)
    result = evaluate(request)
    check_best(request, result.model_dump())
    return result


def system_of(document):
    request = HybridSizingRequest.model_validate(document)
    return with_battery(request, solar_alone(request), request.batteries[0])


def refusals(document):
    with pytest.raises(ValidationError) as caught:
        HybridSizingRequest.model_validate(document)
    return {f.pointer: f.message for f in InvalidInput.from_validation(caught.value).faults}


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("payment", [0, 149])
@pytest.mark.parametrize("coupling", COUPLINGS)
def test_fast_equals_the_linear_programme(coupling, payment, negative):
    for seed, efficiencies in enumerate([None] * 8 + UNEQUAL):
        document = random_request(
            seed, negative, efficiencies, coupling=coupling, capacity_payment_per_kw_year=payment
        )
        found, system = run(document).candidates[0], system_of(document)
        slack = 1e-6 * max(abs(found.annual_profit), 1000)
        shares = [0.0]
        if coupling == "prorated":
            # No share beats the one found, and the LP at that share earns the same.
            shares = [min(found.solar_share or 1, 1), 0.75, 0.8, 0.9, 1]
        exact = max(Model(system, [share]).solve().profit for share in shares)
        assert found.annual_profit == pytest.approx(exact, abs=slack), seed
        assert found.profit_bound >= exact - slack / 10
        assert found.optimality_gap <= 1e-6


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_fast_is_never_worse_than_milp_on_its_grid(coupling):
    bumpy = [{"duration_hours": h, "credit": c} for h, c in ((1, 0.1), (2, 0.8), (3, 0.8), (4, 1))]
    for seed, efficiencies in enumerate([None] * 5 + UNEQUAL[2:], 100):
        document = random_request(
            seed,
            negative=seed % 2,
            efficiencies=efficiencies,
            coupling=coupling,
            capacity_payment_per_kw_year=400 * (seed % 3),
            capacity_value_curve=bumpy,
        )
        listed = document | {"duration_hours": [0.5, 1, 2, 4]}
        free, fast, milp = (
            run(each).candidates[0] for each in (document, listed, listed | {"method": "milp"})
        )
        slack = 1e-6 * max(abs(milp.annual_profit), 1000)
        assert milp.status == "optimal"
        assert free.annual_profit >= fast.annual_profit - slack
        assert fast.annual_profit >= milp.annual_profit - slack
        if coupling != "prorated":
            assert fast.annual_profit <= milp.annual_profit + slack
        assert fast.duration_hours is None or round(fast.duration_hours, 6) in (0.5, 1, 2, 4)


@pytest.mark.parametrize("seed", range(10))
def test_the_inverter_alone_equals_the_linear_programme(seed):
    document = random_request(seed, seed % 2, capacity_payment_per_kw_year=149 * (seed % 3))
    plain = solar_alone(HybridSizingRequest.model_validate(document))
    exact = Model(plain, [0.0]).solve().profit
    assert best_without_storage(plain).profit == pytest.approx(exact, rel=1e-8)


def test_a_hand_worked_day():
    """12 h at 0.1 then 12 h at 0.3: a lossless battery fills the 10 kW circuit both ways."""
    battery = {"name": "ideal", "round_trip_efficiency": 1, "lifetime_years": 1}
    battery |= {"cost_per_kwh": 10, "cost_per_kw": 100}
    prices, dark = series([0.1] * 12 + [0.3] * 12, "per_kwh"), series([0] * 24, "kw")
    document = request_for(prices, dark, technologies=[battery], coupling="flexible", circuit_kw=10)
    document["pv"]["cost_per_kw"] = 0
    best = run(document | {"discount_rate": 0.1, "relative_gap": 1e-7}).best
    assert (best.power_kw, best.energy_kwh) == pytest.approx((10, 120), rel=1e-5)
    assert best.annual_profit == pytest.approx(365 * 120 * 0.2 - 1.1 * (1000 + 1200))
    assert best.average_buying_price_per_kwh == pytest.approx(0.1)
    assert best.average_selling_price_per_kwh == pytest.approx(0.3)
    assert best.daily_stored_kwh == pytest.approx(120, rel=1e-5)
    assert best.losses_kwh == 0


@pytest.mark.parametrize("method", ["fast", "milp"])
@pytest.mark.parametrize(("inward", "outward", "energy"), [(0.75, 1, 90), (1, 0.75, 120)])
def test_the_way_that_loses_decides_the_size(method, inward, outward, energy):
    """120 kWh are bought and 90 sold each day. Only what survives charging needs room."""
    battery = {"name": "own", "lifetime_years": 1, "cost_per_kwh": 10, "cost_per_kw": 100}
    battery |= {"charge_efficiency": inward, "discharge_efficiency": outward}
    prices, dark = series([0.1] * 12 + [0.3] * 12, "per_kwh"), series([0] * 24, "kw")
    document = request_for(prices, dark, technologies=[battery], coupling="flexible", circuit_kw=10)
    document["pv"]["cost_per_kw"] = 0
    best = run(document | {"discount_rate": 0.1, "relative_gap": 1e-7, "method": method}).best
    assert (best.power_kw, best.energy_kwh) == pytest.approx((10, energy), rel=1e-5)
    assert best.annual_profit == pytest.approx(365 * (27 - 12) - 1.1 * (1000 + 10 * energy))
    assert best.losses_kwh == pytest.approx(365 * 30, rel=1e-5)


@pytest.mark.parametrize(
    ("coupling", "hours", "power", "own"), [("flexible", 10, 33, 31.4), ("prorated", 1, 74.6, 30.6)]
)
def test_the_batterys_own_capacity_value_is_that_of_table_7(coupling, hours, power, own):
    result = run(
        fortnight(coupling=coupling, duration_hours=[hours], capacity_payment_per_kw_year=149)
    )
    found = [result.metrics()[name] for name in ("power_kw", "battery_capacity_value_kw")]
    assert found == pytest.approx([power, own], abs=0.051)
    assert result.best.capacity_value_kw == pytest.approx(33, abs=0.01)
    assert result.no_storage.battery_capacity_value_kw == 0


@pytest.mark.parametrize(
    ("given", "blamed", "cause"),
    [
        ((), "round_trip", "required"),
        (("charge",), "discharge", "required"),
        (("discharge",), "charge", "required"),
        (("round_trip", "charge"), "round_trip", "not both"),
        (("round_trip", "charge", "discharge"), "round_trip", "not both"),
    ],
)
def test_efficiency_is_given_in_one_way(given, blamed, cause):
    battery = {"name": "own", "lifetime_years": 1, "cost_per_kwh": 10, "cost_per_kw": 100}
    battery |= {f"{way}_efficiency": 0.9 for way in given}
    faults = refusals(fortnight(technologies=[battery]))
    assert cause in faults[f"/technologies/0/{blamed}_efficiency"]


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_flat_price_builds_no_battery(coupling):
    flat = synthetic.retail_prices() | {"values": [0.2] * 8760}
    result = run(example() | {"prices": flat, "coupling": coupling})
    assert result.best.technology == "no storage"
    assert result.best.energy_kwh == 0
    assert all(c.energy_kwh < 0.01 and c.status == "optimal" for c in result.candidates)
    assert "No battery" in result.summary


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_quarter_hours_give_the_same_answer_as_hours(coupling):
    hourly = fortnight(coupling=coupling, relative_gap=1e-7)
    fine = hourly["prices"] | {"step_minutes": 15}
    fine["values"] = np.repeat(fine["values"], 4).tolist()
    coarse, split = run(hourly), run(hourly | {"prices": fine})
    assert len(split.schedule.level_kwh) == 4 * len(coarse.schedule.level_kwh)
    assert split.best.annual_profit == pytest.approx(coarse.best.annual_profit, rel=1e-6)
    assert split.best.energy_kwh == pytest.approx(coarse.best.energy_kwh, rel=0.01)


def test_money_and_power_scale_exactly():
    small = fortnight(technologies=[{"name": "a", "round_trip_efficiency": 0.9}])
    small["technologies"][0] |= {"lifetime_years": 15, "cost_per_kwh": 150, "cost_per_kw": 398}
    large = small | {"circuit_kw": 33e5}
    large["pv"] = small["pv"] | {"nameplate_kw": 6e5}
    large["pv"]["output"] = small["pv"]["output"] | {"scale": 1e5}
    expected = 1e5 * run(small).best.annual_profit
    assert run(large).best.annual_profit == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(("share", "rate"), [(0.749, 0), (0.75, 0.225), (1, 0.3)])
def test_the_prorated_credit(share, rate):
    assert Credit(0.3, 0.75).earned(share) == pytest.approx(rate)


def test_forbid_keeps_each_step_to_one_direction():
    document = random_request(3, True, coupling="prorated", method="milp", duration_hours=[1, 2])
    document["technologies"] = ["ZNBR"]
    allowed, forbidden = run(document), run(document | {"simultaneous": "forbid"})
    assert allowed.best.simultaneous_steps > 0
    assert any("at once" in warning for warning in allowed.warnings)
    assert forbidden.best.simultaneous_steps == 0
    assert forbidden.best.annual_profit <= allowed.best.annual_profit


@pytest.mark.parametrize("method", ["fast", "milp"])
def test_a_search_cut_short_says_so_and_bounds_its_loss(method):
    document = fortnight(method=method, duration_hours=[1, 2, 4, 6])
    result = run(document | {"time_limit_seconds": 1e-6})
    stopped, best = result.candidates[0], run(document | {"method": "fast"}).candidates[0]
    assert stopped.status == "time_limit"
    assert stopped.optimality_gap > 1e-5
    assert stopped.annual_profit <= best.annual_profit <= stopped.profit_bound
    assert any("time limit" in warning and "gap" in warning for warning in result.warnings)


def test_candidates_keep_their_order_and_are_ranked():
    result = run(fortnight(technologies=["Li-ion", "VRB", "ZNBR"], coupling="flexible"))
    assert [c.technology for c in result.candidates] == ["Li-ion", "VRB", "ZNBR"]
    ranked = sorted([*result.candidates, result.no_storage], key=lambda c: -c.annual_profit)
    assert [c.rank for c in ranked] == [1, 2, 3, 4]
    assert result.best == ranked[0]
    assert any("scaled to a year" in warning for warning in result.warnings)


def test_prices_in_the_wrong_unit_are_warned_of():
    document = fortnight()
    document["prices"]["unit"] = "per_mwh"
    assert any("Check the unit" in warning for warning in run(document).warnings)


def test_night_time_noise_counts_as_zero():
    document = fortnight()
    document["pv"]["output"]["values"][0] = -0.01
    result = run(document)
    assert result.best.annual_profit == run(fortnight()).best.annual_profit
    assert any("taken as zero" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("changes", "pointer", "cause"),
    [
        ({"prices": synthetic.retail_prices(13)}, "/pv/output", "the same time"),
        ({"technologies": ["VRB", "VRB"]}, "/technologies/1", "is taken"),
        ({"technologies": ["lithium"]}, "/technologies/0", "Li-ion"),
        ({"simultaneous": "forbid"}, "/simultaneous", "milp"),
        (
            {"capacity_value_curve": [{"duration_hours": h, "credit": 0.5} for h in (2, 1)]},
            "/capacity_value_curve/1",
            "longer duration",
        ),
    ],
)
def test_refusals(changes, pointer, cause):
    assert cause in refusals(fortnight() | changes)[pointer]
