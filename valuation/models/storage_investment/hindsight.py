"""Method `lsm`: the regression of Fertig et al. (2012), their equation 6.

A scenario builds when the NPV that it turns out to have beats a cubic, in the present value that
it turns out to have, fitted to what waiting brings. Both depend on prices that are still to come.
"""

import numpy as np
from numpy.polynomial.polynomial import polyvander

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.progress import Progress, stage
from wattworth.valuation.engines.regression import STAY
from wattworth.valuation.models.storage_investment.cautions import standard_error
from wattworth.valuation.models.storage_investment.rules import STATES, Rule, lowest
from wattworth.valuation.models.storage_investment.scenarios import Scenarios
from wattworth.valuation.models.storage_investment.timing import Timing

_DEGREE = 3
_REACH = 0.001, 0.999
"""The quantiles between which a rule is written out. Beyond them a cubic rests on few points."""


def solve_with_hindsight(
    request: StorageInvestmentRequest, scenarios: Scenarios, progress: Progress
) -> Timing:
    """Go backward over the dates, fitting and deciding on the same scenarios."""
    flows, paths = scenarios.flows, request.paths
    states = scenarios.draw_states(paths)
    revenues = scenarios.present_values(states, stage(progress, 0, 0.8))
    reference = int((flows.expected + flows.costs)[0].argmax())
    payoffs, dates, projects = np.zeros(paths), np.zeros(paths, np.intp), np.full(paths, STAY)
    rules = []
    for date in range(flows.dates - 1, 0, -1):
        npvs = revenues[date] - flows.costs[date, :, None]
        waiting, rule = _regress(revenues[date, reference], npvs, payoffs, flows.discount[date])
        builds = npvs.max(axis=0) > waiting
        payoffs[builds], projects[builds] = npvs.max(axis=0)[builds], npvs.argmax(axis=0)[builds]
        dates[builds] = date
        rules.append(rule)
        progress(1 - 0.2 * date / flows.dates)

    # Today there is one state and so one decision, taken on the means.
    value = error = 0.0
    if flows.dates > 1:
        later = flows.expected[1:]
        date, project = divmod(int(later.argmax()), later.shape[1])
        luck = revenues[date + 1, project] - flows.costs[date + 1, project] - later[date, project]
        value, error = _mean(payoffs, luck, later[date, project])
    now = flows.expected[0]
    first = int(now.argmax()) if now.max() > value else STAY
    rules.append(Rule(now[:, None], np.array([value]), [first], value, value))
    if first != STAY:
        value, error, dates[:], projects[:] = now.max(), 0.0, 0, first

    built = np.zeros_like(flows.costs)
    np.add.at(built, (dates[projects != STAY], projects[projects != STAY]), 1)
    return Timing(
        rules[::-1], value, error, None, built / paths, states, dates, projects, reference
    )


def _mean(payoffs: Floats, luck: Floats, fixed_npv: float) -> tuple[float, float]:
    """Return the value of waiting and its error, given each scenario's luck at the best fixed date.

    That luck has a mean of 0, so where the date pays it serves as a control variate.
    """
    if fixed_npv > 0 and luck.std() > 1e-9 * fixed_npv:
        payoffs = payoffs - luck * np.cov(payoffs, luck)[0, 1] / luck.var(ddof=1)
    return max(float(payoffs.mean()), fixed_npv, 0.0), standard_error(payoffs)


def _regress(
    revenue: Floats, npvs: Floats, payoffs: Floats, discount: float
) -> tuple[Floats, Rule]:
    """Return each scenario's fitted value of waiting, in today's money, and the date's rule."""
    middle, deviation = revenue.mean(), revenue.std()
    varies = deviation > 1e-9 * abs(middle)
    low, high = np.quantile(revenue, _REACH)
    shown = np.linspace(low, high, STATES if varies else 1)

    def basis(values: Floats) -> Floats:
        scores = (values - middle) / deviation if varies else np.zeros_like(values)
        return np.asarray(polyvander(scores, _DEGREE), dtype=float)

    fit = np.linalg.lstsq(basis(revenue), np.vstack([payoffs, npvs]).T)[0]
    curves = (basis(shown) @ fit).T / discount
    waiting, best = np.maximum(curves[0], 0), curves[1:].max(axis=0)
    choices = np.where(best > waiting, curves[1:].argmax(axis=0), STAY).tolist()
    threshold = lowest(waiting, choices) if varies else waiting[0]
    mean = payoffs.mean() / discount
    rule = Rule(curves[1:], waiting, choices, mean, threshold, present_values=shown / discount)
    return np.maximum(basis(revenue) @ fit[:, 0], 0), rule
