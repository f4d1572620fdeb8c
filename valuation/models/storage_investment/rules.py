"""The policy written out year by year: where to build, and what each choice is worth there."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import CurvePoint, DecisionYear, InvestRegion
from wattworth.valuation.engines.regression import STAY

STATES = 4001
"""The number of states at which a rule is worked out, where there is more than one."""
_SHOWN_EVERY = 100


class Rule(NamedTuple):
    """One date's choice in each state, from the lowest up. Money is discounted to that date."""

    npvs: Floats
    """[project, state]."""
    waiting: Floats
    choices: list[int]
    mean_waiting: float
    threshold: float | None
    growth: Floats | None = None
    """The states, if they are the growth seen so far."""
    present_values: Floats | None = None
    """The states, if they are realised revenue."""
    cost_levels: Floats | None = None
    """The states, if they are a cost factor's."""


def decision_year(
    date: int, names: list[str], expected: Floats, discount: float, share: float, rule: Rule
) -> DecisionYear:
    """Describe one date, given each project's `expected` NPV then in today's money."""
    return DecisionYear(
        year=date,
        npv=expected.max() / discount,
        npv_today=expected.max(),
        project=names[expected.argmax()],
        continuation_value=rule.mean_waiting,
        threshold=rule.threshold,
        invest_probability=share,
        invest_regions=_regions(rule, names),
        curve=[
            CurvePoint(
                observed_growth=_at(rule.growth, state),
                present_value=_at(rule.present_values, state),
                cost_level=_at(rule.cost_levels, state),
                npvs=rule.npvs[:, state].tolist(),
                continuation_value=rule.waiting[state],
                choice=None if rule.choices[state] == STAY else names[rule.choices[state]],
            )
            for state in range(0, len(rule.choices), _SHOWN_EVERY)
        ],
    )


def lowest(values: Floats, choices: list[int]) -> float | None:
    """Return the least of `values` over the states that build, if any do."""
    builds = np.array(choices) != STAY
    return float(values[builds].min()) if builds.any() else None


def _at(states: Floats | None, place: int | None) -> float | None:
    return None if states is None or place is None else float(states[place])


def _regions(rule: Rule, names: list[str]) -> list[InvestRegion]:
    regions, count = [], len(rule.choices)
    for choice, run in groupby(range(count), key=rule.choices.__getitem__):
        states = list(run)
        low, high = states[0] or None, states[-1] if states[-1] < count - 1 else None
        if choice != STAY:
            regions.append(
                InvestRegion(
                    project=names[choice],
                    from_growth=_at(rule.growth, low),
                    to_growth=_at(rule.growth, high),
                    from_present_value=_at(rule.present_values, low),
                    to_present_value=_at(rule.present_values, high),
                    from_cost_level=_at(rule.cost_levels, low),
                    to_cost_level=_at(rule.cost_levels, high),
                )
            )
    return regions
