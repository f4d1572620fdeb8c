"""A request's money in the finance engine's terms, and the engine's cash in a result's."""

import math
from typing import Any

from wattworth.arrays import Floats
from wattworth.schemas.money import Asset, CashFlow, Discounted, Finance, Incentives
from wattworth.valuation.engines.finance import (
    PURPOSES,
    Loan,
    Owner,
    Rebates,
    Relief,
    depreciation_shares,
    internal_rate_of_return,
    payback_years,
)

_NOTHING = Incentives()


def owner_of(request: Discounted, finance: Finance, inflation: float = 0.0) -> Owner:
    """Describe the owner. `inflation` holds unless `finance` states its own."""
    loan = None
    if given := finance.loan:
        deductible = given.interest_deductible
        deductible = finance.savings_taxed if deductible is None else deductible
        loan = Loan(given.share, given.rate, given.years, deductible)
    inflation = inflation if finance.inflation is None else finance.inflation
    return Owner(request.continuous_rate, finance.tax_rate, finance.savings_taxed, inflation, loan)


def incentives_in(asset: Asset, year: int | None) -> Incentives:
    """Return what a purchase in a year gets. None stands for a renewal, which gets nothing."""
    return asset.incentives if year is not None and asset.incentives.open_in(year) else _NOTHING


def relief_of(asset: Asset, year: int | None, immediate_credit: float = 0.0) -> Relief:
    """Describe the credit and the depreciation of a purchase in a year, or of a renewal."""
    rule = asset.depreciation
    shares = depreciation_shares(rule.schedule, rule.years, rule.bonus)
    credit = incentives_in(asset, year).credit
    return Relief(credit, immediate_credit, shares, rule.credit_basis_reduction)


def rebates_of(given: Incentives, kw: Floats | float, kwh: Floats | float) -> Rebates:
    """Describe the rebates on purchases of these sizes."""
    return Rebates(
        given.rebate_share,
        math.inf if given.max_rebate is None else given.max_rebate,
        given.basis_rebate_per_kw * kw,
        given.rebate_per_kw * kw + given.rebate_per_kwh * kwh,
    )


def cash_flow_rows(cash: Floats, owner: Owner) -> list[CashFlow]:
    """Write cash [purpose, year] as a result's table."""
    net = cash.sum(axis=0)
    rows = zip((cash.T + 0.0).tolist(), net, owner.discounts(len(net) - 1), strict=True)
    return [
        CashFlow(
            year=year,
            net=total,
            discounted=total * discount,
            **dict(zip(PURPOSES, own, strict=True)),
        )
        for year, (own, total, discount) in enumerate(rows)
    ]


def returns(cash: Floats) -> dict[str, Any]:
    """Return `irr` and `payback_years` of cash [purpose, year]. A refund pays nothing back."""
    net = cash.sum(axis=0)
    earned = net - cash[PURPOSES.index("salvage")]
    return {
        "irr": internal_rate_of_return(net.tolist()),
        "payback_years": payback_years(earned.tolist()),
    }
