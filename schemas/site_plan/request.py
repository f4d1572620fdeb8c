"""The request."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from wattworth.schemas.common import Work, refusal
from wattworth.schemas.site import PARTS, SiteRequest, Sizes
from wattworth.schemas.site_plan.staging import as_staged
from wattworth.schemas.staged_investment.request import MAX_STATES, StagedInvestmentRequest, Staging

_FACTORS = "electricity", *PARTS


class SitePlanRequest(SiteRequest, Staging):
    """A site that may buy PV and a battery, now or later, at once or in steps.

    `factors` must have `electricity`, which savings follow, and may have `pv` and `battery`.
    """

    def staged(self, savings: Mapping[Sizes, float]) -> StagedInvestmentRequest:
        """Write the staged investment whose states are the configurations."""
        return as_staged(self, self, savings)

    def work(self) -> Work:
        """Add the bills to the valuation."""
        valuation, bills = self.staged({}).work(), self.billing_seconds()
        if bills > valuation.seconds:
            return Work(bills + valuation.seconds, ("time_limit_seconds",), "lower this limit")
        return valuation._replace(seconds=bills + valuation.seconds)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (count := len(self.configurations())) > MAX_STATES:
            path = ("battery", "sizes_kwh")
            raise refusal(path, f"this makes {count} configurations; the limit is {MAX_STATES}")
        for name in self.factors:
            if name not in _FACTORS:
                raise refusal(("factors", name), f"nothing follows it; use {', '.join(_FACTORS)}")
        if "electricity" not in self.factors:
            raise refusal(("factors", "electricity"), "required: savings follow it")
        self.staged({})
        return self
