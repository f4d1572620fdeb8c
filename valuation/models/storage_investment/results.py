"""From the policy and its scenarios to the result."""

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
from wattworth.valuation.models.storage_investment.rules import decision_year
from wattworth.valuation.models.storage_investment.scenarios import Realised, Scenarios
from wattworth.valuation.models.storage_investment.timing import Timing

_TABLE_TOLERANCE = 0.005
_WIDE_BRACKET = 0.01
_SHORT_HISTORY = 0.1


def assemble(
    request: StorageInvestmentRequest, scenarios: Scenarios, timing: Timing, realised: Realised
) -> StorageInvestmentResult:
    """Assemble the result. Full dispatch, where there was any, corrects the table's means."""
    flows, spreads, bracket = scenarios.flows, scenarios.spreads, timing.bracket
    names = [project.name for project in request.projects]
    expected = flows.expected + realised.expected_gaps
    gap, gap_error = realised.value_gaps.mean(), _standard_error(realised.value_gaps)

    # A fixed date, or never, is a policy too, and its value carries no regression error.
    built = timing.shares.sum()
    value = max(bracket.value[0] + gap if built else 0.0, expected.max(), 0.0)
    upper_bound = max(bracket.upper_bound[0] + gap, value)
    first = int(bracket.first_move[0])
    if first != STAY:
        decision = DecisionNow(action="invest", choice=names[first])
    else:
        decision = DecisionNow(action="wait" if built else "never", choice=None)

    years = len(scenarios.history)
    result = StorageInvestmentResult(
        summary="",
        warnings=[],
        revenue=request.revenue,
        paths=request.paths,
        value=value,
        # The two errors come from the same paths; their sum holds however they are correlated.
        standard_error=bracket.standard_error[0] + gap_error,
        history_standard_error=_standard_error(realised.by_history) if years > 1 else None,
        upper_bound=upper_bound,
        upper_bound_standard_error=bracket.upper_standard_error[0] + gap_error,
        npv_now=expected[0].max(),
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
                npv_now_standard_error=_standard_error(realised.npv_now_gaps[:, project]),
                best_fixed_year=int(expected[:, project].argmax()),
                best_fixed_npv=expected[:, project].max(),
                historical_revenue=scenarios.table.historical[:, project].mean(),
                frequency=round(timing.shares[:, project].sum(), 12),
            )
            for project, name in enumerate(names)
        ],
        by_year=[
            decision_year(date, names, expected[date], spreads, flows, timing)
            for date in range(flows.dates)
        ],
        npv_quantiles=NpvQuantiles.of(realised.npvs),
        spread_growth=GrowthUsed(mean=spreads.mean, volatility=spreads.volatility),
        historical_years=years,
        table_error=realised.error,
    )
    warnings = [*scenarios.history.warnings(), *_warnings(request, result)]
    return result.model_copy(update={"summary": _summary(request, result), "warnings": warnings})


def _standard_error(sample: Floats) -> float:
    return float(sample.std(ddof=1) / np.sqrt(len(sample)))


def _summary(request: StorageInvestmentRequest, result: StorageInvestmentResult) -> str:
    value, now = request.money(result.value), request.money(result.npv_now)
    if result.decision_now.action == "invest":
        return f"Build {result.decision_now.choice} now, for an expected NPV of {value}."
    if result.mean_investment_year is None:
        return f"Do not build: no project pays in any scenario. The best NPV today is {now}."
    favourite = max(result.projects, key=lambda project: project.frequency)
    year = max(result.by_year, key=lambda row: row.invest_probability)
    plan = (
        f"Wait, and build {favourite.name} in year {year.year}"
        if min(favourite.frequency, year.invest_probability) == 1
        else f"Wait: {100 * (1 - result.never_invest_probability):.3g}% of scenarios build later, "
        f"most often {favourite.name}, on average in year {result.mean_investment_year:.1f}"
    )
    return f"{plan}. The right to build is worth {value}, against an NPV of {now} today."


def _warnings(request: StorageInvestmentRequest, result: StorageInvestmentResult) -> list[str]:
    warnings = []
    if result.history_standard_error is None:
        warnings.append(
            "Every scenario repeats one price year, so the figures leave out how much revenue "
            "varies between years. Add more to price_years."
        )
    elif result.history_standard_error > _SHORT_HISTORY * result.value > 0:
        warnings.append(
            f"With only {result.historical_years} price years, the value is uncertain by about "
            f"{request.money(result.history_standard_error)}, which standard_error leaves out."
        )
    if request.foresight.mode == "perfect":
        warnings.append(
            "Dispatch knows each whole year's prices in advance, so a real plant would earn less."
        )
    if abs(result.table_error.mean) > _TABLE_TOLERANCE:
        remedy = (
            'Use "revenue": "simulate" to correct the value.'
            if request.revenue == "table"
            else "The value is corrected for that, but the policy and upper bound are not exact."
        )
        warnings.append(
            f"The revenue table is off by {result.table_error.mean:+.1%} on average. {remedy}"
        )
    width = result.upper_bound - result.value
    smallest_cost = min(project.cost for project in request.projects)
    if width > max(_WIDE_BRACKET * result.value, 1e-4 * smallest_cost):
        warnings.append(f"A better policy might earn up to {request.money(width)} more.")
    return warnings
