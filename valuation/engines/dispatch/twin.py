"""The dispatch model written plainly in PuLP: the check on the kernel."""

import math

import numpy as np
import pulp  # type: ignore[import-untyped, unused-ignore]
from numpy.typing import ArrayLike

from wattworth.valuation.engines import linear
from wattworth.valuation.engines.dispatch.plant import Plant

_TIGHT = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
}


def dispatch_problem(
    prices: ArrayLike, step_hours: float, plant: Plant, forbid: bool = False
) -> pulp.LpProblem:
    """Maximise a·Δt·Σ [p·E·(1 − h) − p·S/(1 − h) − wear·E] over charge S and discharge E.

    The level follows R[t] = R[t−1] + Δt·(η_c·S − E/η_d). With `forbid`, a binary picks the
    direction of each step with a negative price; in the others, going both ways never pays.
    """
    price, kept = np.asarray(prices, np.float64).tolist(), 1 - plant.transmission_loss
    problem, count, full = pulp.LpProblem("dispatch", pulp.LpMaximize), len(price), plant.energy_mwh
    charge = linear.variables(problem, "charge", count, 0, plant.charge_mw)
    discharge = linear.variables(problem, "discharge", count, 0, plant.discharge_mw)
    level = linear.variables(problem, "level", count, plant.min_level * full, full)
    cash = [
        (p * kept - plant.cycle_cost_per_mwh) * sold - p / kept * bought
        for p, bought, sold in zip(price, charge, discharge, strict=True)
    ]
    problem += plant.availability * step_hours * pulp.lpSum(cash)
    for step, before in enumerate([plant.initial_level * full, *level[:-1]]):
        stored = step_hours * plant.charge_efficiency * charge[step]
        drawn = step_hours / plant.discharge_efficiency * discharge[step]
        problem += level[step] == before + stored - drawn
        if forbid and price[step] < 0:
            charging = problem.add_variable(f"charging_{step}", 0, 1, "Integer")
            problem += charge[step] <= plant.charge_mw * charging
            problem += discharge[step] <= plant.discharge_mw * (1 - charging)
    problem += level[-1] == plant.final_level * full
    return problem


def solve_dispatch(
    prices: ArrayLike,
    step_hours: float,
    plant: Plant,
    forbid: bool = False,
    time_limit: float = math.inf,
) -> linear.Outcome:
    """Find the revenue with perfect foresight."""
    problem = dispatch_problem(prices, step_hours, plant, forbid)
    return linear.solve(problem, time_limit=time_limit, relative_gap=0, options=_TIGHT)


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
