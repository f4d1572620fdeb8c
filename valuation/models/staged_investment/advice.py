"""What to do today, and what to wait for."""

from typing import Any

import numpy as np

from wattworth.arrays import Integers
from wattworth.schemas.advice import NextStep
from wattworth.schemas.common import DecisionNow
from wattworth.schemas.staged_investment import START, StagedInvestmentResult, Trigger
from wattworth.schemas.staged_investment.terms import Staging
from wattworth.valuation.engines.finance import PURPOSES
from wattworth.valuation.models.advice import share, summary, waiting_terms
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.solution import Solution

_WORTH_WATCHING = 0.02  # A year's share of all first purchases.
_PAID = [PURPOSES.index(name) for name in ("purchases", "credit", "rebates", "loan")]


def advice(flows: CashFlows, solution: Solution, made: Integers) -> dict[str, Any]:
    """Return the fields of `Advice`. `made[transition, date]` counts the scenarios' purchases."""
    value, node = solution.value.mean, solution.first_node
    if node is None:
        worthless = value == 0 and not solution.tally.routes
        decision = DecisionNow(action="never" if worthless else "wait", choice=None)
        node = max(solution.rigid, key=lambda each: solution.rigid[each].npv)
    else:
        decision = DecisionNow(action="invest", choice=flows.graph.names[node])
    name, (npv, cash) = str(flows.graph.names[node]), solution.rigid[node]
    return {
        **flows.investment.terms.rate_used(),
        "decision_now": decision,
        "choice_now": name,
        "price_now": 0 - cash[_PAID[0], 0],
        "outlay_now": 0 - cash[_PAID, 0].sum(),
        "npv_now": npv,
        **waiting_terms(decision, name, npv, value),
        **({"next_best": solution.next_best} if solution.next_best else {}),
        "next_step": _next_step(flows, solution, made) if decision.action == "wait" else None,
    }


def _next_step(flows: CashFlows, solution: Solution, made: Integers) -> NextStep | None:
    """Take the first year in which a price could well set off a purchase, and its nearest one."""
    leaving, paths = flows.graph.leaving(START), solution.tally.paths
    if not (counts := made[leaving].sum(axis=0)).any():
        return None
    likeliest = int(counts.argmax())
    means, covariances = flows.process.moments
    factors = list(flows.investment.terms.factors)

    def distance(trigger: Trigger) -> tuple[int, float]:
        year, at = trigger.year, factors.index(trigger.factor)
        return year, (np.log(trigger.level) - means[year, at]) ** 2 / covariances[year, at, at]

    watched = [
        each
        for each in solution.triggers
        if each.state is each.otherwise is None
        and each.year <= likeliest
        and counts[each.year] >= _WORTH_WATCHING * counts.sum()
    ]
    commonest = flows.graph.transitions[leaving[int(made[leaving, likeliest].argmax())]]
    step: dict[str, Any] = {"choice": flows.graph.names[commonest.target], "year": likeliest}
    if trigger := min(watched, key=distance, default=None):
        step = trigger.model_dump(include={"year", "factor", "direction", "level"})
        step["choice"] = trigger.target_state
    return NextStep(
        **step,
        probability=counts[step["year"]] / paths,
        likeliest_year=likeliest,
        invest_probability=counts.sum() / paths,
    )


def in_words(terms: Staging, result: StagedInvestmentResult) -> str:
    """Write the summary."""
    when = f"by year {terms.decision_years}" if terms.decision_years else "today"
    words = summary(terms, result, result.value, f"no scenario makes a purchase worthwhile {when}")
    if result.decision_now.action == "invest" and result.multi_step_frequency:
        words += f" {share(result.multi_step_frequency)} of scenarios add to it later"
        later = [own for own in result.transitions if own.from_state == result.choice_now]
        if (usual := max(later, key=lambda own: own.frequency, default=None)) and usual.mean_year:
            words += f", most often to reach {usual.to_state} around year {usual.mean_year:.0f}"
        words += "."
    return words + " These figures use hindsight." * (result.method == "clsm")
