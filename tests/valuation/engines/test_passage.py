import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from wattworth.valuation.engines.passage import first_passage


@pytest.mark.parametrize("drift", [-0.05, 0, 0.045, 0.1])
def test_one_threshold_follows_the_inverse_gaussian_law(drift):
    found, distance, trend = first_passage(2, 1, math.inf, drift, 0.3), math.log(2), drift - 0.045
    shape = (distance / 0.3) ** 2
    law = stats.levy(scale=shape)
    if trend:
        law = stats.invgauss(distance / abs(trend) / shape, scale=shape)
    assert found.median_years == pytest.approx(law.median(), rel=1e-6)
    assert (found.falls, found.rises) == pytest.approx((min(1, 2 ** (1 - drift / 0.045)), 0))


@pytest.mark.parametrize("drift", [-0.2, 0.045, 0.3])
def test_a_band_agrees_with_a_fine_random_walk(drift):
    step, trend, size, start = 0.005, drift - 0.045, 199, 59
    up, down = (0.045 / step**2 + side * trend / (2 * step) for side in (1, -1))
    rates = up * np.eye(size, k=1) + down * np.eye(size, k=-1) - (up + down) * np.eye(size)
    found = first_passage(math.exp(0.3), 1, math.e, drift, 0.3)
    assert found.falls == pytest.approx(-down * np.linalg.inv(rates)[start, 0], abs=1e-4)
    assert expm(rates * found.median_years)[start].sum() == pytest.approx(0.5, abs=1e-3)


def test_a_certain_price_goes_only_where_it_drifts():
    assert first_passage(2, 1, math.inf, 0, 0) == (0, 0, None)
    assert first_passage(2, 1, math.inf, 0.1, 0) == (0, 0, None)
    assert first_passage(2, 1, 4, 0.1, 0) == pytest.approx((0, 1, 10 * math.log(2)))
