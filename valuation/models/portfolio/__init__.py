"""Kind `portfolio`: every meter's site plan over the same prices, in chunks, and their sums."""

from wattworth.schemas.portfolio import PortfolioRequest, PortfolioResult
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.portfolio.chunks import value_chunk
from wattworth.valuation.models.portfolio.results import assemble

__all__ = ["assemble", "evaluate", "value_chunk"]


def evaluate(request: PortfolioRequest, progress: Progress = ignore_progress) -> PortfolioResult:
    """Value every chunk in this process, folding each in as it is done."""
    count = len(request.roster.names)
    parts = (
        value_chunk(request, chunk, stage(progress, chunk.start / count, chunk.stop / count))
        for chunk in request.chunks()
    )
    return assemble(request, parts, ignore_progress)
