"""The part of a request that describes a site."""

from itertools import product
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import JobRequest, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.site.equipment import BatteryOffer, PvOffer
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


class SiteRequest(JobRequest):
    """A load on a tariff, and the PV and batteries that it could have."""

    load: PowerSeries
    """A year of the site's demand. Its `timezone` is the tariff's clock."""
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

    def configurations(self) -> list[Sizes]:
        """List each size of PV alone, then with each battery."""
        arrays = self.pv.sizes_kw if self.pv else [0.0]
        batteries = [0.0, *filter(None, self.battery.sizes_kwh if self.battery else ())]
        return [Sizes(kw, kwh) for kwh, kw in product(batteries, arrays) if kw or kwh]

    def billing_seconds(self) -> float:
        """Estimate the time for every configuration's bill. The solver keeps to its time limit."""
        seconds = len(self.configurations()) * len(self.year.load) * 1e-5
        if self.tariff.record or self.tariff.nets or self.tariff.demand_charge_per_kw:
            seconds += min(100 * seconds, self.time_limit_seconds)
        return seconds

    @model_validator(mode="after")
    def _check_site(self) -> Self:
        if not (self.pv or self.battery):
            raise refusal(("pv",), "offer pv, a battery or both")
        self._year = one_year(self.load.data, self.tariff, self.pv)
        self.tariff.check_step(self._year.load.step_minutes)
        return self
