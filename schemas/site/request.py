"""The part of a request that describes a site."""

from itertools import product
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import JobRequest, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.site.equipment import BatteryOffer, Equipment, PvOffer
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.year import Year, one_year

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


PowerFactor = Annotated[float, Field(ge=0.1, le=1)]


class Metered(JobRequest):
    """A load behind a meter."""

    load: PowerSeries
    """A year of the site's demand. Its `timezone` is the tariff's clock."""
    power_factor: PowerFactor = 1.0
    """kW over kVA at the peak, as a fraction. Charges in kVA or for reactive power depend on it."""


class SiteRequest(Metered):
    """A load on a tariff, and the PV and batteries that it could have."""

    tariff: SiteTariff
    """What electricity costs there today."""
    pv: PvOffer | None = None
    """The PV on offer."""
    battery: BatteryOffer | None = None
    """The batteries on offer. Each size is paired with each size of PV."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3000)] = 600.0
    """Seconds for the solver, shared among the bills that need it, before it settles for less."""

    _year: Year = PrivateAttr()

    @property
    def year(self) -> Year:
        """Return the data that bills are worked out on."""
        return self._year

    @property
    def offers(self) -> dict[str, Offer]:
        """Return what can be bought, by name."""
        found = {}
        if (pv := self.pv) and pv.sizes_kw:
            found["pv"] = Offer(pv, pv.sizes_kw, pv.cost_per_kw or 0.0, pv.lifetime_years or 1)
        if own := self.battery:
            found["battery"] = Offer(own, own.sizes_kwh, own.cost_per_kwh, own.lifetime_years)
        return found

    def configurations(self) -> list[Sizes]:
        """List each size of PV alone, then with each battery."""
        arrays = (self.pv and self.pv.sizes_kw) or [0.0]
        if self.pv and self.pv.existing_kw and 0 not in arrays:
            arrays = [0.0, *arrays]
        batteries = [0.0, *filter(None, self.battery.sizes_kwh if self.battery else ())]
        return [Sizes(kw, kwh) for kwh, kw in product(batteries, arrays) if kw or kwh]

    def billing_seconds(self) -> float:
        """Estimate the time for every configuration's bill. The solver keeps to its time limit."""
        seconds = len(self.configurations()) * len(self.year.load) * 1e-5
        seconds *= 1 + 4 * sum(bool(o.equipment.fade_per_year) for o in self.offers.values())
        if self.tariff.record or self.tariff.nets or self.tariff.demand_charge_per_kw:
            seconds += min(100 * seconds, self.time_limit_seconds)
        return seconds

    @model_validator(mode="after")
    def _check_site(self) -> Self:
        if not self.offers:
            raise refusal(("pv",), "offer sizes of pv, a battery or both")
        output, weather = (self.pv.output, self.pv.weather) if self.pv else (None, None)
        step = weather.data.calendar.step_minutes if weather else 60
        self._year = one_year(self.load.data, self.tariff, output.data if output else None, step)
        return self
