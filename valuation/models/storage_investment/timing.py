"""When to build which project, by the regression engine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.regression import (
    STAY,
    Outcomes,
    Policy,
    SwitchingProblem,
    fit_policy,
    value_policy,
)
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows
from wattworth.valuation.models.storage_investment.rules import STATES, Rule, lowest
from wattworth.valuation.models.storage_investment.spreads import Spreads

_HINGES = 96  # The best year is a flat optimum, so telling years apart takes a close fit.
_FOLLOWED_PATHS = 20_000
_SCORES = np.linspace(-4, 4, STATES)  # In standard deviations; the fit knows little beyond.


@dataclass(frozen=True)
class Timing:
    """The policy, its value, and the scenarios that are followed to the end of their plant."""

    rules: list[Rule]
    value: float
    standard_error: float
    upper_bound: tuple[float, float] | None
    """With its standard error, if the method gives one."""
    shares: Floats
    """[date, project]: the share of all scenarios that build it then."""
    states: Floats
    """[date, factor, followed path]."""
    dates: NDArray[np.intp]
    """When each followed path builds; 0 if never."""
    projects: NDArray[np.intp]
    """What each followed path builds, or `STAY`."""
    reference: int | None = None
    """The project whose realised revenue the rules read, if they use hindsight."""


def solve_timing(
    request: StorageInvestmentRequest, spreads: Spreads, flows: CashFlows, progress: Progress
) -> Timing:
    """Fit a policy on expected NPVs, then follow it on fresh scenarios."""
    count = len(request.projects)
    moves = np.array([[0, 1, project] for project in range(count)])
    process = flows.ledger.factors.joined(spreads.process(flows.dates))
    problem = SwitchingProblem(process, flows.dates, 1, moves, flows.npvs)
    policy = fit_policy(
        problem, stage(progress, 0, 0.3), hinges=_HINGES * min(max(process.factors, 1), 3)
    )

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
    return Timing(
        [_rule(date, policy, spreads, flows, states[date]) for date in range(flows.dates)],
        bracket.value[0],
        bracket.standard_error[0],
        (bracket.upper_bound[0], bracket.upper_standard_error[0]),
        built / request.paths,
        states,
        dates,
        projects,
    )


def _rule(date: int, policy: Policy, spreads: Spreads, flows: CashFlows, drawn: Floats) -> Rule:
    """Write the policy out along the state's first factor, with any others at their medians."""
    means, covariances = policy.problem.process.moments
    seen = len(drawn) > 0 and date > 0
    scores = _SCORES if seen else np.zeros(1)
    states = np.repeat(means[date][:, None], len(scores), axis=1)
    if seen:
        states[0] += scores * (1.0 if spreads.learns else covariances[date, 0, 0] ** 0.5)
    npvs = flows.npvs(date, states) / flows.discount[date]
    waiting = policy.continuation(date, states)[0] / flows.discount[date]
    choices = policy.decide(date, states)[0].tolist()
    if not seen:
        return Rule(npvs, waiting, choices, waiting[0], waiting[0])
    worst = 0 if spreads.learns else -1
    # At the edge of a region the NPV equals the value of waiting, which moves less per state.
    threshold = lowest(waiting if choices[worst] == STAY else npvs.max(axis=0), choices)
    mean = float(np.average(waiting, weights=np.exp(-(scores**2) / 2)))
    if len(drawn) > 1:
        mean = float(policy.continuation(date, drawn)[0].mean() / flows.discount[date])
    if not spreads.learns:
        return Rule(npvs, waiting, choices, mean, threshold, cost_levels=np.exp(states[0]))
    return Rule(npvs, waiting, choices, mean, threshold, spreads.growth(date, scores) / date)
