import numpy as np
import pytest

from tests.oracles import sam
from tests.sites import KIND, californian_home, home, real_record, record, series
from wattworth.schemas.series import synthetic


@pytest.fixture(scope="module")
def californian(api, real_data):
    return api.compute(californian_home(real_data), KIND)


@pytest.fixture(scope="module")
def synthetic_home(api):
    return api.compute(home(), KIND)


def test_the_reference_bills(californian):
    bills = {
        (c["pv_kw"], c["battery_kwh"]): c["annual_bill"] for c in californian["configurations"]
    }
    expected = {(3, 0): 729.54, (3, 4): 350.38, (3, 13.5): 192.65}
    expected |= {(5, 0): 508.83, (5, 4): 136.52, (5, 13.5): -78.16}
    assert bills == pytest.approx(expected, abs=0.01)
    assert californian["baseline_bill"] == pytest.approx(1653.11, abs=0.01)


def test_the_plan_equals_a_staged_investment_built_by_hand(api, californian):
    def component(factor, life, fixed, price, small, large):
        steps = [(None, small, small), (None, large, large), (f"{small}", large, large - small)]
        costs = [
            {"from": old, "to": f"{new}", "cost": fixed + price * by} for old, new, by in steps
        ]
        return {"cost_factor": factor, "lifetime_years": life, "costs": costs}

    def state(each):
        levels = {"pv": each["pv_kw"], "battery": each["battery_kwh"]}
        levels = {part: f"{size:g}" for part, size in levels.items() if size}
        return {"name": each["name"], "levels": levels, "bill_saving": each["bill_saving"]}

    shared = ("factors", "discount_rate", "decision_years", "horizon_years")
    by_hand = {name: home()[name] for name in shared} | {"seed": 1}
    by_hand["components"] = {
        "pv": component("pv", 25, 1565, 1575, 3, 5),
        "battery": component("battery", 10, 2142, 495, 4, 13.5),
    }
    by_hand["states"] = list(map(state, californian["configurations"]))
    by_hand["bill"] = {"annual_kwh": californian["baseline_bill"], "price_per_kwh": 1}
    by_hand["bill"]["factor"] = "electricity"
    expected, plan = api.compute(by_hand), californian["plan"]
    for name in ("value", "upper_bound", "multi_step_frequency", "mean_first_investment_year"):
        assert plan[name] == pytest.approx(expected[name], rel=1e-6)
    for ours, theirs in zip(plan["states"], expected["states"], strict=True):
        assert ours.pop("name") == theirs.pop("name")
        assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "scale"), [("PGE_E20", 1500), ("SCE_GS2_TOU_B_2015", 100), ("multi_tier", 120)]
)
@pytest.mark.parametrize("rule", [{}, {"dgrules": "Net Billing Instantaneous"}])
def test_real_tariffs_agree_with_sam(api, real_data, name, scale, rule):
    tariff, real = real_record(real_data, name) | rule, californian_home(real_data)
    tariff.pop("demandratchetpercentage", None)
    load, pv = (np.array(each["values"]) for each in (real["load"], real["pv"]["output"]))
    start, sizes = f"{sam.MONDAY_YEAR}-01-01T00:00:00-08:00", [scale / 2, 2 * scale]
    offer = {"output": series(pv, start=start), "sizes_kw": sizes}
    load_field = series(load * scale, start=start)
    request = home(offer, None, load=load_field, tariff={"urdb": {"items": [tariff]}})
    result = api.compute(request, KIND)
    for size, ours in zip(
        [0, *sizes], [result["baseline"], *result["configurations"]], strict=True
    ):
        theirs = sam.monthly_bills(tariff, load * scale, pv * size / 6)
        assert ours["annual_bill"] == pytest.approx(theirs.sum(), rel=1e-3)


def test_a_battery_shaves_the_peak_and_never_raises_the_bill(api):
    tariff = {"import_price_per_kwh": 0.12, "demand_charge_per_kw": 15}
    result = api.compute(home({"sizes_kw": [5]}, tariff=tariff), KIND)
    alone, small, large = result["configurations"]
    assert large["demand_charge"] < small["demand_charge"] < 0.6 * alone["demand_charge"]
    assert large["peak_import_kw"] < small["peak_import_kw"] < alone["peak_import_kw"]
    assert large["annual_bill"] < small["annual_bill"] < alone["annual_bill"]
    assert {small["status"], large["status"]} == {"optimal"}


def test_a_credit_that_expires_pulls_the_investment_forward(api):
    def first_year(**credit):
        request = home(tariff={"import_price_per_kwh": 0.25}, investment_credit=credit)
        return api.compute(request, KIND)["plan"]["mean_first_investment_year"]

    assert first_year(rate=0.3, last_year=1) <= 1 < 2 < first_year(rate=0.3) < first_year(rate=0)


def test_nothing_is_bought_and_sold_in_one_step(api):
    tariff = {"import_price_per_kwh": 0.1, "export_price_per_kwh": 0.3}
    battery = {"sizes_kwh": [10], "grid_charging": False}
    result = api.compute(home({"sizes_kw": [0, 5]}, battery, tariff=tariff), KIND)
    load, pv = (np.array(s["values"]) for s in (synthetic.household_load(), synthetic.pv_output(6)))
    net = load - pv * 5 / 6
    alone, idle, both = result["configurations"]
    assert alone["annual_bill"] == pytest.approx(net @ np.where(net > 0, 0.1, 0.3))
    assert idle["annual_bill"] == pytest.approx(0.1 * load.sum())
    assert both["export_kwh"] <= both["pv_kwh"]
    assert any("one way only" in warning for warning in result["warnings"])


def test_the_stated_returns_follow_from_the_stated_cash_flows(synthetic_home):
    of_plan = [year["net"] for year in synthetic_home["cash_flows"]]
    each = [(own, own["net_cash_flows"]) for own in synthetic_home["configurations"]]
    for stated, flows in [(synthetic_home, of_plan), *each]:
        years, running = np.arange(len(flows)), np.cumsum(flows)
        assert flows @ np.exp(-0.05 * years) == pytest.approx(stated["npv"])
        assert flows @ (1 + stated["irr"]) ** -years == pytest.approx(0, abs=1e-6)
        assert np.interp(stated["payback_years"], years, running) == pytest.approx(0, abs=1e-6)
        assert (running[years < stated["payback_years"]] <= 0).all()


def test_a_bills_parts_and_months_add_up(synthetic_home):
    for bill in [synthetic_home["baseline"], *synthetic_home["configurations"]]:
        charges = sum(value for name, value in bill.items() if name.endswith("_charge"))
        assert charges - bill["export_credit"] == pytest.approx(bill["annual_bill"])
        assert sum(bill["monthly_bills"]) == pytest.approx(bill["annual_bill"])


@pytest.mark.parametrize(
    ("urdb", "pointer", "words"),
    [
        (record(1, coincidentratestructure=[[{"rate": 3}]]), "/coincidentschedule", "required"),
        (record(1, newfee="12.5"), "/newfee", "newfee is not modelled"),
        (record(1, dgrules="Barter"), "/dgrules", "Barter"),
        (record([{"rate": 1}, {"rate": 2}]), "/energyratestructure/0/0/max", "above 0"),
        (record(1, energyweekdayschedule=[[1] * 24] * 12), "/energyweekdayschedule/0", "period 1"),
        ({"items": [record(1), record(2)]}, "/items", "holds 2 tariffs"),
        ({"items": [record(1, newfee=1)]}, "/items/0/newfee", "not modelled"),
        ({}, "/energyratestructure", "required"),
    ],
)
def test_a_record_that_cannot_be_billed_is_refused_by_field(api, urdb, pointer, words):
    assert words in api.refusals(home(tariff={"urdb": urdb}), KIND)[f"/tariff/urdb{pointer}"]


@pytest.mark.parametrize(
    ("request_", "pointer", "words"),
    [
        (home(None, None), "/pv", "offer pv with its price"),
        (home(load=synthetic.household_load(year=2022)), "/tariff/import_prices", "2022-01-01"),
        (
            home(None, load=synthetic.household_load(200), tariff={"import_price_per_kwh": 1}),
            "/load",
            "whole year",
        ),
        (home({"sizes_kw": [3, 3.0]}), "/pv/sizes_kw/1", "twice"),
        (home({"tilt_degrees": 20}), "/pv/tilt_degrees", "only goes with weather"),
        (home({"sizes_kw": list(range(1, 31))}), "/battery/sizes_kwh", "limit is 64"),
        (home(tariff={}), "/tariff", "exactly one"),
        (home(horizon_years=5), "/horizon_years", "decision_years"),
        (
            home(investment_credit={"rate": 0.3, "components": ["wind"]}),
            "/investment_credit/components/0",
            "unknown component",
        ),
    ],
)
def test_a_bad_request_is_refused_by_field(api, request_, pointer, words):
    assert words in api.refusals(request_, KIND)[pointer]
