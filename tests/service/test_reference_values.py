"""Published and independently computed values, through the API, the queue and a worker."""

from functools import cache, partial

import pytest

from tests.oracles import analytic, fertig, varghese
from tests.real_series import inline
from tests.stack import example
from wattworth.schemas.hybrid_sizing import HybridSizingRequest


def test_hassis_household(api):
    result = api.compute(example())
    assert result["value"] == pytest.approx(8082.1, rel=0.002)
    assert result["standard_error"] <= 2
    assert result["value"] <= result["upper_bound"] <= 1.005 * result["value"]
    assert result["decision_now"] == {"action": "wait", "choice": None}
    column = lambda name: [state[name] for state in result["states"]]  # noqa: E731
    assert column("rigid_npv") == pytest.approx([4570.9, 6212.8, 3029.6, 4318.7, -889.2], abs=0.1)
    single, compound = column("single_option_value"), column("compound_option_value")
    assert single == pytest.approx([5364.3, 7559.2, 5941.9, 7842.3, 6473.2], rel=0.003)
    assert compound == pytest.approx([5364.3, 7559.2, 6119.9, 8081.9, 8082.1], rel=0.003)


def test_hassis_household_as_the_text_describes_it(api):
    request = example(benefit_lag_years=0)
    request["factors"]["electricity"]["drift"] = [{"until_year": 10, "rate": 0.023}, {"rate": 0}]
    result = api.compute(request)
    assert result["value"] == pytest.approx(6157.0, rel=0.002)
    rigid = [state["rigid_npv"] for state in result["states"]]
    assert rigid == pytest.approx([3484.0, 4641.5, 1560.6, 2412.5, -2945.0], abs=0.1)


def test_hassis_own_method(api):
    result = api.compute(example(method="clsm"))
    assert result["value"] == pytest.approx(7851, rel=0.05)
    assert any("hindsight" in warning for warning in result["warnings"])


@pytest.fixture(scope="module")
def uploaded(api, real_data):
    @cache
    def upload(name, unit, timezone):
        return api.upload((real_data / "series" / name).read_bytes(), unit=unit, timezone=timezone)

    return upload


@pytest.fixture(scope="module")
def german(uploaded):
    return lambda name, scale: uploaded(name, fertig.UNIT, fertig.TIMEZONE) | {"scale": scale}


@pytest.mark.parametrize(("simultaneous", "revenue"), [("allow", 72133.527), ("forbid", 71976.794)])
def test_a_battery_on_german_prices(api, uploaded, simultaneous, revenue):
    storage = {"charge_mw": 1, "discharge_mw": 1, "energy_mwh": 2}
    storage |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "initial_level": 0.5}
    prices = uploaded("de-2023.csv", "per_mwh", "Europe/Berlin")
    result = api.compute(
        {"prices": prices, "storage": storage, "simultaneous": simultaneous}, "dispatch"
    )
    assert result["revenue"] == pytest.approx(revenue, abs=0.001)
    assert len(result["monthly"]) == 12


@pytest.mark.parametrize(("size", "revenue"), [(480, 21.60e6), (2400, 108.76e6)])
def test_pumped_hydro_with_rolling_foresight(api, german, size, revenue):
    request = {
        "prices": german("de-2005.csv", 1),
        "storage": fertig.paper_projects([size])[0]["storage"],
        "foresight": {"mode": "rolling", "known_hours": 24, "horizon_hours": 168},
        "simultaneous": "allow",
    }
    assert api.compute(request, "dispatch")["revenue"] == pytest.approx(revenue, rel=0.005)


@pytest.fixture(scope="module")
def californian(uploaded):
    return lambda name, scale=1: (
        uploaded(*varghese.FILES[name], varghese.TIMEZONE) | {"scale": scale}
    )


@pytest.mark.parametrize("row", varghese.ROWS, ids=lambda row: "-".join(map(str, row[:4])))
def test_vargheses_cases(api, californian, real_data, row):
    prices, scale, coupling, payment, profit, power, energy = row
    choices = {"coupling": coupling, "capacity_payment_per_kw_year": payment}
    request = varghese.paper_request(californian(prices, scale), californian("pv"), **choices)
    result = api.compute(request, "hybrid-sizing")
    found = result["candidates"][0]
    assert found["annual_profit"] == pytest.approx(profit, rel=0.0005, abs=1)
    assert (found["power_kw"], found["energy_kwh"]) == pytest.approx((power, energy), 0.05, 0.05)
    assert found["optimality_gap"] <= 1e-5

    def read(name, scale=1):
        file, unit = varghese.FILES[name]
        return inline(real_data / "series" / file, unit, varghese.TIMEZONE, scale)

    request = varghese.paper_request(read(prices, scale), read("pv"), **choices)
    varghese.check_best(HybridSizingRequest.model_validate(request), result)


def test_vargheses_technologies(api, californian):
    names = list(varghese.TECHNOLOGIES)
    request = varghese.paper_request(
        californian("wholesale", 10), californian("pv"), technologies=names
    )
    result = api.compute(request, "hybrid-sizing")
    found = {each["technology"]: each["annual_profit"] for each in result["candidates"]}
    assert found == pytest.approx(varghese.TECHNOLOGIES, rel=0.0005, abs=1)
    assert result["best"]["technology"] == "VRB"


@pytest.mark.parametrize("name", analytic.CHP_ROWS)
def test_siddiqui_and_maribus_rows(api, name):
    analytic.check_chp_row(analytic.CHP_ROWS[name], partial(api.compute, kind="chp-investment"))


@pytest.mark.parametrize("name", analytic.BUFFER_ROWS)
def test_castellinis_rows(api, name):
    compute = partial(api.compute, kind="buffer-sizing")
    analytic.check_buffer_row(analytic.BUFFER_ROWS[name], compute)
