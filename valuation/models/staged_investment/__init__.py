"""Kind `staged-investment`: the value of waiting and of building in steps (Hassi, 2019)."""

from wattworth.schemas.staged_investment import StagedInvestmentRequest, StagedInvestmentResult
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.hindsight import solve_with_hindsight
from wattworth.valuation.models.staged_investment.investment import investment_of
from wattworth.valuation.models.staged_investment.optimal import solve_optimally
from wattworth.valuation.models.staged_investment.results import assemble


def evaluate(
    request: StagedInvestmentRequest, progress: Progress = ignore_progress
) -> StagedInvestmentResult:
    """Value the investment by the request's method, and say what to do."""
    flows = CashFlows(investment_of(request))
    solve = solve_optimally if request.method == "optimal" else solve_with_hindsight
    result = assemble(flows, solve(flows, progress))
    progress(1.0)
    return result
