import numpy as np
import pytest
from scipy import stats

from wattworth.valuation.engines.exponential import exp
from wattworth.valuation.engines.processes import CHUNK_PATHS, GaussianProcess, log_prices

GROWTH = np.array([[0.03, -0.1], [0.03, -0.1], [0.0, 0.05], [0.01, 0.0]])
SIGMA, KAPPA, RHO = np.array([0.2, 0.5]), np.array([0.0, 0.7]), np.array([[1, -0.6], [-0.6, 1]])
PROCESS = log_prices(GROWTH, SIGMA, KAPPA, RHO)


def draw(process, paths, seed=0, dates=None):
    return np.concatenate(list(process.chunks(paths, seed, dates)), axis=2)


def test_moments_are_those_of_the_continuous_process():
    means, covariances = PROCESS.moments
    cross = -0.6 * 0.2 * 0.5 * (1 - np.exp(-0.7 * 4)) / 0.7
    exact = [[0.04 * 4, cross], [cross, 0.25 * (1 - np.exp(-1.4 * 4)) / 1.4]]
    np.testing.assert_allclose(covariances[4], exact, rtol=1e-12)
    np.testing.assert_allclose(means[4] + np.diag(exact) / 2, GROWTH.sum(axis=0), rtol=1e-12)


def test_the_length_of_a_step_does_not_matter():
    fine = log_prices(np.repeat(GROWTH / 12, 12, axis=0), SIGMA, KAPPA, RHO, step_years=1 / 12)
    for monthly, yearly in zip(fine.moments, PROCESS.moments, strict=True):
        np.testing.assert_allclose(monthly[::12], yearly, atol=1e-13)


def test_paths_have_those_moments():
    last = draw(PROCESS, 400_001)[4]
    np.testing.assert_allclose(np.cov(last), PROCESS.moments[1][4], atol=0.0015)
    np.testing.assert_allclose(np.exp(last).mean(axis=1), np.exp(GROWTH.sum(axis=0)), rtol=0.003)


def test_a_forecast_errs_by_nothing_that_was_known():
    paths = draw(PROCESS, 400_000)
    level, power = PROCESS.forecast(2)
    errors = np.exp(paths[4]) - level[2][:, None] * np.exp(power[2][:, None] * paths[2])
    for known in (1.0, paths[2], paths[1] > 0):
        assert np.all(np.abs(stats.ttest_1samp(errors * known, 0, axis=1).statistic) < 4)


def test_draws_are_independent_standard_normals():
    zeros = np.zeros((9, 2))
    fresh = GaussianProcess(zeros[0], zeros, zeros, np.tile(np.eye(2), (9, 1, 1)))
    normals = draw(fresh, 8 * CHUNK_PATHS)[1:]
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.001
    assert (np.abs(normals) > 3.5).mean() == pytest.approx(2 * stats.norm.sf(3.5), rel=0.15)
    halves = normals.reshape(-1, CHUNK_PATHS // 2)  # Of every chunk, date and factor.
    for rows in (halves, halves**2):
        assert np.abs(np.corrcoef(rows) - np.eye(len(rows))).max() < 0.09


def test_perfect_correlation_and_zero_volatility_are_exact():
    correlation = [[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]]
    paths = draw(log_prices(np.full((3, 3), 0.1), [0.2, 0.2, 0], 0, correlation), 100)
    np.testing.assert_allclose(paths[:, 0], paths[:, 1], atol=1e-12)
    assert np.ptp(paths[3, 0]) > 0.5
    assert np.ptp(paths[3, 2]) == 0


def test_more_dates_leave_the_earlier_ones_alone():
    np.testing.assert_array_equal(draw(PROCESS, 9001, dates=2), draw(PROCESS, 9001)[:2])


def test_mismatched_shapes_are_refused():
    with pytest.raises(ValueError, match="one row per step"):
        GaussianProcess(np.zeros(2), np.zeros((3, 1)), np.zeros((3, 2)), np.zeros((3, 2, 2)))


def test_the_quick_exponential_is_numpys():
    powers = np.append(np.random.default_rng(0).uniform(-700, 700, 10_000), [0, 1e-20, 800])
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(exp(powers), np.exp(powers), rtol=2e-13)
    np.testing.assert_allclose(exp(powers / 200), np.exp(powers / 200), rtol=2e-15)
