"""From a solution to the result that users read."""

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.common import DecisionNow, NpvQuantiles
from wattworth.schemas.staged_investment import (
    START,
    Graph,
    NpvBin,
    RouteResult,
    StagedInvestmentRequest,
    StagedInvestmentResult,
    StateResult,
    TransitionResult,
    YearResult,
)
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.solution import Solution, Tally

MAX_ROUTES_LISTED = 1000
_BINS = 30
_WIDE = 0.01  # As a share of the value.
_IMMATERIAL = 1e-4  # As a share of the money that a purchase involves.


def assemble(
    request: StagedInvestmentRequest, flows: CashFlows, solution: Solution
) -> StagedInvestmentResult:
    """Assemble the result."""
    graph, tally, upper = flows.graph, solution.tally, solution.upper_bound
    made = np.zeros((len(graph.transitions), flows.dates), dtype=np.int64)
    for route, followed in tally.routes.items():
        made[list(route)] += followed.years
    first = made[graph.leaving(START)].sum(axis=0)
    staged = sum(followed.count for route, followed in tally.routes.items() if len(route) > 1)
    result = StagedInvestmentResult(
        summary="",
        warnings=_warnings(request, flows, solution),
        method=request.method,
        paths=request.paths,
        value=solution.value.mean,
        standard_error=solution.value.error,
        upper_bound=upper.mean if upper else None,
        upper_bound_standard_error=upper.error if upper else None,
        decision_now=_decision(graph, solution),
        states=[_state(node, flows, solution) for node in range(1, len(graph.names))],
        routes=_routes(graph, tally),
        transitions=[
            TransitionResult(
                from_state=graph.names[move.source],
                to_state=str(graph.names[move.target]),
                frequency=counts.sum() / tally.paths,
                mean_year=_mean_year(counts),
            )
            for move, counts in zip(graph.transitions, made, strict=True)
        ],
        never_invest_probability=(tally.paths - first.sum()) / tally.paths,
        multi_step_frequency=staged / tally.paths,
        mean_first_investment_year=_mean_year(first),
        first_investment_by_year=[
            YearResult(year=year, probability=count / tally.paths)
            for year, count in enumerate(first)
        ],
        npv_quantiles=NpvQuantiles.of(solution.npv_sample),
        npv_histogram=_histogram(solution.npv_sample),
        triggers=solution.triggers,
    )
    return result.model_copy(update={"summary": _summary(request, result)})


def _histogram(npv: Floats) -> list[NpvBin]:
    low, high = np.percentile(npv, [1, 99])
    is_spread = high - low > 1e-9 * max(abs(low), abs(high))
    edges = np.linspace(low, high, _BINS + 1 if is_spread else 2)
    shares = np.histogram(npv, edges)[0] / len(npv)
    return [NpvBin(low=edges[at], high=edges[at + 1], probability=p) for at, p in enumerate(shares)]


def _decision(graph: Graph, solution: Solution) -> DecisionNow:
    if solution.first_move is not None:
        target = graph.transitions[solution.first_move].target
        return DecisionNow(action="invest", choice=graph.names[target])
    worthless = solution.value.mean == 0 and not solution.tally.routes
    return DecisionNow(action="never" if worthless else "wait", choice=None)


def _state(node: int, flows: CashFlows, solution: Solution) -> StateResult:
    graph = flows.graph
    direct = graph.direct(node)
    rigid = None if direct is None else float(flows.today[direct])
    single, compound = solution.singles.get(node), solution.compounds[node]
    ending = sum(
        followed.count
        for route, followed in solution.tally.routes.items()
        if graph.transitions[route[-1]].target == node
    )
    return StateResult(
        name=str(graph.names[node]),
        rigid_npv=rigid,
        single_option_value=single.mean if single else None,
        single_standard_error=single.error if single else None,
        single_flexibility=single.mean - rigid if single and rigid is not None else None,
        compound_option_value=compound.mean,
        compound_standard_error=compound.error,
        compound_flexibility=None if rigid is None else compound.mean - rigid,
        terminal_frequency=ending / solution.tally.paths,
    )


def _routes(graph: Graph, tally: Tally) -> list[RouteResult]:
    ranked = sorted(tally.routes.items(), key=lambda entry: (-entry[1].count, entry[0]))
    return [
        RouteResult(
            states=[str(graph.names[graph.transitions[move].target]) for move in route],
            frequency=followed.count / tally.paths,
            mean_npv=followed.npv / followed.count,
            median_years=[_median_year(counts) for counts in followed.years],
        )
        for route, followed in ranked[:MAX_ROUTES_LISTED]
    ]


def _mean_year(counts: Integers) -> float | None:
    return float(counts @ np.arange(len(counts)) / counts.sum()) if counts.any() else None


def _median_year(counts: Integers) -> float:
    running = counts.cumsum()
    middle = [(running[-1] - 1) // 2, running[-1] // 2]
    return float(np.searchsorted(running, middle, side="right").mean())


def _warnings(request: StagedInvestmentRequest, flows: CashFlows, solution: Solution) -> list[str]:
    warnings = []
    value, upper = solution.value, solution.upper_bound
    tolerance = max(_WIDE * value.mean, _IMMATERIAL * flows.scale)
    if upper is None:
        warnings.append(
            "Method clsm uses hindsight: it times each purchase on the payoff that the scenario "
            "turns out to have, and picks each scenario's best route afterwards. No owner could "
            "follow it. Decide with method optimal."
        )
    elif upper.mean - value.mean > tolerance:
        warnings.append(
            f"The bracket is wide: this policy is worth {request.money(value.mean)}, and the best "
            f"one may be worth up to {request.money(upper.mean)}. The value is a safe figure, but "
            "the triggers are rough. Fewer factors or states narrow the bracket; more paths do not."
        )
    if value.error > tolerance:
        warnings.append(
            f"The standard error, {request.money(value.error)}, is over {_WIDE:.0%} of the value. "
            "Four times the paths would halve it."
        )
    if len(solution.tally.routes) > MAX_ROUTES_LISTED:
        warnings.append(
            f"Scenarios follow {len(solution.tally.routes):,} routes; only the "
            f"{MAX_ROUTES_LISTED:,} most frequent are listed."
        )
    return warnings


def _summary(request: StagedInvestmentRequest, result: StagedInvestmentResult) -> str:
    money, decision = request.money, result.decision_now
    rigid, best = max((s.rigid_npv, s.name) for s in result.states if s.rigid_npv is not None)
    today = f"The best purchase today, {best}, has an NPV of {money(rigid)}."
    if decision.action == "never":
        when = f"by year {request.decision_years}" if request.decision_years else "today"
        return f"Do not invest: no scenario makes a purchase worthwhile {when}. {today}"
    worth = money(result.value) + (" with hindsight" if result.method == "clsm" else "")
    if decision.action == "invest":
        later = f" {_share(result.multi_step_frequency)} of scenarios add to it later."
        return f"Invest now in {decision.choice}. The plan is worth {worth}." + (
            later if result.multi_step_frequency else ""
        )
    summary = f"Wait. Keeping the choice open is worth {worth}. {today}"
    if result.routes:
        route = result.routes[0]
        steps = zip(route.states, route.median_years, strict=True)
        plan = ", then ".join(f"{state} around year {year:g}" for state, year in steps)
        summary += f" The likeliest route is {plan} ({_share(route.frequency)} of scenarios)."
    if result.never_invest_probability >= 0.005:
        summary += f" {_share(result.never_invest_probability)} of scenarios never invest."
    return summary


def _share(share: float) -> str:
    return f"{share:.0%}" if share == 1 or 0.01 <= share <= 0.99 else f"{share:.2%}"
