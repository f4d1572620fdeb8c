"""Reserves, ageing, added cells and falling costs, against arithmetic on square-wave prices."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import ndtr

from tests.oracles.square_wave import prices
from tests.valuation.engines.test_ageing import DUTIES, YEARS
from tests.valuation.models.test_storage_investment_money import (
    REVENUE,
    column,
    run,
    simple,
    store,
    warned,
)
from wattworth.schemas.reserves import ReserveProduct
from wattworth.schemas.series.synthetic import wholesale_prices
from wattworth.schemas.storage import Storage
from wattworth.schemas.storage_investment import StorageInvestmentRequest, StorageInvestmentResult
from wattworth.valuation.engines.dispatch import best_dispatch
from wattworth.valuation.models.market import market_of, plant_of

ANNUITY = sum(math.exp(-0.08 * year) for year in range(10))
LINEAR = {"warranty": [{"year": 10, "capacity": 0.7}]}


def cells(drift, volatility=0.0):
    return {"cells": {"process": "gbm", "drift": drift, "volatility": volatility}}


def reserve(series, price, **more):
    flat = series | {"values": [price] * len(series["values"])}
    return {"name": "fcr", "direction": "both", "prices": flat, "hold_hours": 0.25} | more


def served(api, request):
    return StorageInvestmentResult.model_validate(api.compute(request, "storage-investment"))


def adds_up(result):
    return sum(column(result, "discounted")) == pytest.approx(result.value)


def test_the_year_to_build_under_a_falling_cost_is_the_one_worked_by_hand(api):
    plant = store(600_000, cost_factor="cells")
    result = served(api, simple(plant, factors=cells(-0.1), decision_years=15))
    npvs = [
        math.exp(-0.08 * year) * (REVENUE * ANNUITY - 600_000 * math.exp(-0.1 * year))
        for year in range(16)
    ]
    # The peak is where the cost has fallen to 0.08 / 0.18 of the revenue's worth: in year 9.49.
    assert result.mean_investment_year == np.argmax(npvs) == 9
    assert [year.npv_today for year in result.by_year] == pytest.approx(npvs, rel=1e-6)
    assert "the last that" not in result.summary
    assert "Year 6 is the last" in run(simple(plant, factors=cells(-0.1), decision_years=6)).summary
    assert result.cash_flows[9].purchases == pytest.approx(-600_000 * math.exp(-0.9))
    assert adds_up(result)


@pytest.mark.parametrize("growth", [{}, {"volatility": 1e-4, "uncertainty": "brownian"}])
def test_one_year_to_wait_on_an_uncertain_cost_is_a_put(growth):
    plant = store(600_000, cost_factor="cells")
    request = simple(plant, factors=cells(-0.1, 0.3), decision_years=1, paths=20_000)
    result = run(request | {"spread_growth": {"mean": 0} | growth})
    strike, forward = REVENUE * ANNUITY, 600_000 * math.exp(-0.1)
    edge = math.log(strike / forward) / 0.3 + 0.15
    put = math.exp(-0.08) * (strike * ndtr(edge) - forward * ndtr(edge - 0.3))
    assert result.value == pytest.approx(put, rel=2e-3)
    assert result.cash_flows[1].purchases == pytest.approx(-forward * ndtr(edge - 0.3), rel=0.03)
    assert result.npv_quantiles.p95 > 2 * put
    assert adds_up(result)
    if not growth:
        assert result.next_step.level == pytest.approx(strike / 600_000, rel=2e-3)
        assert "the cells price is below" in result.summary


def test_added_cells_follow_the_warranty_from_new_and_cost_that_years_price():
    added = [{"after_years": 6, "energy_mwh": 0.6, "cost": 50_000}]
    plant = store(ageing=LINEAR, augmentations=added, cost_factor="cells")
    result = run(simple(plant, factors=cells(-0.05), construction_years=1))
    ages = np.arange(10) + 0.5
    held = 4 * (1 - 0.03 * ages) + 0.6 * (ages > 6) * (1 - 0.03 * (ages - 6))
    operation = result.projects[0].operation
    assert [year.capacity_mwh for year in operation] == pytest.approx(held)
    assert [year.revenue for year in operation] == pytest.approx(REVENUE * held / 4, rel=1e-6)
    later = 50_000 * math.exp(-0.05 * 7)
    worth = REVENUE * held / 4 @ np.exp(-0.08 * np.arange(1, 11))
    assert result.npv_now == pytest.approx(worth - 400_000 - later * math.exp(-0.56), rel=1e-5)
    assert result.cash_flows[7].renewals == pytest.approx(-later)
    assert adds_up(result)


def test_adding_cells_does_not_reset_ageing():
    def held(**more):
        operation = run(simple(store(**more))).projects[0].operation
        return np.array([year.end_capacity_mwh for year in operation])

    alone = held(ageing={})
    assert 1 - alone / 4 == pytest.approx((1 - alone[0] / 4) * np.arange(1, 11) ** 0.5, rel=0.03)
    both = held(ageing={}, augmentations=[{"after_years": 5, "energy_mwh": 0.4, "cost": 0}])
    assert both == pytest.approx(alone + np.append(np.zeros(5), alone[:5] / 10), rel=2e-3)
    assert 4 - held(ageing={"scale": 0.5}) == pytest.approx((4 - alone) / 2, rel=0.03)


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("duty", "years"), [(DUTIES[0], 20), (DUTIES[2], 1)])
def test_a_study_ages_its_cells_as_simses_does(api, duty, years, minutes):
    """The prices lead the plant through the duty, until its smaller store fills faster."""
    temperature, hours, levels, expected = duty
    moves = np.diff(np.interp(np.arange(25), hours, levels))
    day = (50 - 40 * np.sign(moves)).repeat(60 // minutes)
    series = prices(0) | {"values": np.tile(day, 365).tolist(), "step_minutes": minutes}
    plant = store(ageing={"temperature_c": temperature})
    plant["storage"] |= {"charge_mw": 2, "discharge_mw": 2}
    plant["storage"] |= {"initial_level": levels[0], "final_level": levels[0]}
    (project,) = served(api, simple(plant, price_years=[series], lifetime_years=years)).projects
    left = [
        project.operation[int(year) - 1].end_capacity_mwh / 4 for year in YEARS if year <= years
    ]
    assert left == pytest.approx(expected[: len(left)], abs=1e-3)


def test_a_plant_built_later_starts_new():
    result = run(simple(store(ageing=LINEAR), decision_years=3))
    assert [year.npv for year in result.by_year] == pytest.approx([result.npv_now] * 4)


def test_cells_that_lose_nothing_earn_what_the_table_in_spreads_gives():
    growth = {"mean": 0.03, "volatility": 0.1, "uncertainty": "brownian"}
    common = {"price_years": [wholesale_prices()], "spread_growth": growth, "decision_years": 3}
    plain, ageless = (
        run(simple(store(800_000, **more), **common)) for more in ({}, {"ageing": {"scale": 0}})
    )
    assert ageless.value == pytest.approx(plain.value, abs=500)


def test_a_battery_trades_more_as_reserve_prices_fall():
    series, plant = wholesale_prices(), store()
    terms = {"price_years": [series], "reserve_decline": 0.5, "lifetime_years": 3}
    result = run(simple(plant, reserves=[[reserve(series, 40)]], **terms))
    operation = result.projects[0].operation
    for year in operation:
        product = ReserveProduct.model_validate(reserve(series, 40 / 2**year.year))
        market = market_of(product.prices.data, [product])._replace(
            prices=np.array(series["values"])
        )
        full = best_dispatch(market, plant_of(Storage(**plant["storage"])))
        assert year.revenue == pytest.approx(full.revenue, rel=1e-5)
    assert operation[0].revenue_by_product["energy"] < operation[2].revenue_by_product["energy"]
    assert warned(result, "Real fleets earn less")


@pytest.mark.parametrize("more", [{}, {"ageing": {"scale": 0}}])
def test_a_limit_on_cycles_counts(more):
    plant = store(**more)
    plant["storage"]["max_cycles_per_year"] = 100
    (project,) = run(simple(plant, lifetime_years=1)).projects
    assert project.npv_now == pytest.approx(REVENUE * 100 / 365 - 400_000, rel=1e-6)


@pytest.mark.parametrize("more", [{}, {"ageing": {"scale": 0}}])
def test_day_ahead_loses_no_more_than_the_first_days_on_prices_that_repeat(more):
    result = run(simple(store(0, **more), lifetime_years=1, foresight={"mode": "day_ahead"}))
    assert REVENUE * 362 / 365 < result.npv_now < REVENUE - 1


SOLD = {"reserves": [[reserve(prices(25), 5)]], "reserve_decline": 0.1}


@pytest.mark.parametrize(
    ("plant", "changes", "words"),
    [
        ({}, SOLD | {"reserve_decline": None}, "required with reserves"),
        ({}, SOLD | {"reserves": SOLD["reserves"] * 2}, "one list of products for each"),
        ({}, SOLD | {"method": "lsm"}, 'must be "optimal"'),
        ({"ageing": {}}, {"revenue": "simulate"}, 'must be "table"'),
        ({}, {"reserve_decline": 0.1}, "no effect without reserves"),
        ({"cost_factor": "cells"}, {}, "unknown factor"),
        ({"ageing": LINEAR}, {"lifetime_years": 11}, "add a point for year 11"),
        ({"ageing": LINEAR | {"scale": 2}}, {}, "no effect on a warranty"),
        ({"augmentations": [{"after_years": 10, "energy_mwh": 1, "cost": 1}]}, {}, "never run"),
    ],
)
def test_what_cannot_be_valued_is_refused(plant, changes, words):
    with pytest.raises(ValidationError, match=words):
        StorageInvestmentRequest.model_validate(simple(store(**plant), **changes))
