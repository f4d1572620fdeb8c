"""What a site's bills start from, with the part that sites on one calendar can share."""

from typing import NamedTuple, Self

from wattworth.arrays import Floats
from wattworth.schemas.site import SiteRequest, SiteTariff, Year
from wattworth.valuation.engines.tariff import Tariff
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.equipment import output_per_kw
from wattworth.valuation.models.site.tariffs import lay_out


class Layout(NamedTuple):
    """A tariff and the sun, on the steps of one year."""

    calendar: Calendar
    tariff: Tariff
    per_kw: Floats
    """The kWh that one kW of PV makes in each step."""

    @classmethod
    def of(cls, request: SiteRequest, given: SiteTariff, year: Year, metered_minutes: int) -> Self:
        """Lay out a tariff and a request's PV. `metered_minutes` is the load's step as it came."""
        calendar = Calendar(year.load, given.true_up_month, given.holidays)
        tariff = lay_out(given, year, calendar, request.power_factor, metered_minutes)
        return cls(calendar, tariff, output_per_kw(request.pv, year))


class Premises(NamedTuple):
    """A site as it stands today."""

    layout: Layout
    load: Floats
    """The kWh used in each step, before any PV."""
    existing_kw: float

    @classmethod
    def of(cls, request: SiteRequest) -> Self:
        """Return the site that a request describes."""
        year = request.year
        layout = Layout.of(request, request.tariff, year, request.load.data.step_minutes)
        existing = request.pv.existing_kw if request.pv else 0.0
        return cls(layout, year.load.kw() * layout.tariff.step_hours, existing)
