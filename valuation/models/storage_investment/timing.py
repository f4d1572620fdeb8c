"""When to build which project, by the regression engine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.regression import (
    STAY,
    Bracket,
    Outcomes,
    Policy,
    SwitchingProblem,
    fit_policy,
    value_policy,
)
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows
from wattworth.valuation.models.storage_investment.spreads import Spreads

_HINGES = 96  # The best year is a flat optimum, so telling years apart takes a close fit.
_FOLLOWED_PATHS = 20_000


@dataclass(frozen=True)
class Timing:
    """The policy, its value, and the scenarios that are followed to the end of their plant."""

    policy: Policy
    bracket: Bracket
    shares: Floats
    """[date, project]: the share of all scenarios that build it then."""
    states: Floats
    """[date, factor, followed path]."""
    dates: NDArray[np.intp]
    """When each followed path builds; 0 if never."""
    projects: NDArray[np.intp]
    """What each followed path builds, or `STAY`."""


def solve_timing(
    request: StorageInvestmentRequest, spreads: Spreads, flows: CashFlows, progress: Progress
) -> Timing:
    """Fit a policy on expected NPVs, then follow it on fresh scenarios."""
    count = len(request.projects)
    moves = np.array([[0, 1, project] for project in range(count)])
    problem = SwitchingProblem(spreads.process(flows.dates), flows.dates, 1, moves, flows.npvs)
    policy = fit_policy(problem, stage(progress, 0, 0.3), hinges=_HINGES)

    followed = request.paths if request.revenue == "simulate" else _FOLLOWED_PATHS
    built = np.zeros((flows.dates, count))
    kept: list[tuple[Floats, NDArray[np.intp], NDArray[np.intp]]] = []

    def observe(outcomes: Outcomes) -> None:
        dates = (outcomes.moves != STAY).argmax(axis=0)
        projects = outcomes.moves.max(axis=0).astype(np.intp)
        np.add.at(built, (dates[projects != STAY], projects[projects != STAY]), 1)
        room = followed - sum(len(chunk[1]) for chunk in kept)
        if room > 0:
            kept.append((outcomes.states[..., :room].copy(), dates[:room], projects[:room]))

    bracket = value_policy(policy, request.paths, request.seed, stage(progress, 0.3, 1), observe)
    states, dates, projects = (np.concatenate(part, axis=-1) for part in zip(*kept, strict=True))
    return Timing(policy, bracket, built / request.paths, states, dates, projects)
