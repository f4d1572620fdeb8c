"""The owner's money: how a rate compounds, tax, loans, incentives, and the cash that results."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from wattworth.schemas.common import (
    FieldPath,
    Input,
    JobRequest,
    Money,
    Output,
    Share,
    Whole,
    refusal,
)

Compounding = Literal["continuous", "yearly"]
Renewal = Literal["always", "never", "optional"]
Years = Annotated[Whole, Field(ge=1, le=100)]
PerUnit = Annotated[float, Field(ge=0, le=1e9)]


class Discounted(JobRequest):
    """A request with a discount rate."""

    discount_rate: Annotated[float, Field(ge=-0.1, le=1)]
    """A fraction per year. It is real, after inflation, where money is in today's terms."""
    compounding: Compounding = "continuous"
    """Money in year t is worth exp(−rate × t) if `continuous`, and (1 + rate)^−t if `yearly`."""

    @property
    def continuous_rate(self) -> float:
        """Return the discount rate, compounded continuously."""
        if self.compounding == "continuous":
            return self.discount_rate
        return math.log1p(self.discount_rate) if self.discount_rate > -1 else -math.inf

    @property
    def yearly_rate(self) -> float:
        """Return the discount rate, compounded yearly."""
        is_yearly = self.compounding == "yearly"
        return self.discount_rate if is_yearly else math.expm1(self.discount_rate)

    def rate_used(self) -> dict[str, Any]:
        """Return the fields of `RateUsed`."""
        return {"compounding": self.compounding, "yearly_discount_rate": self.yearly_rate}


class RateUsed(Output):
    """What a result says of its discount rate."""

    compounding: Compounding | None = None
    """How the request's `discount_rate` was compounded."""
    yearly_discount_rate: float | None = None
    """The rate, compounded yearly, that it amounts to, as a fraction. Compare any IRR with it."""


class Loan(Input):
    """A loan for each purchase and renewal, repaid in level yearly payments."""

    share: Share
    """The share of the price, less rebates, that is borrowed."""
    rate: Annotated[float, Field(ge=0, le=1)]
    """The interest, as a fraction per year, before inflation is taken off."""
    years: Years
    """The years over which it is repaid."""
    interest_deductible: bool | None = None
    """Whether interest lowers the tax. By default it does if savings are taxed."""


class Finance(Input):
    """The owner's tax and borrowing."""

    tax_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """A fraction of savings and revenue, less upkeep, interest and depreciation. Losses lower the
    tax on other income at once."""
    savings_taxed: bool = True
    """False for a home, whose lower bill is no income and whose upkeep is no expense."""
    inflation: Annotated[float, Field(ge=-0.05, le=0.5)] | None = None
    """A fraction per year, by which depreciation, loan payments, credits and production incentives
    shrink in today's money. By default none, or a storage study's `spread_growth.inflation`."""
    loan: Loan | None = None
    """By default the owner pays in cash."""


class Incentives(Input):
    """What a purchase gets back. Renewals get none of it, and rebates never exceed the price."""

    credit: Share = 0.0
    """A tax credit, paid a year later, as a share of the price less the rebates on the basis."""
    rebate_per_kw: PerUnit = 0.0
    """Money per kW bought, paid at once."""
    rebate_per_kwh: PerUnit = 0.0
    """Money per kWh of storage bought, paid at once."""
    basis_rebate_per_kw: PerUnit = 0.0
    """Money per kW bought, paid at once, which lowers the basis of the credit and depreciation."""
    rebate_share: Share = 0.0
    """A share of the price, paid at once, which lowers that basis too."""
    max_rebate: Money | None = None
    """The most money that `rebate_share` gives for one purchase."""
    production_per_kwh: PerUnit = 0.0
    """Money per kWh that PV makes or a battery delivers. It is taxed, and does not rise."""
    production_years: Annotated[Whole, Field(ge=0, le=100)] | None = None
    """The years for which that is paid. By default, and at most, the purchase's life."""
    last_year: Annotated[Whole, Field(ge=0, le=100)] | None = None
    """The last year in which a purchase gets any of these, in years from today."""

    def open_in(self, year: int) -> bool:
        """Say whether a purchase in a year gets them."""
        return self.last_year is None or year <= self.last_year

    def refuse(self, names: tuple[str, ...], path: FieldPath, reason: str) -> None:
        """Refuse those of the named incentives that are set."""
        for name in names:
            if getattr(self, name):
                raise refusal((*path, name), reason)

    @model_validator(mode="after")
    def _check(self) -> Self:
        by_size = self.rebate_per_kw or self.rebate_per_kwh or self.basis_rebate_per_kw
        if self.max_rebate is not None and by_size and not self.rebate_share:
            raise refusal(("max_rebate",), "limits only rebate_share, which is not set")
        return self


ScheduleName = Literal["none", "macrs_5", "macrs_7", "straight_line"]
Shares = Annotated[
    list[Annotated[float, Field(ge=0, le=1, strict=True, allow_inf_nan=False)]],
    Field(min_length=1, max_length=100),
]
_NAME: TypeAdapter[ScheduleName] = TypeAdapter(ScheduleName)
_SHARES: TypeAdapter[list[float]] = TypeAdapter(Shares)


def _schedule(value: object, _handler: object) -> ScheduleName | list[float]:
    if not isinstance(value, list):
        return _NAME.validate_python(value)
    shares = _SHARES.validate_python(value)
    if sum(shares) > 1.001:
        raise ValueError(f"the shares add up to {sum(shares):.4g}, and at most 1 can be deducted")
    return shares


class Depreciation(Input):
    """How a purchase or renewal is deducted from taxed income, from its first year in service."""

    schedule: Annotated[ScheduleName | Shares, WrapValidator(_schedule)] = "none"
    """A schedule by name, or the share of the basis for each year."""
    years: Years | None = None
    """For `straight_line`: the years, each of which takes an equal share."""
    bonus: Share = 0.0
    """The share deducted in the first year, before the schedule takes the rest. Not with `none`."""
    credit_basis_reduction: Share = 0.0
    """The share of the credit that is taken off the basis. US law takes 0.5."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.schedule == "straight_line" and self.years is None:
            raise refusal(("years",), "required with straight_line")
        if self.schedule != "straight_line" and self.years is not None:
            raise refusal(("years",), "only goes with straight_line")
        return self


class Asset(Input):
    """Anything that is bought."""

    incentives: Incentives = Incentives()
    """What a purchase gets back. By default, nothing."""
    depreciation: Depreciation = Depreciation()
    """How it is deducted from taxed income. By default it is not."""


def money_cautions(finance: Finance, assets: Mapping[str, Asset]) -> Iterator[str]:
    """Warn of tax inputs that do nothing, or that lack their other half. Keys are field paths."""
    plain = [name for name, asset in assets.items() if asset.depreciation.schedule == "none"]
    if finance.tax_rate and finance.savings_taxed and plain:
        yield (
            f"Savings are taxed, but nothing is deducted for the price of {', '.join(plain)}. A "
            "business should set its depreciation, and a home finance.savings_taxed to false."
        )
    if not finance.tax_rate and len(plain) < len(assets):
        yield "Depreciation saves nothing, because finance.tax_rate is 0."
    for name in plain:
        if assets[name].depreciation.bonus and finance.tax_rate:
            yield f"The bonus depreciation of {name} is not counted, because its schedule is none."


class CashFlow(Output):
    """One year's money after tax: a mean over scenarios, income positive and spending negative."""

    year: int
    """Years from today."""
    savings: float
    """Money saved on the bill, or earned."""
    upkeep: float
    """Money for upkeep and other running costs."""
    purchases: float
    """Money for new equipment."""
    credit: float
    """Money from investment credits."""
    renewals: float
    """Money for replacing equipment at the end of its life."""
    salvage: float
    """Money refunded for the life left at the horizon."""
    net: float
    """The sum of every purpose, those below included, in money."""
    discounted: float
    """The same, in money discounted to today."""
    rebates: float = 0.0
    """Money from rebates."""
    production_incentive: float = 0.0
    """Money from production incentives."""
    loan: float = 0.0
    """Money borrowed, less interest and repayments."""
    depreciation: float = 0.0
    """Money of tax that depreciation saves."""
    tax: float = 0.0
    """Money of tax on savings and incentives, less what upkeep and interest save."""
