"""Ageing against SimSES 1.3.12's model of the same cell, and the ways to miscount it."""

import numpy as np
import pytest

from wattworth.valuation.engines.ageing import capacity, cycles_of, stress_of

YEARS = np.array([1.0, 5, 10, 15, 20])
DUTIES = [
    (25, [0, 24], [0.5, 0.5], [0.95748, 0.90493, 0.86555, 0.83534, 0.80986]),
    (
        25,
        [0, 11, 13, 18, 20, 24],
        [0.1, 0.1, 0.9, 0.9, 0.1, 0.1],
        [0.93787, 0.86103, 0.80347, 0.75929, 0.72205],
    ),
    (
        35,
        [0, 2, 4, 7, 9, 12, 14, 18, 20, 24],
        [0, 0, 1, 1, 0, 0, 1, 1, 0, 0],
        [0.89591, 0.76722, 0.6708, 0.59681, 0.53444],
    ),
]
"""The temperature, a day's hours and levels, and SimSES's capacity after `YEARS`."""


def year_of(hours, levels, step=1.0):
    return np.interp(np.arange(0, 8760 + step, step) % 24, hours, levels)


@pytest.mark.parametrize(("temperature", "hours", "levels", "expected"), DUTIES)
def test_capacity_is_that_of_simses_at_any_step(temperature, hours, levels, expected):
    hourly, fine = (
        capacity(stress_of(year_of(hours, levels, step), step, temperature), YEARS)
        for step in (1, 0.25)
    )
    assert hourly == pytest.approx(expected, abs=1e-3)
    assert fine == pytest.approx(hourly, abs=1e-9)


def test_rests_change_no_count():
    levels = np.array([0.5, 0.9, 0.2, 0.6, 0.4, 1, 0, 0.7, 0.3, 0.5])
    expected = [(0.2, 1.5), (0.4, 1), (0.7, 1), (0.8, 0.5), (1, 0.5)]
    assert cycles_of(levels) == cycles_of(levels.repeat(3)) == expected
    assert cycles_of(np.array([0.2, 0.9])) == [(0.7, 0.5)]


def test_a_cycle_across_midnight_wears_as_one_at_noon():
    levels = year_of(*DUTIES[1][1:3])
    later = np.roll(levels[:-1], 9)
    assert stress_of(np.append(later, later[0]), 1, 25) == pytest.approx(
        stress_of(levels, 1, 25), rel=1e-3
    )


def test_small_cycles_add_to_deep_ones_and_do_not_dilute_them():
    deep = np.array([0, 0.5, 1, 1, 1, 1, 1, 0.5, 0])
    rippled = deep - [0, 0, 0, 0.5, 0, 0.5, 0, 0, 0]
    assert stress_of(rippled, 1, 25).cycling > stress_of(deep, 1, 25).cycling


def test_called_reserves_wear_a_battery_whose_level_stands_still():
    still = np.full(8761, 0.5)
    assert stress_of(still, 1, 25).cycling == 0
    assert stress_of(still, 1, 25, drawn=200).cycling == pytest.approx(
        2 * stress_of(still, 1, 25, drawn=100).cycling
    )
    assert stress_of(still, 1, 25, drawn=100).cycling > 0
