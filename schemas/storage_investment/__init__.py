"""Kind `storage-investment`: when to build which storage plant?"""

from wattworth.schemas.storage_investment.growth import FuturesQuote, SpreadGrowth
from wattworth.schemas.storage_investment.project import (
    Ageing,
    Augmentation,
    Project,
    WarrantyPoint,
)
from wattworth.schemas.storage_investment.pumped_hydro import example
from wattworth.schemas.storage_investment.request import StorageInvestmentRequest
from wattworth.schemas.storage_investment.result import (
    CurvePoint,
    DecisionYear,
    FuturesPoint,
    GrowthUsed,
    InvestRegion,
    OperatingYear,
    ProjectResult,
    SpreadYear,
    StorageInvestmentResult,
    TableError,
)

__all__ = [
    "Ageing",
    "Augmentation",
    "CurvePoint",
    "DecisionYear",
    "FuturesPoint",
    "FuturesQuote",
    "GrowthUsed",
    "InvestRegion",
    "OperatingYear",
    "Project",
    "ProjectResult",
    "SpreadGrowth",
    "SpreadYear",
    "StorageInvestmentRequest",
    "StorageInvestmentResult",
    "TableError",
    "WarrantyPoint",
    "example",
]
