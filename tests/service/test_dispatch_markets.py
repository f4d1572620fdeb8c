import csv
import io

import numpy as np
import pytest

from tests.merchant_cases import CASES, request_of
from wattworth.schemas.dispatch import DispatchRequest, DispatchResult, example
from wattworth.schemas.problems import InvalidInput
from wattworth.service.reports.kinds.dispatch import content
from wattworth.valuation import evaluate

DAY_AHEAD = {"mode": "day_ahead"}
WEEK = example()["prices"]


def series(values, **changes):
    return WEEK | {"values": list(map(float, values))} | changes


def product(**changes):
    prices = series(np.random.default_rng(1).uniform(2, 20, 168))
    own = {"name": "fcr", "direction": "both", "prices": prices, "hold_hours": 0.5}
    return own | {"block_hours": 4, "deployed_share": 0.05} | changes


def body(*reserves, storage=None, **changes):
    plant = example()["storage"] | (storage or {})
    return (
        example()
        | {"reserves": list(reserves), "storage": plant, "simultaneous": "allow"}
        | changes
    )


def run(*reserves, **changes):
    return evaluate(DispatchRequest.model_validate(body(*reserves, **changes)))


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("name", CASES)
def test_reference_revenues(api, real_data, name):
    case, result = CASES[name], api.compute(request_of(name, real_data), "dispatch")
    revenue, parts = case["revenue"], result["revenue_by_product"]
    assert result["revenue"] == pytest.approx(revenue, rel=1e-6)
    assert parts == pytest.approx(case["revenue_by_product"], abs=0.01 * revenue)
    assert sum(parts.values()) == pytest.approx(revenue)
    assert sum(month["revenue"] for month in result["monthly"]) == pytest.approx(revenue)
    assert result["share_of_perfect_foresight"] == 1
    if value := case.get("value_of_one_more_cycle"):
        assert result["value_of_one_more_cycle"] == pytest.approx(value, rel=0.01)
        assert result["cycles"] == pytest.approx(366, rel=1e-5)
    assert not any("per block" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("de-2024-2h-energy", 0.907),
        ("ercot-2024-2h-energy", 0.9312),
        ("ercot-2024-2h-reserves", 0.8842),
    ],
)
def test_day_ahead_shares(api, real_data, name, share):
    result = api.compute(request_of(name, real_data) | {"foresight": DAY_AHEAD}, "dispatch")
    assert result["share_of_perfect_foresight"] == pytest.approx(share, abs=0.01)
    assert result["perfect_foresight_revenue"] == pytest.approx(CASES[name]["revenue"])


def test_a_days_prices_change_no_plan_until_the_next_day():
    factor = np.where(np.arange(168) // 24 == 3, np.linspace(-3, 9, 168) ** 3, 1)
    plans = []
    for scale in (1, factor):
        own = product(prices=series(scale * np.array(product()["prices"]["values"])))
        prices, storage = series(scale * np.array(WEEK["values"])), {"max_cycles_per_year": 365}
        plan = run(own, prices=prices, storage=storage, foresight=DAY_AHEAD).schedule
        plans.append(np.array([plan.charge_mw, plan.discharge_mw, plan.reserve_mw["fcr"]]))
    assert np.array_equal(plans[0][:, :96], plans[1][:, :96])
    assert not np.allclose(plans[0][:, 96:], plans[1][:, 96:])


def test_a_yearly_limit_on_cycles_is_no_daily_one():
    prices = series([0, 0, 100, 100] * 2 + [50] * 40)
    storage = {"initial_level": 0, "final_level": 0, "max_cycles_per_year": 365}
    storage |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    result = run(prices=prices, storage=storage)
    assert (result.revenue, result.cycles) == pytest.approx((400, 2))


def test_called_energy_leaves_the_store_and_counts_as_cycles():
    storage = {"charge_efficiency": 1, "discharge_efficiency": 1, "cycle_cost_per_mwh": 1}
    own = product(prices=series([10] * 168), deployed_share=0.1)
    result = run(own, prices=series([50] * 168), storage=storage)
    assert result.schedule.level_mwh == pytest.approx([1] * 168)
    assert (result.cycles, result.mean_reserve_mw["fcr"]) == pytest.approx((8.4, 1))
    assert result.revenue_by_product == pytest.approx(
        {"energy": 0, "wear": -16.8, "fcr": 1680}, abs=1e-6
    )
    assert warned(result, "saturate")
    assert warned(result, "not unique")
    assert warned(run(product(deployed_share=0)), "never called")


def test_prices_per_block_are_doubted():
    assert warned(run(product(prices=series([64] * 168))), "per block")
    assert not warned(run(product(prices=series([64] * 168, scale=0.25))), "per block")


@pytest.mark.parametrize(("hours", "firsts"), [(1, list(range(25))), (4, [0, 5, 9, 13, 17, 21])])
def test_blocks_follow_the_clock_through_the_autumn_change(hours, firsts):
    day = series([50] * 25, start="2024-10-27T00:00:00+02:00", timezone="Europe/Berlin")
    request = DispatchRequest.model_validate(
        body(product(prices=day, block_hours=hours), prices=day)
    )
    blocks = request.reserves[0].blocks_on(request.prices.data)
    assert np.unique(blocks, return_index=True)[1].tolist() == firsts


def test_finer_and_longer_reserve_prices_are_averaged_and_cut():
    hourly = np.array(product()["prices"]["values"])
    fine = [*(hourly[:, None] + [-1, 1]).ravel(), 999, 999]
    result = run(product(prices=series(fine, step_minutes=30)))
    assert result.schedule.reserve_price_per_mwh["fcr"] == pytest.approx(hourly)
    assert result.revenue == pytest.approx(run(product()).revenue)


@pytest.mark.parametrize("mode", ["perfect", "rolling", "day_ahead"])
def test_mixed_blocks_one_way_can_deliver_what_they_sold(mode):
    up = product(name="up", direction="up", block_hours=1, hold_hours=1)
    result = run(
        product(), up, simultaneous="forbid", foresight={"mode": mode}, time_limit_seconds=1
    )
    plan = result.schedule
    both, up = (np.array(plan.reserve_mw[name]) for name in ("fcr", "up"))
    assert result.simultaneous_steps == 0
    assert min(both.max(), up.max()) > 0
    assert np.ptp(both.reshape(-1, 4), axis=1).max() < 1e-6
    assert (np.subtract(plan.discharge_mw, plan.charge_mw) + both + up).max() < 1 + 1e-6
    assert (plan.level_mwh - (0.5 * both + up) / 0.95).min() > -1e-6


@pytest.mark.parametrize(
    ("request_body", "pointer"),
    [
        (body(product(name="Energy")), "/reserves/0/name"),
        (body(product(), product()), "/reserves/1/name"),
        (body(product(block_hours=5)), "/reserves/0/block_hours"),
        (body(product(block_hours=0.5)), "/reserves/0/block_hours"),
        (body(product(prices=series([1] * 100))), "/reserves/0/prices"),
        (body(storage={"final_level": 0, "max_cycles_per_year": 1}), "/storage/final_level"),
        (body(storage={"energy_mwh": 900, "self_discharge_per_day": 0.5}), "/storage/final_level"),
        (body(foresight=DAY_AHEAD | {"known_hours": 12}), "/foresight/known_hours"),
    ],
)
def test_refusals(api, request_body, pointer):
    assert [own.lstrip("#") for own in api.refusals(request_body, "dispatch")] == [pointer]


def test_a_level_that_only_a_plan_cannot_reach_names_its_field(api):
    prices = series([50] * 60, start="2023-01-01T23:00:00Z", timezone="UTC")
    storage = {"energy_mwh": 40, "initial_level": 0, "final_level": 1}
    request = body(prices=prices, storage=storage, foresight=DAY_AHEAD)
    with pytest.raises(InvalidInput, match="final_level"):
        evaluate(DispatchRequest.model_validate(request))
    error = api.ended(api.submit(request, "dispatch"))["error"]
    assert error["code"] == "invalid_input"
    assert "final_level" in error["detail"]


def test_the_report_and_tables_go_by_product(api):
    job = api.submit(body(product(name="<b>$x^$")), "dispatch")
    result, path = api.result(job), job["links"]["self"]
    page = api.get(job["links"]["report"]).text
    assert "Where the revenue comes from" in page
    assert "<b>$x" not in page
    for name, column in (("schedule", "reserve_mw"), ("monthly", "revenue_by_product")):
        text = api.get(f"{path}/tables/{name}.csv").text
        total = sum(float(row[f"{column}.<b>$x^$"]) for row in csv.DictReader(io.StringIO(text)))
        assert total == pytest.approx(
            np.sum(result.get(column, result["schedule"].get(column))["<b>$x^$"])
        )


def test_a_result_stored_without_products_still_renders():
    stored = run().model_dump(exclude_defaults=True)
    for name in ("revenue_by_product", "perfect_foresight_revenue", "share_of_perfect_foresight"):
        del stored[name]
    shown = content(example(), DispatchResult.model_validate(stored))
    assert list(shown.figures) == ["Revenue", "Energy delivered", "Full cycles"]
