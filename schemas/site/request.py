"""The part of a request that describes a site."""

from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import JobRequest, refusal
from wattworth.schemas.series import PowerSeries
from wattworth.schemas.site.backup import Backup
from wattworth.schemas.site.equipment import BatteryBehaviour, PvSource
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.year import Year, one_year

PowerFactor = Annotated[float, Field(ge=0.1, le=1)]


class Metered(JobRequest):
    """A load behind a meter."""

    load: PowerSeries
    """A year of the site's demand. Its `timezone` is the tariff's clock."""
    complete_year: bool = False
    """Whether nine months of `load` are enough. The rest is then made up from like days."""
    power_factor: PowerFactor = 1.0
    """kW over kVA at the peak, as a fraction. Charges in kVA or for reactive power depend on it."""


class SiteRequest(Metered):
    """A load on a tariff, and the PV and batteries that it could have."""

    tariff: SiteTariff
    """What electricity costs there today."""
    pv: PvSource | None = None
    """Its PV."""
    battery: BatteryBehaviour | None = None
    """Its battery."""
    export_limit_kw: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The most that the site may send to the grid, in kW. PV is cut back to keep to it."""
    backup: Backup = Backup()
    """What must keep running when the grid fails."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3000)] = 600.0
    """Seconds for the solver, shared among the bills that need it, before it settles for less."""

    _year: Year = PrivateAttr()

    @property
    def year(self) -> Year:
        """Return the data that bills are worked out on."""
        return self._year

    @model_validator(mode="after")
    def _check_site(self) -> Self:
        output, weather = (self.pv.output, self.pv.weather) if self.pv else (None, None)
        step = weather.data.calendar.step_minutes if weather else 60
        self._year = one_year(
            self.load.data,
            self.tariff,
            output.data if output else None,
            step,
            complete_year=self.complete_year,
        )
        least = float(self._year.load.kw().min())
        if self.export_limit_kw is not None and -least > self.export_limit_kw:
            message = f"the load alone exports up to {-least:g} kW, which cannot be cut back"
            raise refusal(("export_limit_kw",), message)
        return self
