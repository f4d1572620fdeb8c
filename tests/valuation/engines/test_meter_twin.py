"""The fast engine against its PuLP twin, on real records of every tariff feature."""

from dataclasses import replace

import numpy as np
import pytest

from tests.random_sites import random_choice
from wattworth.valuation.engines.meter import (
    Battery,
    Choice,
    Design,
    Line,
    Site,
    best_design,
    near_best,
    twin,
)
from wattworth.valuation.engines.progress import ignore_progress
from wattworth.valuation.engines.tariff import Tariff


def sized(choice):
    scale = abs(choice.site.tariff.bill(choice.site.load).total) + 1
    return best_design(choice, lambda _: 1e-5 * scale, 60, ignore_progress), scale


def assert_feasible(choice, found):
    site, year, (_, kw, kwh) = found.site, found.operation, found.design
    battery, hours, slack = site.battery, site.tariff.step_hours, 1e-6 * site.load.max()
    assert all(
        np.less_equal(choice.lowest, found.design) & np.less_equal(found.design, choice.highest)
    )
    levels = battery.initial_level * kwh + year.change.cumsum()
    assert battery.min_level * kwh - slack <= levels.min() <= levels.max() <= kwh + slack
    assert battery.free_end or abs(year.change.sum()) <= slack
    charge = np.maximum(year.change, 0) / battery.charge_efficiency
    discharge = np.maximum(-year.change, 0) * battery.discharge_efficiency
    made = found.design.pv_kw * choice.site.pv - year.curtailed
    assert (charge + discharge).max() <= kw * hours + slack
    assert min(made.min(), year.curtailed.min()) >= -slack
    assert site.curtail or site.export_limit_kw < np.inf or not year.curtailed.any()
    assert battery.grid_charging or (charge <= made + slack).all()
    assert battery.grid_export or (discharge <= site.load + slack).all()
    net = site.load - made + charge - discharge
    diverted = 0 if year.diverted is None else year.diverted
    assert (diverted <= made + slack).all()
    assert (np.maximum(-net, 0) + diverted).max() <= site.export_limit_kw * hours + slack
    assert site.tariff.bill(net, year.diverted).total == pytest.approx(year.bill)

    for start, load in choice.outages:
        level = np.append(battery.initial_level * kwh, levels)[start]
        for need in load - np.take(site.pv, start + np.arange(len(load)), mode="wrap"):
            stored = min(max(-need, 0), kw * hours) * battery.charge_efficiency
            level = min(level + stored - max(need, 0) / battery.discharge_efficiency, kwh)
            assert need <= kw * hours + 100 * slack
            assert level >= battery.min_level * kwh - 100 * slack


@pytest.mark.parametrize("seed", range(210))
def test_the_cost_is_within_its_gap_of_the_twins(real_data, seed):
    choice = random_choice(real_data, seed, months=2)
    (found, scale), (exact, its_true_cost) = sized(choice), twin.least_cost(choice)
    assert_feasible(choice, found)
    assert found.cost >= exact.bound - 1e-6 * scale
    assert found.cost - found.operation.gap <= its_true_cost + 1e-6 * scale
    assert found.operation.status == "approximate" or found.operation.gap <= 1e-5 * scale


@pytest.mark.parametrize("seed", [0, 6, 34, 48])
def test_a_size_at_the_end_of_its_range_costs_the_slack_more(real_data, seed):
    choice = random_choice(real_data, seed)
    choice = replace(choice, lowest=Design(0, 0, 0), duration_hours=None)
    best, scale = sized(choice)
    lowest, highest = near_best(choice, best, 0.01 * scale, 60, ignore_progress)
    checked = 0
    for ends, limits in ((lowest, choice.lowest), (highest, choice.highest)):
        for name in (
            name for name in Design._fields if getattr(ends, name) != getattr(limits, name)
        ):
            pinned = {name: getattr(ends, name)}
            sides = {
                side: getattr(choice, side)._replace(**pinned) for side in ("lowest", "highest")
            }
            extra = twin.least_cost(replace(choice, **sides))[0].objective - best.cost
            assert extra == pytest.approx(0.01 * scale, rel=0.1)
            checked += 1
    assert checked


def test_a_battery_is_built_to_resell_where_exports_pay_more_than_imports():
    """Each kWh of battery earns 0.2 × 0.9 − 0.1 / 0.9 in every two of 48 hours, and costs 1."""
    tariff = Tariff(1.0, np.zeros(48, int), np.full(48, 0.1), np.full(48, 0.2))
    site = Site(tariff, np.full(48, 0.1), np.zeros(48), Battery(0, 0, 0.9, 0.9))
    choice = Choice(site, Design(0, 0, 0), Design(0, 20, 10), [[Line(0, Design(0, 0.01, 1))]])
    found, _ = sized(choice)
    assert found.design.battery_kwh == 10
    load, battery = 24 * 0.1 * (0.1 + 0.2), 10 + 0.01 * 10 / 0.9
    earned = 23.5 * 10 * (0.2 * 0.9 - 0.1 / 0.9)  # It starts and ends half full.
    assert found.cost == pytest.approx(load + battery - earned, abs=0.02)
