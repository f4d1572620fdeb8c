"""One set of money rules: what a purchase and its earnings leave the owner, year by year."""

from wattworth.valuation.engines.finance.owner import (
    PURPOSES,
    Loan,
    Owner,
    Rebates,
    Relief,
    depreciation_shares,
    settled,
)
from wattworth.valuation.engines.finance.returns import (
    annuity_factor,
    internal_rate_of_return,
    payback_years,
)

__all__ = [
    "PURPOSES",
    "Loan",
    "Owner",
    "Rebates",
    "Relief",
    "annuity_factor",
    "depreciation_shares",
    "internal_rate_of_return",
    "payback_years",
    "settled",
]
