from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from wattworth.valuation.engines.processes import GaussianProcess, log_prices
from wattworth.valuation.engines.regression import (
    STAY,
    SwitchingProblem,
    bounds,
    fit_policy,
    value_policy,
)
from wattworth.valuation.engines.regression.basis import Basis
from wattworth.valuation.engines.regression.table import RidgeTable

ONE_MOVE = np.array([[0, 1, 0]])
EITHER = np.array([[0, 1, 0], [0, 1, 1]])


def put(spot=36.0):
    process = log_prices(np.full((50, 1), 0.06 / 50), 0.2, step_years=1 / 50)

    def payoffs(date, states):
        return np.exp(-0.06 * date / 50) * (40 - spot * np.exp(states))

    return SwitchingProblem(process, 51, 1, ONE_MOVE, payoffs)


def two_stages():
    def payoffs(date, states):
        income, cost = np.exp(states)
        return 0.93**date * np.array(
            [income - cost, 0.8 * income - cost, 1.8 * income - 1.9 * cost]
        )

    process = log_prices(np.tile([0.02, -0.03], (6, 1)), [0.2, 0.15], [0, 0.3])
    moves = np.array([[0, 1, 0], [1, 2, 1], [0, 2, 2]])
    return SwitchingProblem(process, 7, 2, moves, payoffs, np.array([1.0, 0.0]))


def walk(variances):
    steps = np.ones((len(variances), 1))
    return GaussianProcess(np.zeros(1), 0 * steps, steps, np.reshape(variances, (-1, 1, 1)) * 1.0)


def solve(problem, paths=20_000, **options):
    return value_policy(fit_policy(problem, **options), paths, seed=1)


@pytest.mark.parametrize(("spot", "price"), [(36, 4.478), (40, 2.314), (44, 1.110)])
def test_american_puts_match_longstaff_and_schwartz(spot, price):
    bracket = solve(put(spot))
    assert bracket.value[0] == pytest.approx(price, abs=0.003)
    assert price - 0.002 < bracket.upper_bound[0] < price + 0.015
    assert bracket.standard_error[0] < 0.001


def test_a_call_on_the_larger_of_two_assets_matches_andersen_and_broadie():
    def payoffs(date, states):
        return np.exp(-0.05 * date / 3) * (100 * np.exp(states) - 100)

    process = log_prices(np.full((9, 2), -0.05 / 3), 0.2, step_years=1 / 3)
    bracket = solve(SwitchingProblem(process, 10, 1, EITHER, payoffs))
    assert bracket.value[0] == pytest.approx(13.902, rel=0.005)
    assert 13.89 < bracket.upper_bound[0] < 13.902 * 1.02


def test_a_poor_fit_still_brackets_the_value():
    bracket = solve(put(), hinges=1)
    assert bracket.value[0] < 4.478 + 3 * bracket.standard_error[0]
    assert bracket.upper_bound[0] > 4.478 + 0.015


def test_the_standard_errors_match_the_spread_over_seeds():
    policy = fit_policy(two_stages())
    runs = np.array([value_policy(policy, 1000, seed)[:4] for seed in range(100)])[:, :, 0]
    np.testing.assert_allclose(runs[:, ::2].std(axis=0), runs[:, 1::2].mean(axis=0), rtol=0.25)


def test_the_value_is_what_the_policy_earns_in_cash():
    problem, cash = two_stages(), []

    def observe(outcomes):
        total = 0
        for date, (states, moves) in enumerate(zip(*outcomes, strict=True)):
            paid = problem.payoffs(date, states)[moves, np.arange(len(moves))]
            total += np.where(moves == STAY, 0, paid)
        cash.extend(total)

    bracket = value_policy(fit_policy(problem), 200_000, 3, observe=observe)
    error = np.std(cash) / np.sqrt(len(cash))
    assert bracket.value[0] == pytest.approx(np.mean(cash), abs=4 * error)
    assert bracket.standard_error[0] < error / 20


def test_the_policy_never_uses_the_future():
    class Rewritten(GaussianProcess):
        def chunks(self, *arguments, **options):
            for states in super().chunks(*arguments, **options):
                states[4:] = states[4:, :, ::-1].copy()
                yield states

    problem, seen = two_stages(), []
    process = problem.process
    rewritten = Rewritten(process.start, process.shift, process.decay, process.covariance, True)
    for variant in (problem, replace(problem, process=rewritten)):
        value_policy(fit_policy(variant), 4000, 1, observe=seen.append)
    assert (seen[0].moves[:4] != STAY).mean() > 0.02
    np.testing.assert_array_equal(seen[0].moves[:4], seen[1].moves[:4])
    assert (seen[0].moves[4:] != seen[1].moves[4:]).any()


def test_the_moves_made_are_those_that_decide_gives():
    policy, seen = fit_policy(two_stages()), []
    value_policy(policy, 3000, 1, observe=seen.append)
    nodes = np.zeros(3000, dtype=int)
    for date, (states, moves) in enumerate(zip(*seen[0], strict=True)):
        choices = np.vstack([policy.decide(date, states), np.full(3000, STAY)])
        np.testing.assert_array_equal(moves, choices[nodes, np.arange(3000)])
        nodes = np.where(moves == STAY, nodes, policy.problem.moves[moves, 1])


def test_a_brownian_state_gives_bacheliers_value_of_waiting():
    policy = fit_policy(SwitchingProblem(walk([1] * 4), 5, 1, ONE_MOVE, lambda _, x: x))
    states = np.linspace(-2, 2, 9)[None]
    exact = states * norm.cdf(states / 2**0.5) + 2**0.5 * norm.pdf(states / 2**0.5)
    np.testing.assert_allclose(policy.continuation(2, states), exact, atol=0.005)
    assert not policy.continuation(4, states).any()


def test_a_state_learnt_once_picks_the_best_project_and_date():
    def payoffs(date, states):
        growth = (1 + 0.1 * date) * (2 + np.tanh(states[0]))
        return 0.9**date * np.array([growth - 1.5, 3 * growth - 7])

    grid = norm.ppf((np.arange(100_000) + 0.5) / 100_000)[None]
    exact = np.maximum(np.max([payoffs(date, grid) for date in range(1, 9)], axis=(0, 1)), 0).mean()
    bracket = solve(SwitchingProblem(walk([1] + [0] * 7), 9, 1, EITHER, payoffs))
    assert bracket.value[0] == pytest.approx(exact, rel=0.001)
    assert bracket.upper_bound[0] == pytest.approx(exact, rel=0.001)


def test_without_factors_the_best_schedule_is_found_one_move_a_date():
    table = np.array([[-1.0, 9.0], [-2.0, 8.0], [3.0, 7.0], [1.0, 1.0]])

    def payoffs(date, states):
        return np.repeat(table[date, :, None], states.shape[1], axis=1)

    moves = np.array([[0, 1, 0], [1, 2, 1]])
    bracket = solve(SwitchingProblem(log_prices(np.zeros((3, 0)), []), 4, 2, moves, payoffs), 10)
    np.testing.assert_allclose([bracket.value, bracket.upper_bound], [[7, 9], [7, 9]], rtol=1e-12)
    assert bracket.first_move.tolist() == [0, 1]
    assert not bracket.standard_error.any()


def test_a_first_move_can_be_imposed():
    bracket = value_policy(fit_policy(put()), 100, 1, first_move=0)
    assert (bracket.value[0], bracket.standard_error[0]) == (4, 0)


def test_the_basis_a_step_earlier_is_its_conditional_mean():
    random = np.random.default_rng(0)
    shapes = [2, (2, 2), 2, (3, 2), 3, (3, 4)]
    basis = Basis(*(0.5 * random.normal(size=shape) for shape in shapes), np.full(3, 0.3))
    shift, decay, root = np.array([0.1, -0.2]), np.array([1, 0.6]), np.array([[0.3, 0], [0.2, 0.4]])
    state = np.array([0.4, -0.7])
    points, weights = np.polynomial.hermite_e.hermegauss(60)
    later = (shift + decay * state)[:, None] + root @ np.reshape(
        np.meshgrid(points, points), (2, -1)
    )
    mean = basis.features(later) @ np.outer(weights, weights).ravel() / (2 * np.pi)
    earlier = basis.one_step_earlier(shift, decay, root @ root.T)
    np.testing.assert_allclose(earlier.features(state[:, None])[:, 0], mean, atol=1e-6)


@pytest.mark.parametrize("nodes", [1, 4, 5, 13])
def test_a_ridge_table_matches_its_basis_near_and_far(nodes):
    random = np.random.default_rng(nodes)
    parts = [0.1 * random.normal(size=shape) for shape in (2, (2, 2), 2)]
    parts += [
        random.normal(size=(3, 2)),
        random.normal(size=3),
        np.sort(random.normal(size=(3, 6))),
    ]
    basis = Basis(*parts, random.uniform(0.2, 0.5, 3))
    coefficients, states = (
        random.normal(size=(nodes, basis.size)),
        5 * random.normal(size=(2, 1100)),
    )
    np.testing.assert_allclose(
        RidgeTable(basis, coefficients)(states), coefficients @ basis.features(states), atol=2e-5
    )


@pytest.mark.parametrize("problem", [put(), two_stages()])
def test_tables_change_no_bound_even_where_paths_leave_them(problem, monkeypatch):
    policy = fit_policy(problem)
    tabulated = value_policy(policy, 3000, 1)
    monkeypatch.setattr(bounds, "_TABLE_DEVIATIONS", 3.5)
    partly = value_policy(policy, 3000, 1)
    monkeypatch.setattr(bounds, "_TABLE_NODES", 0)
    monkeypatch.setattr(bounds, "_stopping_table", lambda *_: None)
    plain = value_policy(policy, 3000, 1)
    for found in (tabulated, partly):
        np.testing.assert_allclose(found, plain, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dates": 52}, "dates must be"),
        ({"moves": np.array([[0, 2, 0]])}, "does not exist"),
        ({"moves": EITHER}, "every row"),
        ({"payoffs": lambda _, states: states * np.nan}, "not finite"),
    ],
)
def test_a_malformed_problem_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_policy(replace(put(), **changes))
