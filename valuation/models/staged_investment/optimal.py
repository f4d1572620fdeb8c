"""Method `optimal`: backward induction over states, deciding on what is known each year."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.staged_investment import START, StagedInvestmentRequest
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
from wattworth.valuation.models.staged_investment.solution import Estimate, Solution, Tally
from wattworth.valuation.models.staged_investment.triggers import find_triggers

Menu = tuple[int, ...]
"""The transitions that an owner is allowed, in the graph's order."""

# The quantiles and the states' own values take a share of the paths, but no fewer than these.
_QUANTILE_PATHS, _STATE_PATHS, _SHARE = 8192, 4096, 0.08
_BATCH_NODES = 24  # Menus valued together share one basis, which can serve only so many.
_LEAN_HINGES, _LEAN_GAP = 21, 0.001
_PILOT_PATHS, _PILOT_SEED = 512, 2**53  # No request can have this seed, so its paths stay fresh.
_NEGLIGIBLE = 1e-6  # As a share of the money that a purchase involves.


def solve_optimally(
    request: StagedInvestmentRequest,
    flows: CashFlows,
    progress: Progress,
    ledger: Ledger | None = None,
) -> Solution:
    """Fit and value the policy, then the narrower choices that each state's row reports."""
    whole = tuple(range(len(flows.graph.transitions)))
    problem, (numbers,) = switching_problem(flows, [whole])
    policy, hinges = _fit(problem, stage(progress, 0.0, 0.1))
    share = int(_SHARE * request.paths)
    follow = partial(_follow, request, flows, policy, ledger, max(_QUANTILE_PATHS, share))
    bracket, tally, sample = follow(stage(progress, 0.1, 0.6))

    # In a near tie the fit may prefer a choice that then measures below a sure purchase today.
    surest = max(flows.graph.leaving(START), key=lambda move: flows.today[move])
    if flows.today[surest] > max(bracket.value[0], 0.0) and bracket.first_move[0] != surest:
        bracket, tally, sample = follow(stage(progress, 0.6, 0.65), surest)

    value = _at_least_now(flows, whole, bracket, 0)
    if not tally.routes and value.mean <= max(3 * value.error, _NEGLIGIBLE * flows.scale):
        value = Estimate(0.0, value.error)
    state_paths = min(request.paths, max(_STATE_PATHS, share))
    singles, compounds = _value_states(
        flows, value, hinges, state_paths, request.seed, stage(progress, 0.65, 0.98)
    )
    upper = max(float(bracket.upper_bound[0]), value.mean)
    return Solution(
        value=value,
        upper_bound=Estimate(upper, float(bracket.upper_standard_error[0])),
        first_move=None if bracket.first_move[0] == STAY else int(bracket.first_move[0]),
        singles=singles,
        compounds=compounds,
        tally=tally,
        npv_sample=sample,
        triggers=find_triggers(
            policy, flows.graph, numbers, list(request.factors), stage(progress, 0.98, 1.0)
        ),
    )


def switching_problem(
    flows: CashFlows, menus: Sequence[Menu]
) -> tuple[SwitchingProblem, list[dict[int, int]]]:
    """Lay menus side by side in one problem, and say which number each gives the graph's nodes."""
    transitions = flows.graph.transitions
    numbers, end = [], 0
    for menu in menus:
        sources = sorted({transitions[move].source for move in menu})
        numbers.append({source: end + place for place, source in enumerate(sources)})
        end += len(sources)
    rows = sorted(set().union(*menus))
    row_of = {move: row for row, move in enumerate(rows)}
    moves = [
        (number[transitions[move].source], number.get(transitions[move].target, end), row_of[move])
        for menu, number in zip(menus, numbers, strict=True)
        for move in menu
    ]
    payoffs = partial(flows.expected, rows=np.array(rows))
    problem = SwitchingProblem(
        flows.process, flows.dates, end, np.array(moves), payoffs, flows.numeraire()
    )
    return problem, numbers


def _fit(problem: SwitchingProblem, progress: Progress) -> tuple[Policy, int | None]:
    """Fit with a lean basis if a pilot run shows that it suffices, or else with the default."""
    if 2 <= problem.process.uncertain_factors <= 3:
        policy = fit_policy(problem, stage(progress, 0.0, 0.2), hinges=_LEAN_HINGES)
        pilot = value_policy(policy, _PILOT_PATHS, _PILOT_SEED, stage(progress, 0.2, 0.3))
        if pilot.upper_bound[0] - pilot.value[0] <= _LEAN_GAP * pilot.value[0]:
            return policy, _LEAN_HINGES
    return fit_policy(problem, stage(progress, 0.3, 1.0)), None


def _follow(
    request: StagedInvestmentRequest,
    flows: CashFlows,
    policy: Policy,
    ledger: Ledger | None,
    sample_paths: int,
    progress: Progress,
    first_move: int | None = None,
) -> tuple[Bracket, Tally, Floats]:
    """Value the policy, count what it does, and run the first scenarios on to the horizon."""
    tally, sample = Tally(flows.graph), []
    if ledger:
        ledger.clear()
    # The same seed gives the same early years, so these continue the policy's own scenarios.
    futures = flows.process.chunks(request.paths, request.seed)

    def observe(outcomes: Outcomes) -> None:
        if tally.paths < sample_paths:
            sample.append(flows.npv(outcomes.moves, next(futures)))
        npv = flows.npv(outcomes.moves, outcomes.states)
        tally.add(outcomes.moves, npv)
        if ledger:
            ledger.add(outcomes, npv)

    bracket = value_policy(policy, request.paths, request.seed, progress, observe, first_move)
    return bracket, tally, np.concatenate(sample)


def _value_states(
    flows: CashFlows, value: Estimate, hinges: int | None, paths: int, seed: int, progress: Progress
) -> tuple[dict[int, Estimate], dict[int, Estimate]]:
    """Return the single and compound value of each node."""
    graph = flows.graph
    singles: dict[int, Menu] = {}
    compounds: dict[int, Menu] = {}
    for node in range(1, len(graph.names)):
        if (direct := graph.direct(node)) is not None:
            singles[node] = (direct,)
        allowed = graph.below(node) | {node}
        compounds[node] = tuple(i for i, m in enumerate(graph.transitions) if m.target in allowed)

    found = {tuple(range(len(graph.transitions))): value}
    menus = [m for m in dict.fromkeys([*singles.values(), *compounds.values()]) if m not in found]
    batches = list(_batches(flows, menus))
    for index, batch in enumerate(batches):
        share = stage(progress, index / len(batches), (index + 1) / len(batches))
        problem, numbers = switching_problem(flows, batch)
        policy = fit_policy(problem, stage(share, 0.0, 0.2), hinges=hinges)
        bracket = value_policy(policy, paths, seed, stage(share, 0.2, 1.0))
        for menu, number in zip(batch, numbers, strict=True):
            found[menu] = _at_least_now(flows, menu, bracket, number[START])

    # More freedom is never worth less, so sampling error is not allowed to say that it is.
    def capped(estimate: Estimate) -> Estimate:
        return Estimate(min(estimate.mean, value.mean), estimate.error)

    single_values = {node: capped(found[menu]) for node, menu in singles.items()}
    return single_values, {
        node: max(capped(found[menu]), single_values.get(node, Estimate(0.0, 0.0)))
        for node, menu in compounds.items()
    }


def _batches(flows: CashFlows, menus: Sequence[Menu]) -> Iterator[list[Menu]]:
    batch: list[Menu] = []
    nodes = 0
    for menu in menus:
        size = len({flows.graph.transitions[move].source for move in menu})
        if batch and nodes + size > _BATCH_NODES:
            yield batch
            batch, nodes = [], 0
        batch.append(menu)
        nodes += size
    if batch:
        yield batch


def _at_least_now(flows: CashFlows, menu: Menu, bracket: Bracket, node: int) -> Estimate:
    """Read a value, raised to what buying today and stopping, or never buying, is sure to give."""
    now = [flows.today[move] for move in menu if flows.graph.transitions[move].source == START]
    return Estimate(float(max(0.0, bracket.value[node], *now)), float(bracket.standard_error[node]))
