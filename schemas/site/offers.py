"""A site with PV and batteries on offer, and the configurations that they make."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple, Self

from pydantic import model_validator

from wattworth.schemas.common import refusal
from wattworth.schemas.site.offered_equipment import BatteryOffer, Equipment, PvOffer
from wattworth.schemas.site.request import SiteRequest

PARTS = "pv", "battery"
SIZE_FIELDS = {"pv": "sizes_kw", "battery": "sizes_kwh"}


class Sizes(NamedTuple):
    """One configuration."""

    pv_kw: float
    battery_kwh: float

    @property
    def levels(self) -> dict[str, str]:
        """Return the components owned, by name."""
        return {name: f"{size:g}" for name, size in zip(PARTS, self, strict=True) if size}

    @property
    def name(self) -> str:
        """Return what results call it."""
        words = {"pv": "kW PV", "battery": "kWh battery"}
        return " + ".join(f"{size} {words[part]}" for part, size in self.levels.items())


class Offer(NamedTuple):
    """PV or a battery that is for sale."""

    equipment: Equipment
    sizes: list[float]
    """Empty until they are picked."""
    price: float
    """For each kW of PV, or each kWh of battery."""
    life: int
    upkeep: float
    """Yearly, for the same unit."""
    most: float
    """The largest size allowed, which may be infinite."""


class OfferedSite(SiteRequest):
    """A load on a tariff, and the PV and batteries that it could have."""

    pv: PvOffer | None = None
    """The PV on offer."""
    battery: BatteryOffer | None = None
    """The batteries on offer. Each size is paired with each size of PV."""

    @property
    def offers(self) -> dict[str, Offer]:
        """Return what can be bought, by name."""
        found = {}
        if (pv := self.pv) and pv.cost_per_kw is not None:
            terms = pv.cost_per_kw, pv.lifetime_years or 1, pv.annual_upkeep_per_kw
            found["pv"] = Offer(pv, pv.sizes_kw or [], *terms, pv.max_kw or math.inf)
        if own := self.battery:
            hours = own.duration_hours
            found["battery"] = Offer(
                own,
                own.sizes_kwh or [],
                own.cost_per_kwh + own.cost_per_kw / hours,
                own.lifetime_years,
                own.annual_upkeep_per_kwh + own.annual_upkeep_per_kw / hours,
                min(own.max_kwh or math.inf, (own.max_kw or math.inf) * hours),
            )
        return found

    @property
    def unsized(self) -> list[str]:
        """Name the offers whose sizes are yet to be picked."""
        return [name for name, offer in self.offers.items() if not offer.sizes]

    def with_sizes(self, sizes: Mapping[str, Sequence[float]]) -> Self:
        """Return the same site with these sizes on offer, by part."""
        parts = {
            name: self.offers[name].equipment.model_copy(update={SIZE_FIELDS[name]: list(own)})
            for name, own in sizes.items()
        }
        return self.model_copy(update=parts)

    def configurations(self) -> list[Sizes]:
        """List each size of PV alone, then with each battery."""
        arrays = (self.pv and self.pv.sizes_kw) or [0.0]
        if self.pv and self.pv.existing_kw and 0 not in arrays:
            arrays = [0.0, *arrays]
        batteries = [0.0, *filter(None, (self.battery and self.battery.sizes_kwh) or ())]
        return [Sizes(kw, kwh) for kwh, kw in product(batteries, arrays) if kw or kwh]

    def seconds_per_bill(self) -> float:
        """Estimate the time for one bill with a battery. Tiers may need a search."""
        tariff, years = self.tariff, len(self.year.load) / 8760
        ladders = tariff.record.ladders.values() if tariff.record else ()
        is_tiered = any(period.limits for periods in ladders for period in periods)
        return years * (0.5 if is_tiered else 0.15 if tariff.nets else 0.04)

    def billing_seconds(self) -> float:
        """Estimate the time for every configuration's bill. The solver keeps to its time limit."""
        bills = len(self.configurations())
        bills *= 1 + 4 * sum(bool(o.equipment.fade_per_year) for o in self.offers.values())
        solving = bills * self.seconds_per_bill() if self.battery else 0.0
        return bills * len(self.year.load) * 1e-6 + min(solving, self.time_limit_seconds)

    @model_validator(mode="before")
    @classmethod
    def _refuse_outages(cls, given: object) -> object:
        backup = given.get("backup") if isinstance(given, dict) else None
        if isinstance(backup, dict) and "outages" in backup:
            raise refusal(
                ("backup", "outages"),
                "a plan may wait or never build, so it cannot promise to ride through an outage; "
                "find the sizes that do with site-sizing, and offer those here",
            )
        return given

    @model_validator(mode="after")
    def _check_offers(self) -> Self:
        if not self.offers:
            raise refusal(("pv",), "offer pv with its price, a battery or both")
        return self
