"""Kind `site-plan`: each configuration's bill, then the staged valuation over them."""

from wattworth.schemas.site_plan import SitePlanRequest, SitePlanResult
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.site.bills import work_out_bills
from wattworth.valuation.models.site_plan.results import assemble
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.ledger import Ledger
from wattworth.valuation.models.staged_investment.optimal import solve_optimally
from wattworth.valuation.models.staged_investment.results import assemble as assemble_plan


def evaluate(request: SitePlanRequest, progress: Progress = ignore_progress) -> SitePlanResult:
    """Say what to build and when, with the bills and cash flows behind that."""
    bills = work_out_bills(request, stage(progress, 0.0, 0.6))
    investment = request.staged({sizes: bills.saving(sizes) for sizes in bills.outcomes})
    flows = CashFlows(investment)
    ledger = Ledger(flows)
    solution = solve_optimally(investment, flows, stage(progress, 0.6, 1.0), ledger)
    plan = assemble_plan(investment, flows, solution)
    return assemble(request, bills, flows, plan, ledger.expected(plan.value))
