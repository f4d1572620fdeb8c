"""From the policy and its scenarios to the result."""

from typing import Any

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.common import DecisionNow, NpvQuantiles
from wattworth.schemas.storage_investment import (
    GrowthUsed,
    ProjectResult,
    StorageInvestmentRequest,
    StorageInvestmentResult,
)
from wattworth.valuation.engines.regression import STAY
from wattworth.valuation.models.money import cash_flow_rows, returns
from wattworth.valuation.models.storage_investment.advice import advice_terms, summary_of
from wattworth.valuation.models.storage_investment.cautions import cautions, standard_error
from wattworth.valuation.models.storage_investment.merchant import MerchantTable
from wattworth.valuation.models.storage_investment.outlook import futures_fit, spread_path
from wattworth.valuation.models.storage_investment.rules import decision_year
from wattworth.valuation.models.storage_investment.scenarios import Realised, Scenarios
from wattworth.valuation.models.storage_investment.statements import fixed_date_cash, policy_cash
from wattworth.valuation.models.storage_investment.timing import Timing


def assemble(
    request: StorageInvestmentRequest, scenarios: Scenarios, timing: Timing, realised: Realised
) -> StorageInvestmentResult:
    """Assemble the result. Full dispatch, where there was any, corrects the table's means."""
    flows, spreads, table = scenarios.flows, scenarios.spreads, scenarios.table
    names = [project.name for project in request.projects]
    expected = flows.expected + realised.expected_gaps
    gap, gap_error = realised.value_gaps.mean(), standard_error(realised.value_gaps)

    # A fixed date, or never, is a policy too, and its value carries no regression error.
    built = timing.shares.sum()
    value = max(timing.value + gap if built else 0.0, expected.max(), 0.0)
    upper, first = timing.upper_bound, timing.rules[0].choices[0]
    if first != STAY:
        decision = DecisionNow(action="invest", choice=names[first])
    else:
        decision = DecisionNow(action="wait" if built else "never", choice=None)

    years = len(scenarios.history)
    errors_now = [standard_error(own) if years > 1 else None for own in flows.by_history[0].T]
    by_year = [
        decision_year(date, names, expected[date], flows.discount[date], shares.sum(), rule)
        for date, (shares, rule) in enumerate(zip(timing.shares, timing.rules, strict=True))
    ]
    result = StorageInvestmentResult(
        summary="",
        warnings=[],
        revenue=request.revenue,
        paths=request.paths,
        value=value,
        # The two errors come from the same paths; their sum holds however they are correlated.
        standard_error=timing.standard_error + gap_error,
        history_standard_error=standard_error(realised.by_history) if years > 1 else None,
        upper_bound=max(upper[0] + gap, value) if upper else None,
        upper_bound_standard_error=upper[1] + gap_error if upper else None,
        npv_now=expected[0].max(),
        npv_now_history_standard_error=errors_now[expected[0].argmax()],
        value_of_waiting=value - max(expected[0].max(), 0.0),
        decision_now=decision,
        mean_investment_year=(
            timing.shares.sum(axis=1) @ np.arange(flows.dates) / built if built else None
        ),
        never_invest_probability=max(0.0, round(1 - built, 12)),
        projects=[
            ProjectResult(
                name=name,
                npv_now=expected[0, project],
                npv_now_standard_error=standard_error(realised.npv_now_gaps[:, project]),
                best_fixed_year=int(expected[:, project].argmax()),
                best_fixed_npv=expected[:, project].max(),
                historical_revenue=table.historical[:, project].mean(),
                frequency=round(timing.shares[:, project].sum(), 12),
                npv_now_history_standard_error=errors_now[project],
                operation=(
                    table.operation(int(expected[:, project].argmax()), project)
                    if isinstance(table, MerchantTable)
                    else []
                ),
                **returns(fixed_date_cash(flows, 0, project, expected[0, project])),
            )
            for project, name in enumerate(names)
        ],
        by_year=by_year,
        npv_quantiles=NpvQuantiles.of(realised.npvs),
        spread_growth=GrowthUsed(mean=spreads.mean, volatility=spreads.volatility),
        futures_fit=futures_fit(request.spread_growth, spreads),
        spread_path=spread_path(spreads),
        method=request.method,
        reference_project=None if timing.reference is None else names[timing.reference],
        watched_factor=None if spreads.learns else next(iter(request.uncertain_factors), None),
        historical_years=years,
        table_error=realised.error,
        **request.rate_used(),
        **advice_terms(request, scenarios, decision, value, expected, timing.shares, by_year),
        **_cash_terms(scenarios, timing, realised, expected, value),
    )
    warnings = cautions(request, result, scenarios, realised)
    return result.model_copy(update={"summary": summary_of(request, result), "warnings": warnings})


def _cash_terms(
    scenarios: Scenarios, timing: Timing, realised: Realised, expected: Floats, value: float
) -> dict[str, Any]:
    if timing.shares.any():
        cash = policy_cash(scenarios, timing, realised, value)
    elif value > 0:
        date, project = divmod(int(expected.argmax()), expected.shape[1])
        cash = fixed_date_cash(scenarios.flows, date, project, value)
    else:
        return {}
    return {"cash_flows": cash_flow_rows(cash, scenarios.flows.ledger.owner), **returns(cash)}
