"""Tax, depreciation, credits, rebates and loans, as cash [purpose, year] for a unit of money.

Everything is linear in three amounts: the price, the rebates that lower the tax basis, and the
other rebates. So a model lays the patterns out once, and scales them in every scenario.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.finance.returns import annuity_factor

PURPOSES = (
    "savings",
    "upkeep",
    "purchases",
    "credit",
    "renewals",
    "salvage",
    "rebates",
    "production_incentive",
    "loan",
    "depreciation",
    "tax",
)
"""The rows of every array of cash. Income is positive."""

_MACRS = {
    "macrs_5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs_7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}
_row = PURPOSES.index


def depreciation_shares(
    schedule: str | Sequence[float], years: int | None = None, bonus: float = 0.0
) -> tuple[float, ...]:
    """Return the share of the basis that is deducted in each year; the bonus goes to the first."""
    if schedule == "none":
        return ()
    if schedule == "straight_line":
        assert years
        schedule = [1 / years] * years
    first, *rest = _MACRS[schedule] if isinstance(schedule, str) else schedule
    return bonus + (1 - bonus) * first, *((1 - bonus) * share for share in rest)


class Loan(NamedTuple):
    """A share of the price less rebates, repaid in level yearly payments."""

    share: float
    rate: float
    years: int
    interest_deductible: bool


class Relief(NamedTuple):
    """What the tax system gives back on one piece of equipment."""

    credit: float = 0.0
    """A share of the basis, paid a year after the purchase."""
    immediate_credit: float = 0.0
    """A share of the basis, paid at once."""
    depreciation: tuple[float, ...] = ()
    credit_basis_reduction: float = 0.0
    """The share of the credits that is taken off what is depreciated."""


class Rebates(NamedTuple):
    """Money back on the day of purchase, untaxed. Together it never exceeds the price."""

    share: float = 0.0
    most: float = math.inf
    """The limit on `share` times the price."""
    basis: Floats | float = 0.0
    """A fixed sum that lowers the basis, as the share does."""
    other: Floats | float = 0.0
    """A fixed sum that does not."""

    @property
    def is_proportional(self) -> bool:
        """Say whether they are the same share of any price."""
        capped = self.share > 0 and math.isfinite(self.most)
        return not (capped or np.any(self.basis) or np.any(self.other))

    def on(self, price: Floats | float) -> tuple[Floats, Floats]:
        """Return the rebates that lower the basis, and the others."""
        basis = np.minimum(np.minimum(self.share * price, self.most) + self.basis, price)
        return basis, np.minimum(self.other, price - basis)


@dataclass(frozen=True)
class Owner:
    """Money is in today's terms; what is fixed in the money of its day shrinks by `inflation`."""

    discount_rate: float
    """Continuous."""
    tax_rate: float = 0.0
    savings_taxed: bool = True
    inflation: float = 0.0
    loan: Loan | None = None

    def discounts(self, last_year: int) -> Floats:
        """Return what a unit of money in each year, from 0, is worth today."""
        return np.asarray(np.exp(-self.discount_rate * np.arange(last_year + 1)))

    def deflators(self, last_year: int) -> Floats:
        """Return what a unit of each year's own money is in today's, before discounting."""
        return np.asarray((1 + self.inflation) ** -np.arange(last_year + 1.0))

    def after_tax(self, purpose: str) -> Floats:
        """Return the cash [purpose] from a unit of savings, upkeep, incentive or salvage."""
        cash = np.zeros(len(PURPOSES))
        cash[_row(purpose)] = 1
        is_earned = purpose in ("savings", "upkeep") and self.savings_taxed
        if is_earned or purpose == "production_incentive":
            cash[_row("tax")] = -self.tax_rate
        return cash

    def purchase(
        self,
        relief: Relief,
        purpose: Literal["purchases", "renewals"] = "purchases",
        first_deduction: int = 1,
    ) -> Floats:
        """Return cash [amount, purpose, year from the purchase], for as long as any flows.

        The amounts are a unit of price, of rebate on the basis, and of other rebate. Depreciation
        starts in year `first_deduction`, which ends the equipment's first year in service.
        """
        last = max(1, first_deduction + len(relief.depreciation) - 1 if relief.depreciation else 0)
        last = max(last, self.loan.years if self.loan else 0)
        basis, borrowed, paid, rebate = np.zeros((4, len(PURPOSES), last + 1))
        paid[_row(purpose), 0], rebate[_row("rebates"), 0] = -1, 1

        basis[_row("credit"), :2] = relief.immediate_credit, relief.credit
        kept = max(1 - relief.credit_basis_reduction * (relief.credit + relief.immediate_credit), 0)
        years = slice(first_deduction, first_deduction + len(relief.depreciation))
        basis[_row("depreciation"), years] = self.tax_rate * kept * np.array(relief.depreciation)

        if loan := self.loan:
            payment = loan.share * annuity_factor(loan.rate, loan.years)
            # What is owed is the present value of the payments left, at the loan's own rate.
            owed = payment * np.cumsum((1 + loan.rate) ** -np.arange(1.0, loan.years + 1))[::-1]
            borrowed[_row("loan"), : loan.years + 1] = loan.share, *[-payment] * loan.years
            if loan.interest_deductible:
                borrowed[_row("tax"), 1 : loan.years + 1] = self.tax_rate * loan.rate * owed

        cash = np.array([paid + basis + borrowed, rebate - basis - borrowed, rebate - borrowed])
        return cash * self.deflators(last)

    def worth(self, cash: Floats) -> Floats:
        """Discount cash [..., purpose, year] to its first year, and add it up."""
        return np.asarray(cash.sum(axis=-2) @ self.discounts(cash.shape[-1] - 1))


def settled(owner: Owner, cash: Floats, start: int, horizon: int) -> Floats:
    """Lay cash [..., year] on the years 0 to `horizon`, from `start` on.

    What is still open at the horizon is settled there, at its present value.
    """
    laid = np.zeros((*cash.shape[:-1], horizon + 1))
    inside = min(cash.shape[-1], horizon + 1 - start)
    laid[..., start : start + inside] = cash[..., :inside]
    laid[..., horizon] += cash[..., inside:] @ owner.discounts(cash.shape[-1] - inside)[1:]
    return laid
