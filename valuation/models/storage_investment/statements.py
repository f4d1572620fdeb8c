"""Mean cash by purpose and year: under the policy, and for building each project today."""

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.regression import STAY
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows, given_score
from wattworth.valuation.models.storage_investment.scenarios import Realised, Scenarios
from wattworth.valuation.models.storage_investment.spreads import PRIOR, SCORES, nearest_scores
from wattworth.valuation.models.storage_investment.timing import Timing


def fixed_date_cash(flows: CashFlows, date: int, project: int, npv: float) -> Floats:
    """Return cash [purpose, year] of building at a date whatever happens, which is worth `npv`."""
    shares = np.zeros_like(flows.costs)
    shares[date, project] = 1
    return _cash(
        flows, shares, flows.mean_revenue[date, :, project] * (flows.weights[date] > 0), npv
    )


def policy_cash(scenarios: Scenarios, timing: Timing, realised: Realised, value: float) -> Floats:
    """Return cash [purpose, year] under the policy, with revenue as expected at each decision.

    Hindsight picks the scenarios that turn out well, so there it is the revenue realised.
    """
    if timing.reference is not None and not timing.shares[0].any():
        return _cash(scenarios.flows, timing.shares, realised.mean_revenue, value)
    flows, shares, builds = scenarios.flows, timing.shares, timing.projects != STAY
    mass = np.zeros((flows.dates, len(SCORES), shares.shape[1]))
    if scenarios.spreads.learns:
        dates = timing.dates[builds]
        scores = nearest_scores(timing.states[dates, 0, np.flatnonzero(builds)])
        np.add.at(mass, (dates, scores, timing.projects[builds]), 1)
    mass += PRIOR[:, None] * (mass.sum(axis=1, keepdims=True) == 0)
    mass *= shares[:, None] / mass.sum(axis=1, keepdims=True)

    revenue = np.zeros(flows.years.stop)
    for year in flows.years:
        for cohort, tabled in scenarios.table.cohorts(year):
            for date in np.flatnonzero(
                cohort * flows.weights[:, year] * shares.sum(axis=1)
            ).tolist():
                link = scenarios.spreads.link(date, year)
                revenue[year] += (mass[date] * given_score(link, tabled.mean(axis=1))).sum()
    return _cash(flows, shares, revenue, value, timing)


def _cash(
    flows: CashFlows, shares: Floats, revenue: Floats, value: float, timing: Timing | None = None
) -> Floats:
    """Add the costs of `shares[date, project]` to `revenue[year]`, scaled to come to `value`.

    The value is the better estimate: it has less sampling error, and any full dispatch.
    """
    ledger = flows.ledger
    cash, size = ledger.earned("savings", revenue), ledger.earned("savings", np.abs(revenue))
    for date, project in np.argwhere(shares).tolist():
        states = None
        if timing and ledger.factors.uncertain:  # Those who build are those who find it cheap.
            builders = (timing.dates == date) & (timing.projects == project)
            states = timing.states[date][:, builders] if builders.any() else None
        for purchase in (ledger.capital, ledger.added_cells):
            cash += shares[date, project] * purchase(date, project, states)
        for part in (ledger.upkeep, ledger.production_incentive):
            cash += shares[date, project] * part(date, project)
    if size.any():
        cash += size * (value - ledger.owner.worth(cash)) / ledger.owner.worth(size)
    return cash[:, : np.flatnonzero(cash.any(axis=0)).max(initial=0) + 1]
