"""Kind `site-sizing`: the PV and battery with the least life-cycle cost."""

from wattworth.schemas.site_sizing import SiteSizingRequest, SiteSizingResult
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.models.site_sizing.results import assemble
from wattworth.valuation.models.site_sizing.search import Search


def evaluate(request: SiteSizingRequest, progress: Progress = ignore_progress) -> SiteSizingResult:
    """Choose the sizes, and say what they are worth."""
    split = 0.3 if request.near_best else 1.0
    search = Search(request, stage(progress, 0.0, split))
    ranges = search.near_best(stage(progress, split, 1.0)) if request.near_best else None
    return assemble(request, search, ranges)
