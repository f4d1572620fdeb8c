"""Method `clsm`: the procedure of Hassi (2019), on the payoffs that scenarios turn out to have."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.clsm import value_routes
from wattworth.valuation.engines.processes import CHUNK_PATHS
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.ledger import Ledger
from wattworth.valuation.models.staged_investment.solution import (
    Estimate,
    Solution,
    Tally,
    sure_purchases,
)


def solve_with_hindsight(flows: CashFlows, progress: Progress) -> Solution:
    """Time every route by Longstaff-Schwartz, and give each scenario its best."""
    graph, request = flows.graph, flows.investment.terms
    routes = graph.routes()
    ends = [graph.transitions[route[-1]].target for route in routes]
    nodes = range(1, len(graph.names))
    direct = {node: move for node in nodes if (move := graph.direct(node)) is not None}
    groups = [[routes.index((move,))] for move in direct.values()]
    for node in nodes:
        allowed = graph.below(node) | {node}
        groups.append([index for index, end in enumerate(ends) if end in allowed])

    realised = _realised(flows, stage(progress, 0.0, 0.5))
    best = value_routes(realised, routes, stage(progress, 0.5, 0.95), groups=groups)
    del realised

    padded = np.full((len(routes), best.dates.shape[1]), -1, dtype=np.int32)
    for row, route in zip(padded, routes, strict=True):
        row[: len(route)] = route
    tally, today = Tally(flows), np.zeros(len(graph.transitions) + 1, dtype=np.int64)
    ledger = Ledger(flows, hindsight=True)
    histories = flows.process.chunks(request.paths, request.seed, reuse=True)
    for first in range(0, request.paths, CHUNK_PATHS):
        chunk = slice(first, first + CHUNK_PATHS)
        dates = best.dates[chunk]
        paths, steps = np.nonzero(dates >= 0)
        moves = np.full((flows.dates, len(dates)), -1, dtype=np.int32)
        moves[dates[paths, steps], paths] = padded[best.best_route[chunk][paths], steps]
        tally.add(moves, best.best_npv[chunk])
        ledger.add(moves, next(histories), best.best_npv[chunk])
        today += np.bincount(moves[0] + 1, minlength=len(today))
        progress(0.95 + 0.05 * first / request.paths)

    estimates = list(map(Estimate, best.group_means.tolist(), best.group_standard_errors.tolist()))
    error = best.best_npv.std(ddof=1) / np.sqrt(request.paths)
    favourite = graph.transitions[int(today[1:].argmax())]
    return Solution(
        value=Estimate(float(best.best_npv.mean()), float(error)),
        upper_bound=None,
        # Hindsight gives no one decision for today, so the scenarios vote.
        first_node=favourite.target if 2 * today[0] < request.paths else None,
        rigid=sure_purchases(flows),
        singles=dict(zip(direct, estimates[: len(direct)], strict=True)),
        compounds=dict(zip(nodes, estimates[len(direct) :], strict=True)),
        tally=tally,
        cash=ledger.expected(best.best_npv.mean()),
        npv_sample=best.best_npv,
    )


def _realised(flows: CashFlows, progress: Progress) -> Floats:
    request = flows.investment.terms
    realised = np.empty((flows.dates, len(flows.graph.transitions), request.paths))
    done = 0
    for history in flows.process.chunks(request.paths, request.seed):
        size = history.shape[2]
        for date in range(flows.dates):
            realised[date, :, done : done + size] = flows.in_hindsight(date, history)
            progress((done + size * date / flows.dates) / request.paths)
        done += size
    return realised
