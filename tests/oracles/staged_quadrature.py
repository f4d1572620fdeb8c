"""The value of a staged investment by backward induction on a grid, with no random numbers.

A factor is exp(∫drift + X − Var(X) / 2), and X' = D X + L Z each year, with D the decay of shocks,
L Lᵀ their covariance and Z standard normal. In the coordinates Y = L⁻¹ X this is Y' = A Y + Z, so
an expectation is one Gaussian sum along each axis. It shares no code with the package.
"""

from collections import defaultdict

import numpy as np
from scipy.ndimage import map_coordinates

from tests.oracles.plain_clsm import log_growth, transitions

POINTS = {1: 1001, 2: 161, 3: 57}
"""Grid points along each axis, by the number of factors."""


def option_value(request, points=None):
    """Return the expected NPV of the best policy that decides only on what is known."""
    factors = request["factors"]
    points = points or POINTS[len(factors)]
    decay, root = _dynamics(request)
    step = np.linalg.solve(root, decay[:, None] * root)
    covariances = [np.zeros_like(step)]
    for _ in range(request["decision_years"]):
        covariances.append(step @ covariances[-1] @ step.T + np.eye(len(factors)))

    moves = transitions(request)
    value, later_axes = None, None
    for year in reversed(range(request["decision_years"] + 1)):
        variance = np.diag(root @ covariances[year] @ root.T)
        # The mean of a lognormal comes from its own deviation's worth further out.
        reach = (5.5 + np.sqrt(variance.max())) * np.sqrt(np.diag(covariances[year]))
        axes = [np.linspace(-end, end, points if year else 1) for end in reach]
        grid = np.array(np.meshgrid(*axes, indexing="ij"))
        if value is None:
            waiting = np.zeros((len(request["states"]) + 1, *grid.shape[1:]))
        else:
            waiting = _expect(value, later_axes, axes, grid, step)
        shocks = np.tensordot(root, grid, 1)
        payoffs = _expected_payoffs(request, moves, year, shocks, decay, variance)
        value, later_axes = waiting.copy(), axes
        for (source, target, _), payoff in zip(moves, payoffs, strict=True):
            np.maximum(value[source], payoff + waiting[target], out=value[source])
    return value[0].item()


def _dynamics(request):
    factors = request["factors"]
    names = list(factors)
    correlation = np.eye(len(names))
    for pair in request.get("correlations", []):
        i, j = map(names.index, pair["factors"])
        correlation[i, j] = correlation[j, i] = pair["correlation"]
    sigma = np.array([f["volatility"] for f in factors.values()])
    kappa = np.array([np.log(2) / (f.get("half_life_years") or 1e30) for f in factors.values()])
    both = kappa[:, None] + kappa
    covariance = correlation * np.outer(sigma, sigma) * -np.expm1(-both) / both
    # The speck of noise lets a certain or perfectly correlated factor keep its axis.
    return np.exp(-kappa), np.linalg.cholesky(covariance + 1e-14 * np.eye(len(names)))


def _expect(value, later_axes, axes, grid, step):
    """Return E[value(A Y + Z)] for each state, at every Y of the grid."""
    if np.allclose(step, np.diag(np.diag(step)), atol=1e-9):
        return _smooth(value, later_axes, [a * y for a, y in zip(np.diag(step), axes, strict=True)])
    means = np.tensordot(step, grid, 1)
    where = [np.interp(m, y, np.arange(y.size)) for m, y in zip(means, later_axes, strict=True)]
    smooth = _smooth(value, later_axes, later_axes)
    return np.array([map_coordinates(state, where, order=3, mode="nearest") for state in smooth])


def _smooth(value, later_axes, means):
    for nodes, mean in zip(later_axes, means, strict=True):
        weights = np.exp(-0.5 * (nodes[:, None] - mean) ** 2)
        weights[weights < 1e-30] = 0
        value = np.tensordot(value, weights / weights.sum(axis=0), (1, 0))
    return value


def _expected_payoffs(request, moves, year, shocks, decay, variance):
    """Yield each transition's expected payoff on the grid, discounted to today."""
    names = list(request["factors"])
    surprise = {}

    def worth(flows):
        certain, weights = 0.0, defaultdict(float)
        for name, when, amount in flows:
            amount *= np.exp(-request["discount_rate"] * when)
            if name == "fixed":
                certain += amount
                continue
            index = names.index(name)
            trend = np.exp(log_growth(request["factors"][name].get("drift", 0), when))
            weights[index, decay[index] ** (when - year)] += amount * trend
        for index, left in weights.keys() - surprise.keys():
            surprise[index, left] = np.exp(left * shocks[index] - left**2 * variance[index] / 2)
        return certain + sum(weight * surprise[key] for key, weight in weights.items())

    for move in moves:
        refunds = (np.minimum(worth([a]), worth([b])) for a, b in _refunds(request, move, year))
        yield worth(_cash_flows(request, move, year)) + sum(refunds)


def _cash_flows(request, move, year):
    """Yield (factor, year, amount at today's prices) for a transition made in a year."""
    source, target, purchases = move
    horizon, bill = request["horizon_years"], request.get("bill")
    states = [{}, *request["states"]]
    for when in range(year + request.get("benefit_lag_years", 1), horizon + 1):
        for sign, state in (1, states[target]), (-1, states[source]):
            if bill:
                share = sign * state.get("bill_saving", 0)
                yield bill["factor"], when, share * bill["annual_kwh"] * bill["price_per_kwh"]
            for name, amount in state.get("annual_cash_flows", {}).items():
                yield name, when, sign * amount
    for component, cost in purchases:
        for when, share in _payments(request, component, year, len(purchases)):
            yield component["cost_factor"], when, -cost * share


def _payments(request, component, year, bought_together):
    """List the year and the share of the price of a purchase, and of each renewal that earns."""
    life, lag = component["lifetime_years"], request.get("benefit_lag_years", 1)
    renewals = range(year + life, request["horizon_years"] - lag + 1, life)
    first_share = 1 - request.get("bundle_discount", 0) * (bought_together > 1)
    return [(year, first_share), *((when, 1) for when in renewals)]


def _refunds(request, move, year):
    """Yield the unused life at the horizon's price, and at what it cost. The lesser counts."""
    horizon, lag = request["horizon_years"], request.get("benefit_lag_years", 1)
    for component, cost in move[2]:
        name, life = component["cost_factor"], component["lifetime_years"]
        when, share = _payments(request, component, year, len(move[2]))[-1]
        unused = cost * sum(when + lag + age > horizon for age in range(life)) / life
        yield (name, horizon, unused), (name, when, unused * share)
