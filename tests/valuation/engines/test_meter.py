from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.oracles import meter
from wattworth.valuation.engines.meter import Battery, Site, least_bill, self_consume
from wattworth.valuation.engines.progress import ignore_progress
from wattworth.valuation.engines.tariff import Block, Peak, Tariff, Tiers

STEPS = 24


def random_site(seed, lowest_buy=0.1, highest_sell=0.1, per_kw=0):
    random = np.random.default_rng(seed)
    months = np.arange(STEPS) * 2 // STEPS
    buy, sell = random.uniform(lowest_buy, 0.5, STEPS), random.uniform(0, highest_sell, STEPS)
    rate = Tiers(np.zeros(1), np.array([per_kw]))
    peaks = [Peak(m, np.flatnonzero(months == m)[:, None], rate) for m in range(2 * bool(per_kw))]
    kwh, kw, efficiency = random.uniform([1, 0.5, 0.7], [8, 4, 1])
    battery = Battery(kwh, kw, efficiency, efficiency, *(random.random(2) < 0.7).tolist())
    load, pv = random.uniform(0, 3, STEPS), np.maximum(random.uniform(-4, 5, STEPS), 0)
    return Site(Tariff(1.0, months, buy, sell, peaks=peaks), load, pv, battery)


def exact(site, per_kw=0):
    battery, tariff, most = site.battery, site.tariff, np.full(STEPS, site.battery.power_kw)
    into = most if battery.grid_charging else np.minimum(most, site.pv)
    out = most if battery.grid_export else np.minimum(most, site.load)
    store = battery.energy_kwh, [into, out], battery.charge_efficiency
    more = {"months": tariff.months, "per_kw": per_kw, "one_way": True}
    return meter.least_bill(site.load - site.pv, tariff.buy, tariff.sell, *store, **more)


def solved(site):
    operation = least_bill(site, 60, ignore_progress)
    assert_feasible(site, operation.change)
    assert operation.bill == site.tariff.bill(site.net(operation.change)).total
    return operation.bill, operation


def assert_feasible(site, change):
    battery, flow = site.battery, site.net(change) - site.load + site.pv
    assert np.abs(change.cumsum()).max() <= battery.energy_kwh / 2 + 1e-6
    assert change.sum() == pytest.approx(0, abs=1e-6)
    assert np.abs(flow).max() <= battery.power_kw + 1e-6
    assert battery.grid_charging or (flow <= site.pv + 1e-6).all()
    assert battery.grid_export or (-flow <= site.load + 1e-6).all()


@pytest.mark.parametrize(("seed", "per_kw"), list(product(range(15), [0, 2])))
def test_a_convex_bill_is_the_least_one(seed, per_kw):
    site = random_site(seed, per_kw=per_kw)
    bill, operation = solved(site)
    assert -1e-6 <= bill - exact(site, per_kw) <= operation.gap + 1e-6
    assert operation.gap <= (5e-3 if per_kw else 0)
    assert operation.status == "optimal"


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("prices", [{"highest_sell": 0.6}, {"lowest_buy": -0.2}])
def test_a_bill_that_is_not_convex_is_close_and_within_its_gap(seed, prices):
    site = random_site(seed, **prices)
    (bill, operation), least = solved(site), exact(site)
    assert bill - operation.gap - 1e-6 <= least <= bill + 1e-6
    assert bill - least <= 0.01 * (site.run(np.zeros(STEPS)).bill - least)


@pytest.mark.parametrize("seed", range(10))
def test_a_demand_charge_with_dear_exports_claims_no_more_than_is_proven(seed):
    site = random_site(seed, highest_sell=0.6, per_kw=2)
    (bill, operation), least = solved(site), exact(site, 2)
    assert least - 1e-6 <= bill <= site.run(np.zeros(STEPS)).bill
    assert operation.gap is None or bill - operation.gap <= least + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_tiers_credit_and_minimums_are_no_worse_than_any_schedule_on_a_grid(seed):
    random = np.random.default_rng(seed)
    months, periods = np.array([0, 0, 0, 1, 1, 1]), np.array([0, 1, 1, 0, 0, 1])
    rates, rise = random.uniform(0.2, 0.5, 2), random.uniform(-0.1, 0.2)
    blocks = [
        Block(
            month,
            np.flatnonzero((months == month) & (periods == period)),
            Tiers(np.array([0.0, 2.0]), rates[period] + np.array([0, rise])),
            None if month else 2 + period,
        )
        for month, period in product(range(2), range(2))
    ]
    tariff = Tariff(1.0, months, rates[periods], np.full(6, 0.05), blocks, surplus_price=0.02)
    floor = np.append([0.3, 0.3], np.zeros(10)) if seed % 3 == 0 else None
    tariff = replace(tariff, netting=("none", "kwh")[seed % 2], monthly_minimum=floor)
    site = Site(tariff, random.uniform(0, 3, 6), random.uniform(0, 2.5, 6), Battery(2, 3, 0.9, 0.9))
    bill, operation = solved(site)
    grid = (np.diff([0, *levels, 0]) for levels in product([-1.0, 0.0, 1.0], repeat=5))
    assert bill <= min(site.run(change).bill for change in grid) + 1e-3
    assert operation.status == "optimal"


@pytest.mark.parametrize("seed", range(10))
def test_self_consumption_never_trades_with_the_grid(seed):
    site = random_site(seed)
    change, need = self_consume(site), site.load - site.pv
    assert_feasible(site, change)
    assert change.any()
    assert (np.abs(site.net(change)) <= np.abs(need) + 1e-9).all()
    assert (site.net(change) * need >= -1e-9).all()
