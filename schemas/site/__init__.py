"""A site: its load, tariff, PV and battery, for every kind of job that has one."""

from wattworth.schemas.site.equipment import BatteryOffer, PvOffer
from wattworth.schemas.site.request import PARTS, SiteRequest, Sizes
from wattworth.schemas.site.result import BillResult
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.year import Year

__all__ = [
    "PARTS",
    "BatteryOffer",
    "BillResult",
    "PvOffer",
    "SiteRequest",
    "SiteTariff",
    "Sizes",
    "Year",
]
