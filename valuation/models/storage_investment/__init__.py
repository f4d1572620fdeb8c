"""Kind `storage-investment`: when to build which storage plant (Fertig et al., 2012)."""

from wattworth.schemas.storage_investment import StorageInvestmentRequest, StorageInvestmentResult
from wattworth.schemas.storage_investment.work import CHECKED_YEARS, SLOW_CHECKED_YEARS
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.storage_investment.cash_flows import CashFlows
from wattworth.valuation.models.storage_investment.hindsight import solve_with_hindsight
from wattworth.valuation.models.storage_investment.history import History
from wattworth.valuation.models.storage_investment.ledger import Ledger
from wattworth.valuation.models.storage_investment.merchant import MerchantTable
from wattworth.valuation.models.storage_investment.results import assemble
from wattworth.valuation.models.storage_investment.scenarios import Scenarios
from wattworth.valuation.models.storage_investment.spreads import Spreads
from wattworth.valuation.models.storage_investment.table import RevenueTable, Table
from wattworth.valuation.models.storage_investment.timing import solve_timing


def evaluate(
    request: StorageInvestmentRequest, progress: Progress = ignore_progress
) -> StorageInvestmentResult:
    """Tabulate revenue, choose the year and the project, and follow the scenarios to their end."""
    simulate = request.revenue == "simulate"
    planning = stage(progress, 0, 0.05 if simulate else 0.85)
    history, spreads = History(request), Spreads(request)
    table: Table
    if request.is_merchant:
        table = MerchantTable(request, history, spreads, stage(planning, 0, 0.91))
        ledger = Ledger(request, table.delivered_mwh())
    else:
        table = RevenueTable(history, spreads, stage(planning, 0, 0.9))
        ledger = Ledger(request, history.delivered_mwh(stage(planning, 0.9, 0.91)))
    flows = CashFlows(request, spreads, table, ledger, stage(planning, 0.91, 0.93))
    checked = SLOW_CHECKED_YEARS if request.is_slow else CHECKED_YEARS
    scenarios = Scenarios(history, spreads, table, flows, request.seed, checked)
    if request.method == "lsm":
        timing = solve_with_hindsight(request, scenarios, stage(planning, 0.93, 1))
    else:
        timing = solve_timing(request, spreads, flows, stage(planning, 0.93, 1))
    realised = scenarios.follow(timing, simulate, stage(progress, 0.05 if simulate else 0.85, 0.99))
    result = assemble(request, scenarios, timing, realised)
    progress(1.0)
    return result
