"""Kind `storage-investment`: when to build which storage plant?"""

from wattworth.schemas.storage_investment.growth import FuturesQuote, SpreadGrowth
from wattworth.schemas.storage_investment.pumped_hydro import example
from wattworth.schemas.storage_investment.request import Project, StorageInvestmentRequest
from wattworth.schemas.storage_investment.result import (
    CurvePoint,
    DecisionYear,
    FuturesPoint,
    GrowthUsed,
    InvestRegion,
    ProjectResult,
    SpreadYear,
    StorageInvestmentResult,
    TableError,
)

__all__ = [
    "CurvePoint",
    "DecisionYear",
    "FuturesPoint",
    "FuturesQuote",
    "GrowthUsed",
    "InvestRegion",
    "Project",
    "ProjectResult",
    "SpreadGrowth",
    "SpreadYear",
    "StorageInvestmentRequest",
    "StorageInvestmentResult",
    "TableError",
    "example",
]
