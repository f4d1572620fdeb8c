"""What to do today, the next best course, and the spread to wait for."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from wattworth.arrays import Floats
from wattworth.schemas.advice import NextBest, NextStep
from wattworth.schemas.common import DecisionNow
from wattworth.schemas.storage_investment import (
    DecisionYear,
    InvestRegion,
    StorageInvestmentRequest,
    StorageInvestmentResult,
)
from wattworth.valuation.models.advice import summary, waiting_terms
from wattworth.valuation.models.storage_investment.scenarios import Scenarios
from wattworth.valuation.models.storage_investment.spreads import Spreads

_WORTH_WATCHING = 0.05
"""The share of all building below which a year is not named as the next to watch."""


def advice_terms(
    request: StorageInvestmentRequest,
    scenarios: Scenarios,
    decision: DecisionNow,
    value: float,
    expected: Floats,
    shares: Floats,
    by_year: list[DecisionYear],
) -> dict[str, Any]:
    """Return the fields of `Advice` from NPVs and shares built, both [date, project]."""
    names = [project.name for project in request.projects]
    chosen = int(expected[0].argmax()) if decision.choice is None else names.index(decision.choice)
    terms = {
        "choice_now": names[chosen],
        "price_now": request.projects[chosen].cost,
        "outlay_now": 0.0 - scenarios.flows.ledger.capital(0, chosen)[:, 0].sum(),
        **waiting_terms(decision, names[chosen], expected[0].max(), value),
    }
    if decision.action == "wait":
        terms["next_step"] = _next_step(request, scenarios.spreads, shares, by_year)
    if decision.action == "invest":
        waiting = expected[1:].max(initial=by_year[0].continuation_value)
        others: list[tuple[Any, str | None, float]] = [("never", None, 0.0)]
        others += [("invest", name, expected[0, i]) for i, name in enumerate(names) if i != chosen]
        action, choice, worth = max([*others, ("wait", None, waiting)], key=lambda each: each[2])
        terms["next_best"] = NextBest(action=action, choice=choice, shortfall=max(value - worth, 0))
    return terms


def summary_of(request: StorageInvestmentRequest, result: StorageInvestmentResult) -> str:
    """Put the advice into words."""
    why_never = "on these price years, no project is expected to pay"
    why_never += ", now or later" if request.decision_years else ""
    words = summary(
        request, result, result.value, why_never, None if result.watched_factor else _watch
    )
    if request.method == "lsm" and request.decision_years:
        words += " These figures use hindsight: decide with method optimal."
    step = result.next_step
    if step and step.year is not None and step.level is not None:
        first, *others = result.by_year[step.year].invest_regions
        ends = (first.from_growth, first.to_growth), (first.from_cost_level, first.to_cost_level)
        if others or any(None not in pair for pair in ends):
            states = "prices" if result.watched_factor else "spreads"
            words += (
                f" At some {states} the choice differs: see invest_regions of year {step.year}."
            )
        if rest := [name for name in request.uncertain_factors if name != result.watched_factor]:
            words += f" That level holds with the {' and '.join(rest)} price at its median."
    return words


def _watch(level: str) -> str:
    return f"price spreads are {level} their historical size in real terms"


def _next_step(
    request: StorageInvestmentRequest, spreads: Spreads, shares: Floats, by_year: list[DecisionYear]
) -> NextStep:
    yearly, hindsight = shares.sum(axis=1), request.method == "lsm"
    date = int((yearly >= min(_WORTH_WATCHING * yearly.sum(), yearly.max())).argmax())
    if hindsight:  # There is no sign to watch for in the years before the likeliest.
        date = int(yearly.argmax())
    choice = request.projects[shares[date].argmax()].name
    step = NextStep(
        choice=choice,
        year=date,
        probability=round(yearly[date], 12),
        likeliest_year=int(yearly.argmax()),
        invest_probability=round(yearly.sum(), 12),
    )
    regions = [region for region in by_year[date].invest_regions if region.project == choice]
    for region in regions:
        if region.to_cost_level is not None:
            watched = {"factor": request.uncertain_factors[0], "level": region.to_cost_level}
            return step.model_copy(update=watched | {"direction": "below"})
    if hindsight or not (spreads.learns and regions):
        return step

    def chance(region: InvestRegion) -> float:
        middle, above = spreads.growth(date, np.array([0.0, 1.0])) / date
        low = -np.inf if region.from_growth is None else region.from_growth
        high = np.inf if region.to_growth is None else region.to_growth
        return float(np.diff(ndtr((np.array([low, high]) - middle) / (above - middle)))[0])

    region = max(regions, key=chance)
    for direction, growth in (("above", region.from_growth), ("below", region.to_growth)):
        if growth is not None:
            level = float(spreads.stretch_at(date, np.array([growth * date])).mean())
            return step.model_copy(
                update={"factor": "spread", "direction": direction, "level": level}
            )
    return step
