"""A transition's payoff as a sum of amounts times streams.

A stream is one unit of money at today's prices, following one factor through a pattern of years:
earned every year, paid once, or paid, renewed and salvaged. Streams are few however many
transitions there are.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.staged_investment import START, Graph, StagedInvestmentRequest, Transition

Purpose = Literal["earnings", "component_earnings", "purchases", "credit", "renewals", "salvage"]


class Stream(NamedTuple):
    """What some money is for, the factor that it follows, and the component that sets its years."""

    purpose: Purpose
    factor: str
    component: str | None = None


def amounts(request: StagedInvestmentRequest, graph: Graph) -> tuple[list[Stream], Floats]:
    """Return the streams in use, and the money [transition, stream], income positive."""
    columns: defaultdict[Stream, Floats] = defaultdict(lambda: np.zeros(len(graph.transitions)))
    for index, move in enumerate(graph.transitions):
        for stream, amount in _entries(request, move):
            columns[stream][index] += amount
    return list(columns), np.column_stack(list(columns.values()))


def _entries(request: StagedInvestmentRequest, move: Transition) -> Iterator[tuple[Stream, float]]:
    for node, sign in ((move.target, 1), (move.source, -1)):
        if node == START:
            continue
        state = request.states[node - 1]
        if bill := request.bill:
            saving = state.bill_saving * bill.annual_kwh * bill.price_per_kwh
            yield Stream("earnings", bill.factor), sign * saving
        for factor, amount in state.annual_cash_flows.items():
            yield Stream("earnings", factor), sign * amount
        for name, flows in state.component_cash_flows.items():
            for factor, amount in flows.items():
                yield Stream("component_earnings", factor, name), sign * amount
    credit = request.investment_credit
    paid = 1 - request.bundle_discount if len(move.purchases) > 1 else 1.0
    for name, cost, factor in move.purchases:
        yield Stream("purchases", factor), -paid * cost
        yield Stream("renewals", factor, name), -cost
        yield Stream("salvage", factor, name), cost
        if credit and (credit.components is None or name in credit.components):
            yield Stream("credit", factor), credit.rate * paid * cost


def units(request: StagedInvestmentRequest, stream: Stream, date: int) -> Floats:
    """Return how many units a stream pays in each year, undiscounted, for a move made at `date`."""
    horizon, credit = request.horizon_years, request.investment_credit
    part = request.components[stream.component] if stream.component else None
    life, fade = (part.lifetime_years, part.fade_per_year) if part else (horizon + 1, 0.0)
    bought, paid = [date, *range(date + life, horizon, life)], np.zeros(horizon + 1)
    match stream.purpose:
        case "earnings" | "component_earnings":
            earning = paid[date + request.benefit_lag_years :]
            earning[:] = (1 - fade) ** (np.arange(len(earning)) % life)
        case "purchases":
            paid[date] = 1
        case "credit":
            paid[date] = credit is not None and (
                credit.last_year is None or date <= credit.last_year
            )
        case "renewals":
            paid[bought[1:]] = 1
        case "salvage":
            paid[horizon] = (bought[-1] + life - horizon) / life
    return paid
