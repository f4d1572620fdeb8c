"""Kind `site-plan`: from a load and a tariff to what to build, and when."""

from wattworth.schemas.money import CashFlow
from wattworth.schemas.site import BillResult, Year
from wattworth.schemas.site.offers import Sizes
from wattworth.schemas.site_plan.home import example
from wattworth.schemas.site_plan.request import SitePlanRequest
from wattworth.schemas.site_plan.result import (
    Configuration,
    SitePlanResult,
)

__all__ = [
    "BillResult",
    "CashFlow",
    "Configuration",
    "SitePlanRequest",
    "SitePlanResult",
    "Sizes",
    "Year",
    "example",
]
