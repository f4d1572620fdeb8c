"""The policy written out year by year: where to build, and what each choice is worth there."""

from itertools import groupby

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import CurvePoint, DecisionYear, InvestRegion
from wattworth.valuation.engines.regression import STAY
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows
from wattworth.valuation.models.storage_investment.spreads import Spreads
from wattworth.valuation.models.storage_investment.timing import Timing

_STATES = np.linspace(-4, 4, 4001)  # In standard deviations; the fit knows little beyond.
_SHOWN_EVERY = 100


def decision_year(
    date: int,
    names: list[str],
    expected: Floats,
    spreads: Spreads,
    flows: CashFlows,
    timing: Timing,
) -> DecisionYear:
    """Describe one date, given each project's `expected` NPV then in today's money."""
    seen = spreads.learns and date > 0
    scores = _STATES if seen else np.zeros(1)
    states = scores[None, :][: int(spreads.learns)]
    growth: list[float | None] = [None]
    if seen:
        growth = (spreads.growth(date, scores) / date).tolist()

    discount = flows.discount[date]
    npvs = flows.npvs(date, states) / discount
    waiting = timing.policy.continuation(date, states)[0] / discount
    choices = timing.policy.decide(date, states)[0]

    # At the edge of a region the NPV equals the value of waiting, which moves less per state.
    threshold = float(waiting[choices != STAY].min()) if (choices != STAY).any() else None
    if seen and threshold is not None and choices[0] != STAY:
        threshold = float(npvs.max(axis=0)[choices != STAY].min())
    return DecisionYear(
        year=date,
        npv=expected.max() / discount,
        npv_today=expected.max(),
        project=names[expected.argmax()],
        continuation_value=np.average(waiting, weights=np.exp(-(scores**2) / 2)),
        threshold=threshold if seen else waiting[0],
        invest_probability=timing.shares[date].sum(),
        invest_regions=_regions(choices.tolist(), growth, names),
        curve=[
            CurvePoint(
                observed_growth=growth[state],
                npvs=npvs[:, state].tolist(),
                continuation_value=waiting[state],
                choice=None if choices[state] == STAY else names[choices[state]],
            )
            for state in range(0, len(scores), _SHOWN_EVERY)
        ],
    )


def _regions(
    choices: list[int], growth: list[float | None], names: list[str]
) -> list[InvestRegion]:
    regions = []
    for choice, run in groupby(range(len(choices)), key=choices.__getitem__):
        states = list(run)
        if choice != STAY:
            regions.append(
                InvestRegion(
                    project=names[choice],
                    from_growth=growth[states[0]] if states[0] > 0 else None,
                    to_growth=growth[states[-1]] if states[-1] < len(choices) - 1 else None,
                )
            )
    return regions
