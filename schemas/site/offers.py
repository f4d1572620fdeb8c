"""A site with PV and batteries on offer, and the configurations that they make."""

from itertools import product
from typing import NamedTuple, Self

from pydantic import model_validator

from wattworth.schemas.common import refusal
from wattworth.schemas.site.offered_equipment import BatteryOffer, Equipment, PvOffer
from wattworth.schemas.site.request import SiteRequest

PARTS = "pv", "battery"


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
    price: float
    """For each kW of PV, or each kWh of battery."""
    life: int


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
        if (pv := self.pv) and pv.sizes_kw:
            found["pv"] = Offer(pv, pv.sizes_kw, pv.cost_per_kw or 0.0, pv.lifetime_years or 1)
        if (own := self.battery) and own.sizes_kwh:
            price = own.cost_per_kwh + own.cost_per_kw / own.duration_hours
            found["battery"] = Offer(own, own.sizes_kwh, price, own.lifetime_years)
        return found

    def configurations(self) -> list[Sizes]:
        """List each size of PV alone, then with each battery."""
        arrays = (self.pv and self.pv.sizes_kw) or [0.0]
        if self.pv and self.pv.existing_kw and 0 not in arrays:
            arrays = [0.0, *arrays]
        batteries = [0.0, *filter(None, (self.battery and self.battery.sizes_kwh) or ())]
        return [Sizes(kw, kwh) for kwh, kw in product(batteries, arrays) if kw or kwh]

    def billing_seconds(self) -> float:
        """Estimate the time for every configuration's bill. The solver keeps to its time limit."""
        seconds = len(self.configurations()) * len(self.year.load) * 1e-5
        seconds *= 1 + 4 * sum(bool(o.equipment.fade_per_year) for o in self.offers.values())
        if self.tariff.record or self.tariff.nets or self.tariff.demand_charge_per_kw:
            seconds += min(100 * seconds, self.time_limit_seconds)
        return seconds

    @model_validator(mode="after")
    def _check_offers(self) -> Self:
        if not self.offers:
            raise refusal(("pv",), "offer sizes of pv, a battery or both")
        return self
