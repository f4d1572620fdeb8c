"""Kind `site-plan`: each configuration's bill, then the staged valuation over them."""

from wattworth.schemas.site_plan import SitePlanRequest, SitePlanResult
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site_plan.investment import investment_of
from wattworth.valuation.models.site_plan.picking import pick_sizes
from wattworth.valuation.models.site_plan.results import assemble
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.optimal import solve_optimally


def evaluate(request: SitePlanRequest, progress: Progress = ignore_progress) -> SitePlanResult:
    """Say what to build and when, with the bills and cash flows behind that."""
    bills = Bills(request)
    picked_by = 0.3 if request.unsized else 0.0
    picks = pick_sizes(request, bills, stage(progress, 0.0, picked_by))
    request = request.with_sizes(picks.sizes)
    flows = CashFlows(investment_of(request, bills, stage(progress, picked_by, 0.6)))
    solution = solve_optimally(flows, stage(progress, 0.6, 1.0))
    return assemble(request, bills, flows, solution, picks)
