"""Site sizing, against sites small enough to solve by hand, and REopt's formulas for money."""

import numpy as np
import pytest

from tests.sites import series
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.site import Backup
from wattworth.schemas.site_sizing import SiteSizingRequest, example
from wattworth.valuation import evaluate
from wattworth.valuation.engines.meter import Battery, Site
from wattworth.valuation.models.site.backup import steps_lasted
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.tariffs import lay_out
from wattworth.valuation.models.site_sizing.lifecycle import Lifecycle

SUN = series(([0] * 9 + [0.5] * 6 + [0] * 9) * 365)
PV = {"output": SUN, "nameplate_kw": 1, "cost_per_kw": 1000}
BATTERY = {"cost_per_kw": 100, "cost_per_kwh": 2000, "round_trip_efficiency": 1}
MACRS = {"schedule": "macrs_5", "bonus": 0.4, "credit_basis_reduction": 0.5}


def site(pv=(), **changes):
    """A steady kW at 0.30. Each of the first 2 kW of PV saves 3,285 in ten years."""
    request = {
        "load": series([1] * 8760),
        "tariff": {"import_price_per_kwh": 0.3},
        "pv": None if pv is None else PV | dict(pv),
        "years": 10,
        "discount_rate": 0,
        "near_best": False,
    }
    return SiteSizingRequest.model_validate(request | changes)


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_pv_is_bought_until_it_covers_the_load():
    result = evaluate(site(near_best=True))
    assert (result.pv_kw, result.npv) == pytest.approx((2, 4570), rel=2e-4)
    assert result.payback_years == pytest.approx(2000 / 657, rel=1e-3)
    assert sum(r.net / (1 + result.irr) ** r.year for r in result.cash_flows) == pytest.approx(
        0, abs=1e-6
    )
    near = result.near_best.pv_kw
    assert (near.low, near.high) == pytest.approx((2 - 45.7 / 2285, 2 + 45.7 / 1000), abs=5e-3)
    assert result.summary.startswith("Buy 2 kW PV today, for 2,000.")


@pytest.mark.parametrize(("fixed", "kw", "npv"), [(4500, 2, 70), (4600, 0, 0)])
def test_a_fixed_cost_is_weighed_against_buying_nothing(fixed, kw, npv):
    result = evaluate(site({"fixed_cost": fixed}))
    assert (result.pv_kw, result.npv) == pytest.approx((kw, npv), abs=0.01)
    assert result.decision_now.action == ("invest" if kw else "never")


def test_a_battery_with_a_fixed_cost_is_left_out_alone():
    battery = BATTERY | {"cost_per_kwh": 100}
    free, dear = (evaluate(site(battery=battery | {"fixed_cost": f})) for f in (0, 1e5))
    assert free.battery_kwh == pytest.approx(18, rel=0.01)
    assert (dear.pv_kw, dear.battery_kwh, dear.npv) == pytest.approx((2, 0, 4570), rel=2e-4)


def test_existing_pv_is_in_the_baseline_and_outside_the_limits():
    result = evaluate(site({"existing_kw": 1, "max_kw": 0.5, "annual_upkeep_per_kw": 10}))
    assert (result.pv_kw, result.price_now) == pytest.approx((1.5, 500), rel=2e-4)
    assert result.baseline_lifecycle_cost == pytest.approx(26_280 - 3285 + 100)
    assert result.npv == pytest.approx(0.5 * (3285 - 1000 - 100), rel=2e-4)
    assert warns(result, "pv.max_kw")


def test_a_least_size_is_bought_at_a_loss():
    result = evaluate(site({"min_kw": 10, "fixed_cost": 100}))
    assert result.npv == pytest.approx(6570 - 10_100, rel=2e-4)
    assert warns(result, "forced by the least sizes")


def test_a_full_loan_leaves_no_outlay_and_no_rate_of_return():
    result = evaluate(site(finance={"loan": {"share": 1, "rate": 0, "years": 20}}))
    assert (result.outlay_now, result.npv) == pytest.approx((0, 4570), rel=2e-4)
    assert result.irr is None


def test_doubts_about_the_input_lead_the_warnings():
    request = site({"max_kw": 1, "replacement": {"year": 10, "cost_per_kw": 500}})
    result = evaluate(request)
    assert result.warnings[:-1] == request.cautions()
    assert warns(result, "pv.replacement is not counted")
    assert result.npv == pytest.approx(2285, rel=2e-4)


def test_an_export_limit_ends_what_more_pv_can_earn():
    tariff = {"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.2}
    result = evaluate(site(tariff=tariff, export_limit_kw=1))
    assert result.pv_kw == pytest.approx(4, rel=1e-3)
    assert min(result.schedule.meter_kw) >= -1 - 1e-6


def test_an_outage_over_new_years_night_sets_the_battery():
    backup = {"critical_share": 0.5, "outages": [{"start": "2023-12-31T18:00:00Z", "hours": 8}]}
    battery = BATTERY | {"min_level": 0.2}
    result = evaluate(site(None, battery=battery, backup=backup))
    assert (result.battery_kw, result.battery_kwh) == pytest.approx((0.5, 5), rel=5e-3)
    assert result.npv == pytest.approx(-10_050, rel=2e-4)
    with pytest.raises(InvalidInput, match="/backup/outages"):
        evaluate(site(None, battery=battery | {"max_kwh": 4}, backup=backup))


def test_with_nothing_on_offer_the_cost_is_the_bills():
    result = evaluate(site(None, near_best=True, electricity_escalation=0.02))
    assert result.lifecycle_cost == pytest.approx(sum(2628 * 1.02**y for y in range(1, 11)))
    assert (result.npv, result.irr, result.status) == (0, None, "optimal")


def test_the_examples_schedule_adds_up():
    result = evaluate(SiteSizingRequest.model_validate(example() | {"near_best": False}))
    run = {name: np.array(own) for name, own in result.schedule if isinstance(own, list)}
    flow = run["charge_kw"] - run["discharge_kw"]
    meter = run["load_kw"] - run["pv_kw"] + run["curtailed_kw"] + flow
    assert run["meter_kw"] == pytest.approx(meter, abs=1e-7)
    bill = meter.clip(0) @ run["price_per_kwh"] - 0.05 * run["export_kw"].sum()
    assert result.bill.annual_bill == pytest.approx(bill)
    assert run["level_kwh"][-1] == pytest.approx(result.battery_kwh / 2, abs=1e-6)
    assert result.battery_kwh > 0
    assert warns(result, "whole year known")


def test_money_follows_reopts_conventions():
    incentives = {"credit": 0.3, "rebate_per_kw": 350}
    pv = {"cost_per_kw": 2000, "fade_per_year": 0.005, "depreciation": MACRS}
    terms = {"years": 20, "discount_rate": 0.081, "electricity_escalation": 0.026}
    terms["finance"] = {"tax_rate": 0.4}
    money = Lifecycle(site(pv | {"incentives": incentives}, **terms), 1500)
    assert (money.bill_worth / 0.6, money.level) == pytest.approx((12.08980, 0.962062), rel=1e-6)
    assert money.owner.worth(money.parts["pv"].cash(1, 0)) == pytest.approx(-513.125, abs=1e-3)

    incentives |= {"production_per_kwh": 0.05, "production_years": 5}
    money = Lifecycle(site(pv | {"incentives": incentives}, **terms), 1500)
    paid = sum(0.6 * 75 * 0.995 ** (y - 1) / 1.081**y for y in range(1, 6))
    assert money.owner.worth(money.parts["pv"].cash(1, 0)) == pytest.approx(
        paid - 513.125, abs=1e-3
    )


def test_the_searchs_lines_are_the_owners_cash():
    rng, base = np.random.default_rng(0), site(None)

    def maybe(most):
        return float(rng.uniform(0, most) * rng.integers(2))

    for _ in range(60):
        incentives = {"credit": maybe(1), "rebate_share": rng.uniform(0, 1)}
        incentives |= {n: maybe(900) for n in ("rebate_per_kw", "basis_rebate_per_kw")}
        incentives |= {"rebate_per_kwh": maybe(400), "max_rebate": maybe(5000) or None}
        battery = BATTERY | {"cost_per_kw": 700, "cost_per_kwh": 300, "fixed_cost": maybe(2000)}
        battery |= {"incentives": incentives, "depreciation": MACRS}
        battery |= {"annual_upkeep_share": 0.02, "replacement": {"year": 4, "cost_per_kwh": 99}}
        loan = {"share": maybe(1), "rate": 0.04, "years": 15}
        changes = {"battery": battery, "finance": {"tax_rate": maybe(0.6), "loan": loan}}
        request = SiteSizingRequest.model_validate(dict(base) | changes | {"discount_rate": 0.07})
        money = Lifecycle(request, 0)
        for kw, kwh in rng.uniform(0, 1, (10, 2)) ** 3 * 40:
            cost = min((lines @ [1, kw, kwh]).max() for lines in money.lines("battery"))
            cash = money.parts["battery"].cash(kw, kwh)
            assert cost * money.bill_worth == pytest.approx(-money.owner.worth(cash), abs=1e-6)


def test_backup_is_that_of_a_plain_loop():
    rng, request = np.random.default_rng(1), site()
    tariff = lay_out(request.tariff, request.year, Calendar(request.year.load), 1.0, 60)
    load, pv = rng.uniform(0, 4, 8760), np.array(SUN["values"]) * rng.uniform(0, 16, 8760)
    own = Site(tariff, load, pv, Battery(20, 1.97, 0.9, 0.8, min_level=0.1))
    levels = np.append(10, rng.uniform(2, 20, 8760))
    starts, expected = np.r_[0:8760:37, 8750:8760], []
    for start in starts:
        level, lasted = levels[start], 0
        for step in np.arange(start, start + 72) % 8760:
            need = 0.5 * load[step] - pv[step]
            level = level - need / 0.8 if need > 0 else min(level + 0.9 * min(-need, 1.97), 20)
            if need > 1.97 or level < 2:
                break
            lasted += 1
        expected.append(lasted)
    operation = own.run(np.diff(levels))
    assert steps_lasted(own, operation, Backup(), starts, 72).tolist() == expected
    assert len(set(expected)) > 15
