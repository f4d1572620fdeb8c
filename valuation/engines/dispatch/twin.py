"""The dispatch model written plainly in PuLP: the check on the fast paths."""

import math
from collections.abc import Sequence

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import ArrayLike

from wattworth.garbage import uncollected
from wattworth.valuation.engines import linear
from wattworth.valuation.engines.dispatch.market import Market
from wattworth.valuation.engines.dispatch.plant import Dispatch, Plant
from wattworth.valuation.engines.progress import Progress, ignore_progress

_TIGHT = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
}


class _Model:
    """Maximise a·Δt·Σ [p·out·(1 − h) − p·in/(1 − h) − wear·out + Σ π·r].

    `in` and `out` are the charge and the discharge, plus what is called of the reserves r. With
    `forbid`, a binary picks the direction of each step in which going both ways could pay.
    """

    def __init__(
        self, market: Market, plant: Plant, allowances: Sequence[tuple[int, float]], forbid: bool
    ) -> None:
        self.problem = problem = pulp.LpProblem("dispatch", pulp.LpMaximize)
        hours, count, full = market.step_hours, len(market.prices), plant.energy_mwh
        self.charge = linear.variables(problem, "charge", count, 0, plant.charge_mw)
        self.discharge = linear.variables(problem, "discharge", count, 0, plant.discharge_mw)
        self.level = linear.variables(problem, "level", count, plant.min_level * full, full)
        self.offers = []
        for index, reserve in enumerate(market.reserves):
            blocks = np.append(0, np.cumsum(np.diff(reserve.blocks) != 0))
            own = linear.variables(problem, f"r{index}", blocks[-1] + 1, 0, reserve.most_mw(plant))
            self.offers.append([own[block] for block in blocks])

        kept, sent = (1 - plant.self_discharge_per_day) ** (hours / 24), 1 - plant.transmission_loss
        into, out, cash, drawn = plant.charge_efficiency, plant.discharge_efficiency, [], []
        for step, before in enumerate([plant.initial_level * full, *self.level[:-1]]):
            charge, discharge, price = (
                self.charge[step],
                self.discharge[step],
                float(market.prices[step]),
            )
            held = [
                (reserve, own[step])
                for reserve, own in zip(market.reserves, self.offers, strict=True)
            ]
            up, down = (
                [pair for pair in held if pair[0].is_up],
                [pair for pair in held if pair[0].is_down],
            )
            taken = charge + pulp.lpSum(r.deployed_share * mw for r, mw in down)
            given = discharge + pulp.lpSum(r.deployed_share * mw for r, mw in up)
            drawn.append(hours / out * given)
            problem += self.level[step] == kept * before + hours * into * taken - drawn[-1]
            cash.append((price * sent - plant.cycle_cost_per_mwh) * given - price / sent * taken)
            cash += [float(reserve.prices[step]) * mw for reserve, mw in held]
            for level in (before, self.level[step]) if up else ():
                needed = pulp.lpSum(r.hold_hours / out * mw for r, mw in up)
                problem += needed + plant.min_level * full <= level
            for level in (before, self.level[step]) if down else ():
                problem += pulp.lpSum(r.hold_hours * into * mw for r, mw in down) + level <= full
            if up:
                problem += discharge - charge + pulp.lpSum(mw for _, mw in up) <= plant.discharge_mw
            if down:
                problem += charge - discharge + pulp.lpSum(mw for _, mw in down) <= plant.charge_mw
            if forbid and (price < 0 or up):
                charging = problem.add_variable(f"charging_{step}", 0, 1, "Integer")
                problem += charge <= plant.charge_mw * charging
                problem += discharge <= plant.discharge_mw * (1 - charging)
        problem += self.level[-1] == plant.final_level * full
        for steps, cycles in allowances:
            problem += pulp.lpSum(drawn[:steps]) <= cycles * full
        problem += plant.availability * hours * pulp.lpSum(cash)


def dispatch_problem(
    prices: ArrayLike, step_hours: float, plant: Plant, forbid: bool = False
) -> pulp.LpProblem:
    """Write the model for energy alone."""
    return _Model(Market(np.asarray(prices, np.float64), step_hours), plant, (), forbid).problem


def solve_dispatch(
    prices: ArrayLike,
    step_hours: float,
    plant: Plant,
    forbid: bool = False,
    time_limit: float = math.inf,
) -> linear.Outcome:
    """Find the revenue from energy alone, with perfect foresight."""
    problem = dispatch_problem(prices, step_hours, plant, forbid)
    return linear.solve(problem, time_limit=time_limit, relative_gap=0, options=_TIGHT)


def solve_market(
    market: Market,
    plant: Plant,
    allowances: Sequence[tuple[int, float]],
    forbid: bool = False,
    time_limit: float = math.inf,
    progress: Progress = ignore_progress,
) -> tuple[Dispatch | None, float]:
    """Return the best schedule found, if any, and a bound on the revenue."""
    with uncollected():
        model = _Model(market, plant, allowances, forbid)
        outcome = linear.solve(
            model.problem,
            time_limit=time_limit,
            relative_gap=1e-7,
            progress=progress,
            options=_TIGHT,
        )
    bound = math.inf if outcome.bound is None else outcome.bound
    if outcome.objective is None:
        return None, bound
    charge, discharge, level, *offers = (
        np.maximum(linear.values(own), 0)
        for own in (model.charge, model.discharge, model.level, *model.offers)
    )
    if forbid:  # A step without a binary may go both ways, but only where that earns nothing.
        stored = charge * plant.charge_efficiency - discharge / plant.discharge_efficiency
        charge = np.maximum(stored, 0) / plant.charge_efficiency
        discharge = np.maximum(-stored, 0) * plant.discharge_efficiency
    return Dispatch(outcome.objective, charge, discharge, level, reserve_mw=tuple(offers)), bound


def solve_store(
    lowest_change: ArrayLike,
    slopes: ArrayLike,
    lengths: ArrayLike,
    *,
    max_level: float,
    initial_level: float,
    final_level: float | None = None,
    min_level: float = 0.0,
) -> linear.Outcome:
    """Find the reward of `store.solve_store`, with one variable for each segment."""
    slopes = np.asarray(slopes, np.float64)
    lengths, lowest = (
        np.broadcast_to(lengths, slopes.shape),
        np.broadcast_to(lowest_change, len(slopes)),
    )
    problem, rewards = pulp.LpProblem("store", pulp.LpMaximize), []
    level = linear.variables(problem, "level", len(slopes), min_level, max_level)
    for step, before in enumerate([initial_level, *level[:-1]]):
        used = linear.variables(problem, f"used_{step}", slopes.shape[1], 0, lengths[step])
        problem += level[step] == before + float(lowest[step]) + pulp.lpSum(used)
        idle = np.clip(-lowest[step] - lengths[step].cumsum() + lengths[step], 0, lengths[step])
        rewards.append(pulp.lpDot(slopes[step].tolist(), used) - float(slopes[step] @ idle))
    if final_level is not None:
        problem += level[-1] == final_level
    problem += pulp.lpSum(rewards)
    return linear.solve(problem, options=_TIGHT)
