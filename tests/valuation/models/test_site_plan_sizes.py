"""A site plan that picks its sizes, and how its equipment runs."""

import numpy as np
import pytest
from pydantic import ValidationError

from tests.sites import californian_home, home, series
from wattworth.schemas.site_plan import SitePlanRequest, SitePlanResult
from wattworth.schemas.sweep import SweepRequest
from wattworth.service.reports.kinds.site_plan import content
from wattworth.service.reports.tables import to_csv
from wattworth.valuation import evaluate
from wattworth.valuation.models.site_plan.picking import orderable

CERTAIN = {"electricity": {"process": "gbm", "drift": 0, "volatility": 0}}
NOW = {"factors": CERTAIN, "decision_years": 0, "horizon_years": 10, "discount_rate": 0}
FLAT = NOW | {"load": series([3] * 8760), "tariff": {"import_price_per_kwh": 0.3}}
# Each kW makes 0.75 kW for six hours a day, so 4 kW just cover the load, and save 1,971 a year.
SUN = {"output": series(([0] * 9 + [3] * 6 + [0] * 9) * 365), "nameplate_kw": 4}
PV = SUN | {"sizes_kw": None, "cost_per_kw": 1000, "fixed_cost": 0, "lifetime_years": 10}
BATTERY = {"sizes_kwh": None, "cost_per_kwh": 100, "fixed_cost": 0, "round_trip_efficiency": 1}


def plan(*equipment, **changes):
    return evaluate(SitePlanRequest.model_validate(home(*equipment, **changes)))


def test_pv_is_sized_to_the_load_by_hand():
    result = plan(PV, None, **FLAT)
    assert (result.recommended, result.picked.sizes_kwh) == ("4 kW PV", None)
    assert result.npv == pytest.approx(19_710 - 4000)
    assert plan(PV | {"existing_kw": 1}, None, **FLAT).recommended == "3 kW PV"
    assert max(plan(PV | {"max_kw": 2.345}, None, **FLAT).picked.sizes_kw) == 2.345


def test_both_are_sized_to_carry_the_night_by_hand():
    result = plan(PV, BATTERY | {"initial_level": 0.5}, **FLAT)
    assert result.recommended == "16 kW PV + 54 kWh battery"
    assert 4 in result.picked.sizes_kw
    assert [chance.probability for chance in result.backup[:1]] == [pytest.approx(1, abs=0.05)]


def test_existing_pv_with_no_price_gets_only_a_battery():
    pv = SUN | {"existing_kw": 8, "sizes_kw": None, "cost_per_kw": None}
    result = plan(pv, BATTERY | {"initial_level": 0}, **FLAT)
    assert (result.recommended, result.picked.sizes_kw) == ("18 kWh battery", None)


def test_a_size_that_pays_without_end_names_its_limit():
    paid = FLAT | {"tariff": {"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.2}}
    assert "pv.max_kw" in plan(PV, None, **paid).warnings[0]
    limited = plan(PV, None, **paid, export_limit_kw=72)
    assert (limited.recommended, limited.warnings) == ("100 kW PV", [])


def test_picks_under_a_bill_that_is_not_convex_are_called_rough():
    tariff = {"import_price_per_kwh": 0.1, "export_price_per_kwh": 0.2}
    result = plan(None, {"sizes_kwh": None}, tariff=tariff, decision_years=0)
    assert any("battery.sizes_kwh" in own or "max_kwh" in own for own in result.warnings)


def test_a_stepping_stone_is_picked_while_prices_fall():
    # The second 4 kW only export, for 164 a year each: worth it today, but better bought later.
    factors = CERTAIN | {"pv": {"process": "gbm", "drift": -0.3, "volatility": 0}}
    tariff = {"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.1}
    terms = FLAT | {"factors": factors, "tariff": tariff, "decision_years": 3}
    result = plan(PV | {"max_kw": 8}, None, **terms)
    assert result.decision_now.choice == "4 kW PV"
    assert 8 in result.picked.sizes_kw


def test_what_never_pays_is_still_shown():
    result = plan(PV | {"cost_per_kw": 9000}, BATTERY | {"cost_per_kwh": 9000}, **FLAT)
    assert (result.decision_now.action, result.recommended) == ("never", None)
    assert result.configurations
    assert result.schedule.meter_kw == [3] * 8760


def test_picked_sizes_keep_to_the_limit_on_states():
    request = home({"sizes_kw": list(range(1, 22))}, {"sizes_kwh": None})
    assert SitePlanRequest.model_validate(request).most_picked() == {"battery": 2}


@pytest.mark.parametrize(
    ("size", "most", "rounded"),
    [(4.26, 9, 4.3), (10.6, 99, 10.5), (433.9, 999, 430), (4.26, 4.28, 4.2), (7.777, 7.777, 7.777)],
)
def test_sizes_are_rounded_within_their_limit(size, most, rounded):
    assert orderable(size, most) == rounded


def test_picked_sizes_are_worth_as_much_as_a_grid(real_data):
    request = californian_home(real_data, range(4, 11), range(6, 19, 4))
    request |= {"paths": 1000, "decision_years": 2}
    grid = evaluate(SitePlanRequest.model_validate(request))
    request["pv"] |= {"sizes_kw": None, "max_kw": 10}
    request["battery"] |= {"sizes_kwh": None}
    assert evaluate(SitePlanRequest.model_validate(request)).npv >= 0.99 * grid.npv > 0


def test_a_price_per_kw_counts_like_its_share_of_each_kwh():
    by_kw = {"cost_per_kwh": 300, "cost_per_kw": 400, "annual_upkeep_per_kw": 10}
    by_kw |= {"incentives": {"rebate_per_kw": 100}}
    by_kwh = {"annual_upkeep_per_kwh": 5, "incentives": {"rebate_per_kwh": 50}}
    first, second = (plan(None, own, decision_years=0).configurations[0] for own in (by_kw, by_kwh))
    assert first.net_cash_flows == pytest.approx(second.net_cash_flows)
    assert first.battery_kw == 2.5


def test_the_schedule_keeps_every_rule_and_gives_the_bill():
    battery = {"sizes_kwh": [10], "round_trip_efficiency": None, "cost_per_kwh": 100}
    battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "fixed_cost": 0}
    battery |= {"min_level": 0.2, "initial_level": 1, "final_level": "free"}
    result = plan(PV | {"sizes_kw": [10]}, battery, **FLAT, export_limit_kw=1)
    steps = {name: np.array(own) for name, own in result.schedule if isinstance(own, list)}
    built = result.configurations[1]
    assert result.recommended == built.name
    change = 0.9 * steps["charge_kw"] - steps["discharge_kw"] / 0.8
    assert 10 + change.cumsum() == pytest.approx(steps["level_kwh"], abs=1e-4)
    assert (steps["level_kwh"].min(), steps["level_kwh"][-1]) == pytest.approx((2, 2), abs=0.3)
    assert steps["export_kw"].max() <= 1 + 1e-9
    assert 0.3 * np.maximum(steps["meter_kw"], 0).sum() == pytest.approx(built.annual_bill)
    assert steps["curtailed_kw"].sum() == pytest.approx(built.curtailed_kwh)
    assert result.configurations[0].self_consumption == pytest.approx(3 / 7.5)
    assert to_csv(result, "schedule").count(b"\n") == 8761


def test_a_result_stored_without_the_newer_fields_is_still_shown():
    result = plan(PV, None, **FLAT)
    newer = {"picked", "recommended", "backup", "schedule"}
    old = SitePlanResult.model_validate_json(result.model_dump_json(exclude=newer))
    assert len(content({}, old).sections) == len(content({}, result).sections) - 3
    assert to_csv(old, "schedule") == b"start\r\n"


@pytest.mark.parametrize(("given", "kept"), [({}, False), ({"include_schedule": True}, True)])
def test_a_sweep_keeps_schedules_only_if_asked(given, kept):
    vary = [{"name": "rate", "paths": ["/discount_rate"], "values": [0.01]}]
    request = home(PV, None, **FLAT) | given
    sweep = SweepRequest.model_validate({"kind": "site-plan", "request": request, "vary": vary})
    assert [bool(evaluate(case).schedule) for case in sweep.requests()] == [kept] * 2


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (home(backup={"outages": []}), "site-sizing"),
        (home({"max_kw": 4}), "the size 5 is beyond it"),
        (home({}, {"max_kw": 4}), "the size 10 is beyond it"),
        (home({"sizes_kw": None, "cost_per_kw": None, "existing_kw": 1, "max_kw": 4}), "required"),
    ],
)
def test_what_cannot_take_effect_is_refused(request_, words):
    with pytest.raises(ValidationError, match=words):
        SitePlanRequest.model_validate(request_)
