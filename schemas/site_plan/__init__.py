"""Kind `site-plan`: from a load and a tariff to what to build, and when."""

from wattworth.schemas.site import BillResult, Sizes, Year
from wattworth.schemas.site_plan.home import example
from wattworth.schemas.site_plan.request import SitePlanRequest
from wattworth.schemas.site_plan.result import (
    CashFlow,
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
