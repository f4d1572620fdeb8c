"""The request."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Work, refusal
from wattworth.schemas.money import Compounding, Discounted, Finance, Years, money_cautions
from wattworth.schemas.site import SiteRequest
from wattworth.schemas.site.backup import RequiredBackup
from wattworth.schemas.site.doubts import series_doubts
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.schemas.site_sizing.equipment import Sizable, SizableBattery, SizablePv

Escalation = Annotated[float, Field(ge=-0.2, le=0.3)]
_BATTERY_YEARS = 15
"""The longest that a battery is commonly warranted for."""


class SiteSizingRequest(SiteRequest, Discounted):
    """A site that may buy PV and a battery today, in any sizes.

    The discount rate and the escalations are either all nominal or all real.
    """

    pv: SizablePv | None = None
    """The PV on offer, and any that exists."""
    battery: SizableBattery | None = None
    """The battery on offer."""
    backup: RequiredBackup = RequiredBackup()
    """What must keep running when the grid fails."""
    years: Years
    """The years over which costs are counted. Nothing is refunded after them."""
    compounding: Compounding = "yearly"
    """Money in year t is worth exp(−rate × t) if `continuous`, and (1 + rate)^−t if `yearly`."""
    electricity_escalation: Escalation = 0.0
    """The fraction by which the whole bill rises each year, the first included."""
    upkeep_escalation: Escalation = 0.0
    """The fraction by which upkeep rises each year, the first included."""
    finance: Finance = Finance()
    """The owner's tax and borrowing. By default, neither."""
    relative_gap: Annotated[float, Field(ge=1e-7, le=0.1)] = 1e-4
    """The share of the NPV by which the answer may fall short of the best."""
    near_best: bool = True
    """Whether to find the range of each size that is nearly as good, which takes the longest."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3000)] = 600.0
    """Seconds for the search, before it settles for the best sizes found."""

    @property
    def offers(self) -> dict[str, Sizable]:
        """Return what can be bought, by name."""
        found: dict[str, Sizable] = {}
        if self.pv and self.pv.cost_per_kw is not None and self.pv.max_kw != 0:
            found["pv"] = self.pv
        if self.battery:
            found["battery"] = self.battery
        return found

    def doubts(self) -> Iterator[str]:
        """Check the site's data, and the terms."""
        yield from series_doubts(self.load.data, self.year, self.pv)
        yield from tariff_doubts(self.tariff, self.year, self).every
        yield from money_cautions(self.finance, self.offers)
        for name, offer in self.offers.items():
            if offer.replacement and offer.replacement.year >= self.years:
                yield f"{name}.replacement is not counted: it is not before year {self.years}."
        if not (battery := self.battery):
            return
        if not battery.replacement and self.years > _BATTERY_YEARS:
            yield (
                f"The battery is taken to last {self.years} years undiminished, which few do. Set "
                "battery.replacement."
            )
        if not battery.cost_per_kw and not battery.duration_hours:
            yield "The battery's power has no price, so battery_kw may be more than it needs."

    def work(self) -> Work:
        """Count the searches; together they keep to the time limit."""
        seconds = 0.1 * len(self.year.load) / 8760
        if self.offers:
            seconds *= 2 ** sum(bool(offer.fixed_cost) for offer in self.offers.values())
            seconds *= 7 if self.near_best else 1
        ladders = self.tariff.record.energyratestructure if self.tariff.record else []
        if any(b.rate + b.adj < a.rate + a.adj for tiers in ladders for a, b in pairwise(tiers)):
            seconds *= 10
        limit = self.time_limit_seconds
        return Work(0.1 + min(seconds, limit), ("time_limit_seconds",), "lower this limit")

    @model_validator(mode="after")
    def _check_outages(self) -> Self:
        load = self.year.load
        for index, outage in enumerate(self.backup.outages):
            if not load.start <= outage.start < load.end:
                path = "backup", "outages", index, "start"
                raise refusal(path, f"is outside the year that is billed, {load.span()}")
        if self.backup.outages and self.backup.critical_share and not (self.pv or self.battery):
            raise refusal(("backup", "outages"), "offer pv or a battery to ride through them")
        return self
