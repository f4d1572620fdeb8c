"""What is known of each customer, how customers decide, and the alternatives to compare."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wattworth.schemas.common import Input, Name, Share, refusal
from wattworth.schemas.money import Incentives
from wattworth.schemas.staged_investment.parts import InvestmentCredit

UNGROUPED = "ungrouped"
Metered = Literal["net", "gross"]
Kw = Annotated[float, Field(ge=0, le=999_999)]

_SURVEY = {1: 0.931, 2: 0.876, 3: 0.784, 4: 0.71, 5: 0.636, 6: 0.523, 8: 0.36, 10: 0.262}
_SURVEY |= {12: 0.204, 15: 0.118, 20: 0.045, 25: 0.018, 30: 0.013}
"""The share of homes that would ever buy, by years of payback, after Sigrin et al. (2016)."""


class Customer(Input):
    """What is known of one meter's site."""

    name: Annotated[str, Field(min_length=1, max_length=500)]
    """The meter's name in its set."""
    group: Name = UNGROUPED
    """What it is summed with, such as a feeder or a class."""
    weight: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """The number of customers that it stands for."""
    tariff: Name | None = None
    """The name of its tariff. By default, the first."""
    existing_kw: Kw | None = None
    """The kW of PV that it has. By default, `pv.existing_kw`."""
    metered: Metered | None = None
    """Whether its meter already nets that PV. By default, as the request says."""
    max_pv_kw: Kw | None = None
    """The most PV that it can buy, in kW, on top of any that it has. Larger sizes are left out."""


class MarketShare(Input):
    """One point of a curve."""

    payback_years: Annotated[float, Field(ge=0, le=1000)]
    """A simple payback, in years."""
    share: Share
    """The share of customers who would ever buy at it."""


def _as_points(given: object) -> object:
    if isinstance(given, int | float) and not isinstance(given, bool):
        return [{"payback_years": 0, "share": given}]
    if not isinstance(given, list):
        return given
    return [
        dict(zip(MarketShare.model_fields, own, strict=True))
        if isinstance(own, list) and len(own) == 2
        else own
        for own in given
    ]


Curve = Annotated[list[MarketShare], Field(min_length=1, max_length=400)]


class Adoption(Input):
    """When owners buy."""

    rule: Literal["optimal", "npv", "payback"] = "optimal"
    """`optimal`: as each one's own site plan says. `npv`: the best configuration, in the first year
    in which its NPV is positive. `payback`: along Bass's curve, up to `market_share`."""
    innovation: Annotated[float, Field(ge=1e-6, le=1)] | None = None
    """Bass's p, as a fraction per year. Required with `payback`."""
    imitation: Annotated[float, Field(ge=0, le=5)] | None = None
    """Bass's q, as a fraction per year. Required with `payback`."""
    initial_share: Share = 0.0
    """With `payback`: the share who have bought by today. Their equipment is in the meters."""
    market_share: (
        Annotated[Curve, BeforeValidator(_as_points, json_schema_input_type=Curve | Share)] | None
    ) = None
    """With `payback`: the share who would ever buy, as one number or as points joined by straight
    lines, level beyond the ends. By default, NREL's survey curve for homes."""

    @property
    def curve(self) -> dict[float, float]:
        """Return the market share by years of payback."""
        given = {own.payback_years: own.share for own in self.market_share or ()}
        return given or {float(years): share for years, share in _SURVEY.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("innovation", "imitation"):
            if self.rule == "payback" and getattr(self, name) is None:
                raise refusal((name,), "required with the rule payback")
        for name, field in type(self).model_fields.items():
            if self.rule != "payback" and name != "rule" and getattr(self, name) != field.default:
                raise refusal((name,), "only goes with the rule payback")
        for at, (one, other) in enumerate(pairwise(self.market_share or ()), 1):
            if other.payback_years <= one.payback_years:
                raise refusal(("market_share", at, "payback_years"), "must exceed the one before")
        return self


class Support(Input):
    """What a case changes about PV or batteries."""

    incentives: Incentives
    """What a purchase gets back, in place of the request's."""


class Case(Input):
    """An alternative that applies from today. What it leaves out stays as in the request."""

    name: Name
    """What the result calls it."""
    tariffs: Annotated[dict[Name, Name], Field(max_length=1000)] = Field(default={})
    """The name of the new tariff, by that of the present one."""
    investment_credit: InvestmentCredit | None = None
    """In place of the request's. A `rate` of 0 ends it."""
    pv: Support | None = None
    """Other incentives for PV."""
    battery: Support | None = None
    """Other incentives for batteries."""

    @property
    def changes_incentives(self) -> bool:
        """Say whether it does more than move customers between tariffs."""
        return bool(self.investment_credit or self.pv or self.battery)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.tariffs or self.changes_incentives):
            raise refusal(("tariffs",), "give a case tariffs, investment_credit, pv or battery")
        if self.pv:
            self.pv.incentives.refuse(("rebate_per_kwh",), ("pv", "incentives"), "PV stores no kWh")
        return self
