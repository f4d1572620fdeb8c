"""Kind `portfolio`: what a utility's customers will build, and what that does to the utility."""

from wattworth.schemas.portfolio.homes import example
from wattworth.schemas.portfolio.request import PortfolioRequest
from wattworth.schemas.portfolio.result import PortfolioResult

__all__ = ["PortfolioRequest", "PortfolioResult", "example"]
