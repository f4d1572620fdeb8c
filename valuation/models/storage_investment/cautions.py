"""What to know before relying on a result."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.reserves import ENERGY, WEAR
from wattworth.schemas.storage_investment import (
    OperatingYear,
    StorageInvestmentRequest,
    StorageInvestmentResult,
)
from wattworth.valuation.models.storage_investment.merchant import MerchantTable
from wattworth.valuation.models.storage_investment.scenarios import Realised, Scenarios

_TABLE_TOLERANCE = 0.005
_WIDE_BRACKET = 0.01
_SHORT_HISTORY = 0.1
_WITHIN_REACH = 2
"""Standard errors by which other price years might move a figure."""
_STEEP_GROWTH = 10
_LEANING = 0.1
"""The share of revenue above which a project leans on reserves."""


def standard_error(sample: Floats) -> float:
    """Return the standard error of a sample's mean."""
    return float(sample.std(ddof=1) / np.sqrt(len(sample)))


def cautions(
    request: StorageInvestmentRequest,
    result: StorageInvestmentResult,
    scenarios: Scenarios,
    realised: Realised,
) -> list[str]:
    """Warn of doubtful inputs, of a short history, and of the method's own errors."""
    assets = {f"projects[{index}]": each for index, each in enumerate(request.projects)}
    return [
        *_hindsight(request, result),
        *request.cautions(),
        *scenarios.history.warnings(),
        *_reserves(result, scenarios),
        *_growth(result, scenarios),
        *(
            f"Incentives, tax savings and any cheap loan give back more than the cost of {name}, "
            "so it would pay even if it never ran. Check that they may be combined."
            for (name, project), capital in zip(
                assets.items(), scenarios.flows.capital.T, strict=True
            )
            if capital.min() < -1e-9 * project.cost
        ),
        *_history(request, result, scenarios, realised),
        *_method(request, result),
    ]


def _hindsight(request: StorageInvestmentRequest, result: StorageInvestmentResult) -> list[str]:
    if request.method != "lsm":
        return []
    fixed = max(0.0, *(project.best_fixed_npv for project in result.projects))
    return [
        "Method lsm uses hindsight: after today, each scenario decides on the revenue that it "
        "turns out to earn. No owner could follow it, and it gives no upper bound. The best plan "
        f"that can be fixed today is worth {request.money(fixed)}. Decide with method optimal."
    ]


def _reserves(result: StorageInvestmentResult, scenarios: Scenarios) -> list[str]:
    def share(year: OperatingYear) -> float:
        parts = year.revenue_by_product
        paid = sum(money for name, money in parts.items() if name not in (ENERGY, WEAR))
        return paid / (paid + max(parts[ENERGY], 0)) if paid > 0 else 0.0

    if not isinstance(table := scenarios.table, MerchantTable):
        return []
    advised = result.next_step.choice if result.next_step else result.choice_now
    leaning = [
        (project.name == advised, most, project.name)
        for index, project in enumerate(result.projects)
        if (most := max(map(share, table.operation(0, index)))) > _LEANING
    ]
    if not leaning:
        return []
    _, most, name = max(leaning)
    return [
        f"Reserves bring up to {most:.0%} of a year's income for {name}, if built today. The "
        "model has every offer accepted, and these markets saturate, so the answer rests on "
        "reserve_decline. Real fleets earn less: ERCOT's made $55,000 per MW in 2024, after "
        "$192,000 in 2023, where day_ahead gives a two-hour battery $93,000 for 2024."
    ]


def _growth(result: StorageInvestmentResult, scenarios: Scenarios) -> list[str]:
    most, year = max((result.spread_path[year].mean, year) for year in scenarios.flows.years)
    if most < _STEEP_GROWTH:
        return []
    return [
        f"spread_growth makes mean price spreads grow {most:,.0f}-fold in real terms by year "
        f"{year}, and the answer rests on that. Growth is a fraction per year: 3% is 0.03."
    ]


def _history(
    request: StorageInvestmentRequest,
    result: StorageInvestmentResult,
    scenarios: Scenarios,
    realised: Realised,
) -> list[str]:
    error, error_now = result.history_standard_error, result.npv_now_history_standard_error
    if error is None or error_now is None:
        return [
            "Every scenario repeats one price year, so the figures leave out how much revenue "
            "varies between years. Add more to price_years."
        ]
    rival = _rival(result, scenarios, realised)
    if not (rival or error > _SHORT_HISTORY * result.value > 0):
        return []
    figure, error = ("the value", error) if error else ("the NPV of building today", error_now)
    words = (
        f"With only {result.historical_years} price years, {figure} is uncertain by about "
        f"{request.money(error)}, which standard_error leaves out."
    )
    reversal = f" Other price years could reverse the decision, in favour of {rival}."
    return [words + reversal if rival else words]


def _rival(result: StorageInvestmentResult, scenarios: Scenarios, realised: Realised) -> str | None:
    """Name the course today, other than the one advised, that other price years might favour."""
    flows, decision = scenarios.flows, result.decision_now
    npvs = flows.expected + realised.expected_gaps
    # Each course has its worth, and its revenue by historical year.
    courses = []
    for index, project in enumerate(result.projects):
        if project.name != decision.choice:
            name = f"building {project.name} now"
            courses.append((name, npvs[0, index], flows.by_history[0, :, index]))
    if decision.action != "wait" and flows.dates > 1:
        # Waiting is worth what the best fixed date is, and whatever it would teach besides.
        learned = max(result.by_year[0].continuation_value - npvs[1:].max(initial=0), 0)
        courses += [
            ("building later", npvs[date, index] + learned, flows.by_history[date, :, index])
            for date, index in np.ndindex(npvs.shape)
            if date > 0
        ]
    advised = realised.by_history
    if decision.choice is not None:
        advised = flows.by_history[0, :, [p.name for p in result.projects].index(decision.choice)]

    def lead(worth: float, revenues: Floats) -> float:
        return worth - result.value + _WITHIN_REACH * standard_error(revenues - advised)

    if decision.action != "never" and lead(0.0, np.zeros_like(advised)) > 0:
        return "not building"
    best, name = max(((lead(*course[1:]), course[0]) for course in courses), default=(0.0, ""))
    return name if best > 0 else None


def _method(request: StorageInvestmentRequest, result: StorageInvestmentResult) -> list[str]:
    warnings = []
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
        if request.is_merchant:
            remedy = "Allow for that share of the revenue when reading the NPVs."
        warnings.append(
            f"The revenue table is off by {result.table_error.mean:+.1%} on average. {remedy}"
        )
    width = 0.0 if result.upper_bound is None else result.upper_bound - result.value
    smallest_cost = min(project.cost for project in request.projects)
    if width > max(_WIDE_BRACKET * result.value, 1e-4 * smallest_cost):
        warnings.append(f"A better policy might earn up to {request.money(width)} more.")
    if result.decision_now.action == "never" and result.value > 0:
        warnings.append(
            f"The decision rests on the revenue table. By full dispatch, building just pays, by "
            f"{request.money(result.value)}."
        )
    return warnings
