"""The request."""

from collections.abc import Iterator, Mapping
from typing import Self

from pydantic import model_validator

from wattworth.schemas.common import Work, refusal
from wattworth.schemas.money import Renewal
from wattworth.schemas.site.doubts import series_doubts
from wattworth.schemas.site.offers import PARTS, OfferedSite
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.schemas.site_plan.staging import as_staged
from wattworth.schemas.staged_investment.request import MAX_STATES, StagedInvestmentRequest
from wattworth.schemas.staged_investment.terms import MAX_HOLDINGS, Clocks, Staging

_FACTORS = "electricity", "export", *PARTS
_MOST_PICKED = {"pv": 5, "battery": 4}
_SIZINGS = 40
"""About how many searches for the best sizes it takes to pick them."""


class SitePlanRequest(OfferedSite, Staging):
    """A site that may buy PV and a battery, now or later, at once or in steps.

    `factors` must have `electricity`, which savings follow. It may have `export`, which income
    from exports then follows, and `pv` and `battery`, which their prices follow.
    """

    include_schedule: bool = True
    """Whether the result has its `schedule`. In a sweep's cases it is off unless it is set."""

    def most_picked(self) -> dict[str, int]:
        """Return how many sizes above 0 each unsized offer may get, within a plan's limits."""
        counts = {name: _MOST_PICKED[name] + 3 * (len(self.offers) == 1) for name in self.unsized}
        while counts and max(counts.values()) > 1:
            plan = self._with_counts(counts)
            is_few = len(plan.configurations()) <= MAX_STATES
            if is_few and plan._clocks().holdings <= MAX_HOLDINGS:
                break
            counts[max(counts, key=counts.__getitem__)] -= 1
        return counts

    def _with_counts(self, counts: Mapping[str, int]) -> Self:
        """Stand in for the largest plan that picking these numbers of sizes could give."""
        return self.with_sizes({name: range(count + 1) for name, count in counts.items()})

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
        plan = self._with_counts(self.most_picked())
        valuation = self.staging_work(plan.staged().graph(), plan._clocks())
        bills = plan.billing_seconds()
        if self.unsized:
            bills += min(3 * _SIZINGS * self.seconds_per_bill(), self.time_limit_seconds / 3)
        if bills > valuation.seconds:
            return Work(bills + valuation.seconds, ("time_limit_seconds",), "lower this limit")
        return valuation._replace(seconds=bills + valuation.seconds)

    @model_validator(mode="after")
    def _check(self) -> Self:
        plan = self._with_counts(self.most_picked())
        if (count := len(plan.configurations())) > MAX_STATES:
            path = ("pv", "sizes_kw") if "battery" in self.unsized else ("battery", "sizes_kwh")
            raise refusal(path, f"this makes {count} configurations; the limit is {MAX_STATES}")
        for name in self.factors:
            if name not in _FACTORS:
                raise refusal(("factors", name), f"nothing follows it; use {', '.join(_FACTORS)}")
        if "electricity" not in self.factors:
            raise refusal(("factors", "electricity"), "required: savings follow it")
        plan.staged()
        for name in self.lapsing:
            self.check_clocks(plan._clocks(), (name, "renewal"))
        return self
