"""Compound least-squares Monte Carlo along fixed routes (Hassi, 2019, section 3.2).

The method uses hindsight twice: it regresses on the payoff that a scenario turns out to have, and
it picks each scenario's best route afterwards. Its value is not one that an owner could earn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import kernel
from wattworth.valuation.engines.progress import Progress, ignore_progress

Dates = NDArray[np.int16]
Route = tuple[int, ...]

MIN_REGRESSION_PATHS = 10
"""With fewer paths in the money, a quadratic would only memorise them, so their mean is used."""


@dataclass(frozen=True)
class RouteValues:
    """Each scenario's best route, and what the choice among each group of routes is worth."""

    best_route: Integers
    """[path]: an index into the routes, or -1 where no route gains anything."""
    best_npv: Floats
    """[path]: that route's payoff, or 0."""
    dates: Dates
    """[path, step]: the date of each of its transitions, padded with -1."""
    group_means: Floats
    """[group]: the mean over paths of the best payoff within the group, or 0."""
    group_standard_errors: Floats
    """[group]: the standard error of that mean."""


def value_routes(
    realised: Floats,
    routes: Sequence[Route],
    progress: Progress = ignore_progress,
    groups: Sequence[Sequence[int]] = (),
) -> RouteValues:
    """Time the transitions of every route by Longstaff-Schwartz, then pick the best per scenario.

    `realised[date, transition, path]` is the payoff, discounted to today, of making a transition
    at a date. A route lists transitions, made at strictly later dates one after another. A
    scenario that stops part-way counts as the shorter route, if that is among `routes`. Each
    group lists indices into `routes`.

    The timing of a transition depends only on those that follow it. So the routes' tails form a
    tree, each is solved once, and a depth-first walk holds one table for each step of a route.
    """
    realised = np.ascontiguousarray(realised, dtype=np.float64)
    _check(realised, routes, groups)
    date_count, _, paths = realised.shape
    depth = max(map(len, routes), default=0)
    index_of = {route: index for index, route in enumerate(routes)}
    members = [set(group) for group in groups]

    # Row k of both tables belongs to the current tail of length k; the empty tail is worth nothing.
    waiting = np.zeros((depth + 1, date_count, paths))
    next_date = np.full((depth + 1, date_count + 1, paths), -1, dtype=np.int16)
    best_route = np.full(paths, -1, dtype=np.int64)
    best_npv, npv = np.zeros(paths), np.empty(paths)
    dates = np.full((paths, depth), -1, dtype=np.int16)
    group_best = np.zeros((len(groups), paths))

    tails = list(_tails(routes))
    for done, tail in enumerate(tails):
        progress(done / len(tails))
        steps = len(tail)
        _time_transition(realised, tail[0], waiting[steps - 1], waiting[steps], next_date[steps])
        if (index := index_of.get(tail)) is None:
            continue
        prefixes = np.array([index_of.get(tail[:made], index) for made in range(steps + 1)])
        _follow(realised, np.array(tail), prefixes, next_date, npv, best_route, best_npv, dates)
        for best, group in zip(group_best, members, strict=True):
            if index in group:
                np.maximum(best, npv, out=best)
    progress(1.0)
    errors = np.array([best.std(ddof=1) for best in group_best]) / np.sqrt(paths)
    return RouteValues(best_route, best_npv, dates, group_best.mean(axis=1), errors)


def _check(realised: Floats, routes: Sequence[Route], groups: Sequence[Sequence[int]]) -> None:
    if realised.ndim != 3 or realised.shape[2] < 2 or not 0 < realised.shape[0] < 2**15:
        raise ValueError("realised must be [date, transition, path], with at least two paths")
    if not all(np.isfinite(payoffs).all() for payoffs in realised):
        raise ValueError("realised must be finite")
    if not all(route and 0 <= min(route) <= max(route) < realised.shape[1] for route in routes):
        raise ValueError("each route must list one or more of the transitions in realised")
    if len(set(routes)) < len(routes):
        raise ValueError("a route is listed twice")
    if not all(0 <= index < len(routes) for group in groups for index in group):
        raise ValueError("each group must list indices into routes")


def _tails(routes: Sequence[Route]) -> Iterator[Route]:
    """Yield every distinct tail, depth first: sorting them back to front gives that order."""
    backwards = {route[start:][::-1] for route in routes for start in range(len(route))}
    return (tail[::-1] for tail in sorted(backwards))


@kernel
def _time_transition(
    realised: Floats, transition: int, expansion: Floats, waiting: Floats, next_date: Dates
) -> None:
    """Fill in the value of waiting at each date, and the first date from then on to act.

    Acting pays the transition's payoff plus `expansion`, the value of waiting for the rest of the
    route (eq. 20). Paths out of the money take their value of waiting from the fit to the others
    (footnote 5), capped at its value at the money, where a parabola could turn upwards again.
    """
    date_count, _, paths = realised.shape
    cash = np.zeros(paths)
    payoff = np.empty(paths)
    for date in range(date_count - 1, -1, -1):
        own, later = realised[date, transition], expansion[date]
        for path in range(paths):
            payoff[path] = own[path] + later[path]
        centre, level, slope, curve = _fit(payoff, cash)
        cap = level - centre * (slope - curve * centre)
        worth, now, after = waiting[date], next_date[date], next_date[date + 1]
        for path in range(paths):
            gain = payoff[path]
            offset = gain - centre
            fitted = level + offset * (slope + curve * offset)
            fitted = max(fitted if gain > 0 else min(fitted, cap), 0.0)
            worth[path] = fitted
            act = gain > fitted
            cash[path] = gain if act else cash[path]
            now[path] = date if act else after[path]


@kernel
def _fit(payoff: Floats, cash: Floats) -> tuple[float, float, float, float]:
    """Fit cash ≈ level + slope d + curve d², with d = payoff − centre, where the payoff is > 0.

    With the centre at the mean and m₂, m₃, m₄ the moments of d, the polynomials 1, d and
    q = d² − (m₃ / m₂) d − m₂ are orthogonal, and the mean of q² is m₄ − m₃² / m₂ − m₂². Each
    coefficient is then one ratio, and a term that does not vary is dropped instead of divided by.
    """
    count = centre = level = 0.0
    for path in range(payoff.size):
        inside = np.float64(payoff[path] > 0)
        count += inside
        centre += inside * payoff[path]
        level += inside * cash[path]
    if count == 0:
        return 0.0, cash.mean(), 0.0, 0.0
    centre /= count
    level /= count
    m1 = m2 = m3 = m4 = with_d = with_square = 0.0
    for path in range(payoff.size):
        d = np.float64(payoff[path] > 0) * (payoff[path] - centre)
        square, residual = d * d, cash[path] - level
        m1 += d
        m2 += square
        m3 += square * d
        m4 += square * square
        with_d += d * residual
        with_square += square * residual
    m1, m2, m3, m4 = m1 / count, m2 / count, m3 / count, m4 / count
    # m1 is the rounding error of the centre, which is all of d when the payoffs are equal.
    if count < MIN_REGRESSION_PATHS or m2 - m1 * m1 <= (1e-9 * centre) ** 2:
        return centre, level, 0.0, 0.0
    skew = m3 / m2
    spread = m4 - skew * m3 - m2 * m2
    curve = (with_square - skew * with_d) / count / spread if spread > 1e-9 * m4 else 0.0
    return centre, level - curve * m2, with_d / count / m2 - curve * skew, curve


@kernel
def _follow(
    realised: Floats,
    route: Integers,
    prefixes: Integers,
    next_date: Dates,
    npv: Floats,
    best_route: Integers,
    best_npv: Floats,
    dates: Dates,
) -> None:
    """Add up each path's payoffs along a route (eq. 21), and keep it where it is best (eq. 22)."""
    steps = route.size
    taken = np.empty(steps, dtype=np.int16)
    for path in range(npv.size):
        total, made, earliest = 0.0, 0, 0
        while made < steps:
            date = next_date[steps - made, earliest, path]
            if date < 0:
                break
            total += realised[date, route[made], path]
            taken[made] = date
            made += 1
            earliest = date + 1
        npv[path] = total
        if total > best_npv[path]:
            best_npv[path] = total
            best_route[path] = prefixes[made]
            for step in range(dates.shape[1]):
                dates[path, step] = taken[step] if step < made else -1
