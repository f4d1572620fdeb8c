"""The table of the kinds that answer one question each, and that a sweep can vary."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wattworth.schemas import (
    bill,
    buffer_sizing,
    calibration,
    chp_investment,
    dispatch,
    hybrid_sizing,
    portfolio,
    site_plan,
    site_sizing,
    staged_investment,
    storage_investment,
)
from wattworth.schemas.common import JobRequest, JobResult
from wattworth.schemas.series.synthetic import by_name


@dataclass(frozen=True)
class Kind:
    """One kind of job."""

    name: str
    question: str
    request: type[JobRequest]
    result: type[JobResult]
    example: Callable[[], dict[str, Any]]
    quick: bool = False
    """Whether it always takes a moment, and so has workers that long jobs cannot fill."""

    def short_example(self) -> dict[str, Any]:
        """Return the example with each series named instead of written out."""
        short: dict[str, Any] = by_name(self.example())
        return short

    @property
    def model(self) -> str:
        """Name the module that computes this kind; importing it is left to the workers."""
        return "wattworth.valuation.models." + self.name.replace("-", "_")


SINGLE_KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "staged-investment",
            "Build now, wait, or build in steps?",
            staged_investment.StagedInvestmentRequest,
            staged_investment.StagedInvestmentResult,
            staged_investment.example,
        ),
        Kind(
            "dispatch",
            "What does a storage plant earn at these prices, and how should it run?",
            dispatch.DispatchRequest,
            dispatch.DispatchResult,
            dispatch.example,
        ),
        Kind(
            "storage-investment",
            "Which storage plant should be built, and in which year?",
            storage_investment.StorageInvestmentRequest,
            storage_investment.StorageInvestmentResult,
            storage_investment.example,
        ),
        Kind(
            "hybrid-sizing",
            "How large a battery and inverter should go with this PV array?",
            hybrid_sizing.HybridSizingRequest,
            hybrid_sizing.HybridSizingResult,
            hybrid_sizing.example,
        ),
        Kind(
            "site-plan",
            "With this load and tariff, which PV and battery should a site build, and when?",
            site_plan.SitePlanRequest,
            site_plan.SitePlanResult,
            site_plan.example,
        ),
        Kind(
            "site-sizing",
            "With this load and tariff, how much PV and battery costs least over its life?",
            site_sizing.SiteSizingRequest,
            site_sizing.SiteSizingResult,
            site_sizing.example,
        ),
        Kind(
            "portfolio",
            "What will these customers build, and what does that do to load and revenue?",
            portfolio.PortfolioRequest,
            portfolio.PortfolioResult,
            portfolio.example,
        ),
        Kind(
            "bill",
            "What does this load cost on each tariff, and which is cheapest?",
            bill.BillRequest,
            bill.BillsResult,
            bill.example,
        ),
        Kind(
            "chp-investment",
            "At which gas prices should a site buy generators and heat recovery?",
            chp_investment.ChpInvestmentRequest,
            chp_investment.ChpInvestmentResult,
            chp_investment.example,
            quick=True,
        ),
        Kind(
            "buffer-sizing",
            "How large should a store be against a random net supply?",
            buffer_sizing.BufferSizingRequest,
            buffer_sizing.BufferSizingResult,
            buffer_sizing.example,
            quick=True,
        ),
        Kind(
            "calibration",
            "Which drift and volatility does a price history imply?",
            calibration.CalibrationRequest,
            calibration.CalibrationResult,
            calibration.example,
            quick=True,
        ),
    )
}
