"""From a solution to the result that users read."""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy.special import ndtri

from wattworth.arrays import Floats, Integers
from wattworth.schemas.common import NpvQuantiles
from wattworth.schemas.staged_investment import (
    START,
    FactorQuantiles,
    Graph,
    NpvBin,
    PossibleRoute,
    RenewalResult,
    RouteResult,
    StagedInvestmentResult,
    StateResult,
    TransitionResult,
    YearResult,
)
from wattworth.valuation.models.money import cash_flow_rows
from wattworth.valuation.models.staged_investment.advice import advice, in_words
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.cautions import cautions
from wattworth.valuation.models.staged_investment.holdings import KEPT
from wattworth.valuation.models.staged_investment.solution import Solution, Tally

MAX_ROUTES_LISTED = 1000
_BINS = 30


def assemble(flows: CashFlows, solution: Solution) -> StagedInvestmentResult:
    """Assemble the result."""
    graph, tally, upper = flows.graph, solution.tally, solution.upper_bound
    made = np.zeros((len(graph.transitions), flows.dates), dtype=np.int64)
    for route, followed in tally.routes.items():
        made[list(route)] += followed.years
    first = made[graph.leaving(START)].sum(axis=0)
    staged = sum(followed.count for route, followed in tally.routes.items() if len(route) > 1)
    endings = graph.routes_ending()
    warnings = list(cautions(flows, solution))
    if len(tally.routes) > MAX_ROUTES_LISTED:
        warnings.append(
            f"Scenarios follow {len(tally.routes):,} routes; only the "
            f"{MAX_ROUTES_LISTED:,} most frequent are listed."
        )
    result = StagedInvestmentResult(
        summary="",
        warnings=warnings,
        method="optimal" if upper else "clsm",
        paths=tally.paths,
        value=solution.value.mean,
        standard_error=solution.value.error,
        upper_bound=upper.mean if upper else None,
        upper_bound_standard_error=upper.error if upper else None,
        **advice(flows, solution, made),
        states=[_state(node, flows, solution, endings) for node in range(1, len(graph.names))],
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
        possible_routes=[
            PossibleRoute(
                states=_states(graph, route),
                frequency=tally.routes[route].count / tally.paths if route in tally.routes else 0,
            )
            for route in graph.routes(MAX_ROUTES_LISTED)
        ],
        possible_route_count=sum(endings),
        factor_quantiles=factor_quantiles(flows),
        renewals=_renewals(flows, tally),
        cash_flows=cash_flow_rows(solution.cash, flows.owner),
    )
    return result.model_copy(update={"summary": in_words(flows.investment.terms, result)})


def _histogram(npv: Floats) -> list[NpvBin]:
    low, high = np.percentile(npv, [1, 99])
    is_spread = high - low > 1e-9 * max(abs(low), abs(high))
    edges = np.linspace(low, high, _BINS + 1 if is_spread else 2)
    shares = np.histogram(npv, edges)[0] / len(npv)
    return [NpvBin(low=edges[at], high=edges[at + 1], probability=p) for at, p in enumerate(shares)]


def _state(node: int, flows: CashFlows, solution: Solution, endings: list[int]) -> StateResult:
    graph = flows.graph
    rigid = solution.rigid[node].npv if node in solution.rigid else None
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
        route_count=sum(endings[each] for each in graph.below(node) | {node}),
    )


def factor_quantiles(flows: CashFlows) -> list[FactorQuantiles]:
    """Read each price's range off its logarithm, which is normal."""
    means, covariances = flows.process.moments
    variances = covariances.diagonal(axis1=1, axis2=2)
    logs = {f"p{at}": means + ndtri(at / 100) * np.sqrt(variances) for at in (5, 25, 50, 75, 95)}
    prices = {
        name: np.exp(own).tolist() for name, own in (logs | {"mean": means + variances / 2}).items()
    }
    return [
        FactorQuantiles(factor=factor, year=year, **{n: own[year][at] for n, own in prices.items()})
        for at, factor in enumerate(flows.investment.terms.factors)
        for year in range(len(means))
    ]


def _states(graph: Graph, route: tuple[int, ...]) -> list[str]:
    return [str(graph.names[graph.transitions[move].target]) for move in route]


def _routes(graph: Graph, tally: Tally) -> list[RouteResult]:
    ranked = sorted(tally.routes.items(), key=lambda entry: (-entry[1].count, entry[0]))
    return [
        RouteResult(
            states=_states(graph, route),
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


def _renewals(flows: CashFlows, tally: Tally) -> list[RenewalResult]:
    holdings = flows.holdings
    counts: dict[tuple[str, int], Integers] = defaultdict(lambda: np.zeros(2, np.int64))
    for date, (stage, made) in enumerate(zip(holdings.stages, tally.made, strict=True)):
        for at, name in product(np.flatnonzero(made).tolist(), holdings.lapsing):
            move = stage.moves[at]
            if 0 <= (due := holdings.due(move.target, name)) != holdings.due(move.source, name):
                counts[name, due][0] += made[at]
            if name in move.renewed:
                counts[name, date][1] += made[at]
            # Having settled on `always`, the owner makes each renewal that falls due.
            part, owned = flows.investment.parts[name], flows.investment.levels
            if due == KEPT and name in owned[move.target.node].keys() - owned[move.source.node]:
                terms = flows.investment.terms
                last = terms.horizon_years - terms.benefit_lag_years
                for year in range(date + part.life, last + 1, part.life):
                    counts[name, year] += made[at]
    return [
        RenewalResult(
            component=name,
            year=year,
            due_probability=due / tally.paths,
            renewal_probability=renewed / tally.paths,
        )
        for (name, year), (due, renewed) in sorted(counts.items())
    ]
