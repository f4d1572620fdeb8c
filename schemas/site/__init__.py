"""A site: its load, tariff, PV and battery, for every kind of job that has one."""

from wattworth.schemas.site.backup import Backup
from wattworth.schemas.site.equipment import BatteryBehaviour, PvSource
from wattworth.schemas.site.request import SiteRequest
from wattworth.schemas.site.result import BackupChance, BillResult, SiteSchedule
from wattworth.schemas.site.tariff import SiteTariff
from wattworth.schemas.site.year import Year

__all__ = [
    "Backup",
    "BackupChance",
    "BatteryBehaviour",
    "BillResult",
    "PvSource",
    "SiteRequest",
    "SiteSchedule",
    "SiteTariff",
    "Year",
]
