"""Energy and reserves together, against the PuLP twin and each product's own promises."""

import numpy as np
import pytest

from wattworth.valuation.engines.dispatch import (
    InfeasibleError,
    Market,
    Plant,
    Reserve,
    best_dispatch,
    day_ahead_dispatch,
    rolling_market_dispatch,
    twin,
)


def random_case(seed, count=40):
    random, hours = np.random.default_rng(seed), (1.0, 0.25)[seed % 3 == 0]
    clock = np.arange(count) + int(random.integers(4)) + (np.arange(count) > 17) * (seed % 3 - 1)
    reserves = [
        Reserve(
            random.uniform(-2, 30, count),
            random.choice(["up", "down", "both"]),
            random.choice([0, 0.25, 1, 2]),
            clock // (random.choice([1, 2, 4, 6]) if seed % 2 else 4),
            random.choice([0, 0.5, 1, 1]),
            random.choice([0, 0.1, 0.3]),
        )
        for _ in range(seed % 4)
    ]
    size = 10.0 ** random.integers(-2, 4)
    plant = Plant(
        *size * random.uniform([0.5, 0.5, 1], [1.5, 1.5, 3]),
        *random.choice([0.8, 0.95, 1], 2),
        *random.choice([0.1, 0.5, 0.5, 1], 2),
        *random.choice([0, 0.1], 2),
        random.uniform(0.9, 1),
        random.choice([0, 5]),
        random.choice([0, 0.05]) if reserves else 0.02,
        1500 if seed % 5 < 2 else None,
    )
    return Market(random.normal(50, 45, count), hours, reserves), plant


def assert_deliverable(market, plant, run):
    hours, full, slack = market.step_hours, plant.energy_mwh, 2e-6 * plant.energy_mwh
    into, out = plant.charge_efficiency, plant.discharge_efficiency
    up, down, needed, room, taken, given = np.zeros((6, len(market.prices)))
    for reserve, mw in zip(market.reserves, run.reserve_mw, strict=True):
        assert 0 <= mw.min() <= mw.max() <= reserve.most_mw(plant) + slack
        assert not np.diff(mw)[np.diff(reserve.blocks) == 0].any()
        if reserve.direction != "down":
            up, needed = up + mw, needed + mw * reserve.hold_hours / out
            given = given + mw * reserve.deployed_share
        if reserve.direction != "up":
            down, room = down + mw, room + mw * reserve.hold_hours * into
            taken = taken + mw * reserve.deployed_share
    before = np.append(plant.initial_level * full, run.level_mwh[:-1])
    moved = hours * ((run.charge_mw + taken) * into - (run.discharge_mw + given) / out)
    kept = (1 - plant.self_discharge_per_day) ** (hours / 24)
    np.testing.assert_allclose(run.level_mwh, before * kept + moved, atol=slack)
    assert (run.discharge_mw - run.charge_mw + up <= plant.discharge_mw + slack).all()
    assert (run.charge_mw - run.discharge_mw + down <= plant.charge_mw + slack).all()
    for level in (before, run.level_mwh):
        assert (plant.min_level * full + needed - slack <= level).all()
        assert (level <= full - room + slack).all()
    cycles = (run.discharge_mw + given).sum() * hours / out / full
    assert cycles <= (market.allowed_cycles(plant) or np.inf) + 1e-5
    assert run.revenue == pytest.approx(market.takings(plant, run).revenue, rel=1e-6)


@pytest.mark.parametrize("seed", range(80))
def test_the_revenue_is_the_twins_and_every_reserve_can_be_delivered(seed):
    (market, plant), forbid = random_case(seed), seed >= 60
    cycles = market.allowed_cycles(plant)
    exact, _ = twin.solve_market(market, plant, [(40, cycles)] if cycles else [], forbid)
    run = best_dispatch(market, plant, forbid)
    assert run.status == "optimal"
    assert run.revenue == pytest.approx(exact.revenue, rel=2e-6 if forbid else 1e-7)
    assert run.level_mwh[-1] == pytest.approx(plant.final_level * plant.energy_mwh)
    assert not (forbid and (run.charge_mw * run.discharge_mw).any())
    assert_deliverable(market, plant, run)


def test_called_energy_leaves_the_store_so_that_the_same_mwh_backs_no_second_hour():
    """Half of each MW sold is called, and buying it back costs more than the offer earns."""
    reserve = Reserve(np.full(4, 10.0), "up", 1, np.arange(4), deployed_share=0.5)
    plant = Plant(1e-3, 1, 1, initial_level=1, final_level=0)
    run = best_dispatch(Market(np.zeros(4), 1, [reserve]), plant)
    assert run.reserve_mw[0] == pytest.approx([2 / 3, 4 / 9, 8 / 27, 0], abs=2e-3)


def test_a_final_level_that_self_discharge_puts_out_of_reach_is_refused():
    plant = Plant(0.01, 1, 10, final_level=0.5, self_discharge_per_day=0.5)
    with pytest.raises(InfeasibleError):
        best_dispatch(Market(np.ones(24), 1), plant)


def days_of(seed, days=6):
    market, plant = random_case(seed, 24 * days)
    times = np.datetime64("2024-01-01", "s") + np.arange(24 * days) * np.timedelta64(1, "h")
    reserves = [r._replace(blocks=np.arange(24 * days) // 4) for r in market.reserves]
    return Market(market.prices, 1.0, reserves), plant, times


@pytest.mark.parametrize("seed", [1, 2, 7, 8])
def test_a_days_prices_change_no_plan_up_to_and_including_that_day(seed):
    market, plant, times = days_of(seed)
    bump = np.where(np.arange(144) // 24 == 3, np.tile(np.linspace(300, -100, 24), 6), 0)
    reserves = [reserve._replace(prices=reserve.prices + bump) for reserve in market.reserves]
    one, other = (
        day_ahead_dispatch(own, plant, times, forbid=True)
        for own in (market, Market(market.prices + bump, 1.0, reserves))
    )
    plans = [np.array([run.charge_mw, run.discharge_mw, *run.reserve_mw]) for run in (one, other)]
    assert np.array_equal(plans[0][:, :96], plans[1][:, :96])
    assert not np.allclose(plans[0][:, 96:], plans[1][:, 96:])
    assert_deliverable(market, plant, one)


@pytest.mark.parametrize("seed", [1, 5, 6, 7])
def test_rolling_plans_are_deliverable_and_earn_no_more_than_hindsight(seed):
    market, plant, _ = days_of(seed)
    run, best = rolling_market_dispatch(market, plant, 10, 48), best_dispatch(market, plant)
    assert_deliverable(market, plant, run)
    assert 0.5 * best.revenue < run.revenue <= best.revenue * (1 + 1e-7)
