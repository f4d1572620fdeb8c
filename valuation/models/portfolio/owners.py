"""One site's course under the adoption rule, and what it adds to the totals."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.schemas.portfolio.parts import Case, Customer
from wattworth.schemas.portfolio.plans import for_site, in_case
from wattworth.schemas.site.offers import Sizes
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.portfolio.metering import Laid
from wattworth.valuation.models.portfolio.sums import Sums
from wattworth.valuation.models.portfolio.uptake import Uptake, diffusion
from wattworth.valuation.models.site.bills import Bills
from wattworth.valuation.models.site_plan.investment import investment_of, ownable
from wattworth.valuation.models.staged_investment.investment import Investment
from wattworth.valuation.models.staged_investment.prospects import Course, Prospects


class Fate(NamedTuple):
    """One customer in one case."""

    row: dict[str, Any]
    """Fields of `SiteOutcome`."""
    sums: Sums


class Owners:
    """Keeps the scenarios, and one plan and graph for all the sites that have the same choices."""

    def __init__(self, request: PortfolioRequest) -> None:
        self._request, self._prospects = request, Prospects(request.plan)
        self._plans: dict[Hashable, SitePlanRequest] = {}
        self._investments: dict[int, Investment] = {}
        names, dates = list(request.factors), request.decision_years + 1
        self._buy, self._sell = (
            self._prospects.prices[:dates, names.index(name if name in names else "electricity")]
            for name in ("electricity", "export")
        )

    def plan(self, customer: Customer, has_pv: bool, case: Case | None) -> SitePlanRequest:
        """Return what is on offer to a customer."""
        plan, most = self._request.plan, customer.max_pv_kw
        sizes = tuple(
            kw for kw in (plan.pv and plan.pv.sizes_kw) or () if most is None or kw <= most
        )
        case = case if case and case.changes_incentives else None
        if (key := (has_pv, sizes, case and case.name)) not in self._plans:
            self._plans[key] = for_site(in_case(plan, case) if case else plan, has_pv, sizes)
        return self._plans[key]

    def follow(self, plan: SitePlanRequest, laid: Laid, bills: Bills, progress: Progress) -> Fate:
        """Value a site whose plan came from this object."""
        course, uptake = self._course(plan, bills, progress)
        sizes = [Sizes(0.0, 0.0), *ownable(plan)]
        sums, firsts = self._sums(sizes, laid, bills, uptake), uptake.firsts()
        best = max(course.npv_now, key=course.npv_now.__getitem__, default=None)
        chance, first = min(float(firsts.sum()), 1.0), course.first_node
        action = "invest" if first else "wait" if course.owned.any() else "never"
        row = {
            "annual_kwh": float(bills.baseline.statement.imports.sum()),
            "baseline_bill": float(bills.baseline.bill.total),
            "value": course.value,
            "standard_error": course.standard_error,
            "npv_now": course.npv_now[best] if best else None,
            "best_configuration": sizes[best].name if best else None,
            "best_annual_bill": float(bills.of(sizes[best]).bill.total) if best else None,
            "decision_now": {"action": action, "choice": sizes[first].name if first else None},
            "invest_probability": chance,
            "mean_invest_year": float(firsts @ np.arange(len(firsts))) / chance if chance else None,
            "final_bill": float(sums.means[-2, -1]),
        }
        return Fate(row, sums)

    def _course(
        self, plan: SitePlanRequest, bills: Bills, progress: Progress
    ) -> tuple[Course, Uptake]:
        adoption = self._request.adoption
        if not plan.offers:
            nothing = np.zeros(self._buy.shape, np.int64)
            return Course(0.0, 0.0, {}, None, nothing), Uptake(nothing)
        investment = investment_of(plan, bills, progress, self._investments.get(id(plan)))
        self._investments.setdefault(id(plan), investment)
        course = self._prospects.course(investment, "npv" if adoption.rule == "npv" else "optimal")
        if adoption.rule != "payback":
            return course, Uptake(course.owned)
        years, nodes = self._prospects.paybacks(investment)
        return course, Uptake(nodes, diffusion(adoption, years))

    def _sums(self, sizes: list[Sizes], laid: Laid, bills: Bills, uptake: Uptake) -> Sums:
        """Weigh each configuration's year by who owns it, leaving out those that nobody does."""
        shares = uptake.shares(len(sizes))
        owned = np.flatnonzero(shares.any(axis=0) | (np.arange(len(sizes)) == 0)).tolist()
        table, meters = np.zeros((7, len(sizes))), []
        for place in owned:
            own = bills.of(sizes[place]).statement
            income, flows = own.export_income, (own.imports.sum(), own.exports.sum())
            table[:, place] = place > 0, *sizes[place], *flows, own.bill.total + income, income
            meters.append(own.imports - own.exports)
        mixed, means = uptake.mix(table), table @ shares.T
        mixed[5] = mixed[5] * self._buy - mixed[6] * self._sell
        means[5] = mixed[5].mean(axis=1)
        means[6] = table[5, 0] * self._buy.mean(axis=1) - table[6, 0] * self._sell.mean(axis=1)
        for own_adopters in (mixed[0], means[0]):
            own_adopters += self._request.adoption.initial_share
        weights: Floats = np.vstack([np.eye(1, len(owned)), shares[:, owned]])
        today = np.array([*table[3:5, 0], bills.baseline.bill.total])
        return Sums(today, means, mixed[:6], weights @ laid.on_shared_steps(np.array(meters)))
