"""The request."""

from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from wattworth.schemas.common import Work, refusal
from wattworth.schemas.money import Renewal
from wattworth.schemas.site.doubts import series_doubts
from wattworth.schemas.site.offers import PARTS, OfferedSite
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.schemas.site_plan.staging import as_staged
from wattworth.schemas.staged_investment.request import MAX_STATES, StagedInvestmentRequest
from wattworth.schemas.staged_investment.terms import Clocks, Staging

_FACTORS = "electricity", "export", *PARTS


class SitePlanRequest(OfferedSite, Staging):
    """A site that may buy PV and a battery, now or later, at once or in steps.

    `factors` must have `electricity`, which savings follow. It may have `export`, which income
    from exports then follows, and `pv` and `battery`, which their prices follow.
    """

    def staged(self) -> StagedInvestmentRequest:
        """Write the staged investment whose states are the configurations."""
        return as_staged(self, self)

    @property
    def lapsing(self) -> dict[str, tuple[Renewal, int]]:
        """Return the equipment that may stop earning before the horizon."""
        every = {name: (own.equipment.renewal, own.life) for name, own in self.offers.items()}
        return {name: terms for name, terms in every.items() if self.may_lapse(*terms)}

    def _clocks(self) -> Clocks:
        return self.clocks((sizes.levels for sizes in self.configurations()), self.lapsing)

    def doubts(self) -> Iterator[str]:
        """Check the site's data, and the terms."""
        yield from series_doubts(self.load.data, self.year, self.pv)
        yield from tariff_doubts(self.tariff, self.year, self).every
        yield from self.doubts_about({name: own.equipment for name, own in self.offers.items()})

    def work(self) -> Work:
        """Add the bills to the valuation."""
        valuation, bills = (
            self.staging_work(self.staged().graph(), self._clocks()),
            self.billing_seconds(),
        )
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
        self.staged()
        for name in self.lapsing:
            self.check_clocks(self._clocks(), (name, "renewal"))
        return self
