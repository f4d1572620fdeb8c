"""Method `optimal`: backward induction over states, deciding on what is known each year."""

from functools import partial
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.advice import NextBest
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
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.ledger import Ledger
from wattworth.valuation.models.staged_investment.narrower import Narrower, at_least_now
from wattworth.valuation.models.staged_investment.problems import pose
from wattworth.valuation.models.staged_investment.solution import (
    NEGLIGIBLE,
    Estimate,
    Solution,
    Tally,
)
from wattworth.valuation.models.staged_investment.triggers import find_triggers

# The quantiles and the states' own values take a share of the paths, but no fewer than these.
_QUANTILE_PATHS, _STATE_PATHS, _SHARE = 8192, 4096, 0.08
_LEAN_HINGES, _LEAN_GAP = 21, 0.001
_PILOT_PATHS, _PILOT_SEED = 512, 2**53  # No request can have this seed, so its paths stay fresh.


class _Followed(NamedTuple):
    bracket: Bracket
    tally: Tally
    ledger: Ledger
    npv_sample: Floats


def solve_optimally(flows: CashFlows, progress: Progress) -> Solution:
    """Fit and value the policy, then the narrower choices that each state's row reports."""
    terms, whole = flows.investment.terms, tuple(range(len(flows.graph.transitions)))
    posed = pose(flows, [whole])
    policy, hinges = _fit(posed.problem, stage(progress, 0.0, 0.1))
    share = int(_SHARE * terms.paths)
    follow = partial(_follow, flows, policy, max(_QUANTILE_PATHS, share))
    bracket, tally, ledger, sample = follow(stage(progress, 0.1, 0.6))

    # In a near tie the fit may prefer a choice that then measures below a sure purchase today.
    first_moves = [move for moves in flows.first_moves.values() for move in moves]
    surest = max(first_moves, key=lambda move: flows.today[move])
    if flows.today[surest] > max(bracket.value[0], 0.0) and bracket.first_move[0] != surest:
        bracket, tally, ledger, sample = follow(stage(progress, 0.6, 0.65), surest)

    value = at_least_now(flows, whole, bracket, 0)
    if not tally.routes and value.mean <= max(3 * value.error, NEGLIGIBLE * flows.scale):
        value = Estimate(0.0, value.error)
    narrower = Narrower(flows, value, hinges, min(terms.paths, max(_STATE_PATHS, share)))
    rigid = narrower.rigid(stage(progress, 0.65, 0.7))
    singles, compounds = narrower.options(rigid, stage(progress, 0.7, 0.98))
    upper, first = max(float(bracket.upper_bound[0]), value.mean), int(bracket.first_move[0])
    return Solution(
        value=value,
        upper_bound=Estimate(upper, float(bracket.upper_standard_error[0])),
        first_node=None if first == STAY else flows.holdings.stages[0].moves[first].target.node,
        rigid=rigid,
        singles=singles,
        compounds=compounds,
        tally=tally,
        cash=ledger.expected(value.mean),
        npv_sample=sample,
        triggers=find_triggers(flows, posed, policy, tally, stage(progress, 0.98, 1.0)),
        next_best=_next_best(flows, policy, first, value.mean),
    )


def _fit(problem: SwitchingProblem, progress: Progress) -> tuple[Policy, int | None]:
    """Fit with a lean basis if a pilot run shows that it suffices, or else with the default."""
    if 2 <= problem.process.uncertain_factors <= 3:
        policy = fit_policy(problem, stage(progress, 0.0, 0.2), hinges=_LEAN_HINGES)
        pilot = value_policy(policy, _PILOT_PATHS, _PILOT_SEED, stage(progress, 0.2, 0.3))
        if pilot.upper_bound[0] - pilot.value[0] <= _LEAN_GAP * pilot.value[0]:
            return policy, _LEAN_HINGES
    return fit_policy(problem, stage(progress, 0.3, 1.0)), None


def _follow(
    flows: CashFlows,
    policy: Policy,
    sample_paths: int,
    progress: Progress,
    first_move: int | None = None,
) -> _Followed:
    """Value the policy, count what it does, and run the first scenarios on to the horizon."""
    terms, tally, ledger, sample = flows.investment.terms, Tally(flows), Ledger(flows), []
    # The same seed gives the same early years, so these continue the policy's own scenarios.
    futures = flows.process.chunks(terms.paths, terms.seed)

    def observe(outcomes: Outcomes) -> None:
        if tally.paths < sample_paths:
            sample.append(flows.npv(outcomes.moves, next(futures)))
        npv = flows.npv(outcomes.moves, outcomes.states)
        tally.add(outcomes.moves, npv)
        ledger.add(outcomes.moves, outcomes.states, npv)

    bracket = value_policy(policy, terms.paths, terms.seed, progress, observe, first_move)
    return _Followed(bracket, tally, ledger, np.concatenate(sample))


def _next_best(flows: CashFlows, policy: Policy, first: int, value: float) -> NextBest:
    """Rank today's other courses, each followed by the best policy, as the fit values them."""
    start = flows.process.start[:, None]
    waiting = float(policy.continuation(0, start)[0, 0]) if value else 0.0
    worth = waiting + policy.advantage(0, start)[:, 0]
    courses = [(0.0, NextBest(action="never", choice=None, shortfall=0))]
    if first != STAY and waiting > NEGLIGIBLE * flows.scale:
        courses.append((waiting, NextBest(action="wait", choice=None, shortfall=0)))
    for node, moves in flows.first_moves.items():
        if first not in moves:
            other = NextBest(action="invest", choice=flows.graph.names[node], shortfall=0)
            courses.append((worth[moves].max(), other))
    best, course = max(courses[first == STAY and not value :], key=lambda each: each[0])
    chosen = waiting if first == STAY else worth[first]
    shortfall = value if course.action == "never" else max(float(chosen - best), 0.0)
    return course.model_copy(update={"shortfall": shortfall})
