"""The whole study of Fertig et al. (2012): 5 plants, 53 years and 10,000 scenarios."""

from benchmarks.harness import Figure, best_seconds, peak_megabytes, real_data
from tests.oracles import fertig
from tests.real_series import inline
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.models.storage_investment import evaluate, history

SUMMER = [0.7, 0.75, 0.8, 1.05, 1.2, 1.35, 1.4, 1.35, 1.1, 0.85, 0.75, 0.7]


def series_for(name, scale):
    return inline(real_data(f"series/{name}"), fertig.UNIT, fertig.TIMEZONE, scale)


def study(**changes):
    history.REMEMBERED.clear()
    request = fertig.paper_request(series_for, fertig.SCALE, **changes)
    return evaluate(StorageInvestmentRequest.model_validate(request))


def measure():
    table = best_seconds(study, repeats=2)
    yield Figure("Storage study, 5 plants, 53 years, 10,000 scenarios", table, "s", at_most=10)
    for name, growth in [
        ("Brownian growth", {"uncertainty": "brownian"}),
        ("monthly weights", {"monthly_weights": SUMMER}),
    ]:
        seconds = best_seconds(lambda g=growth: study(spread_growth=g), repeats=1, warm=False)
        yield Figure(f"The same with {name}", seconds, "s", at_most=10)
    full = best_seconds(lambda: study(revenue="simulate", paths=20), repeats=1, warm=False)
    each = (full - table) / 20
    yield Figure(
        "Storage study by table, against full simulation",
        10_000 * each / table,
        "× faster",
        detail=f"full simulation takes {each:.2f} s a scenario, timed on 20",
    )
    yield Figure(
        "Peak memory of the storage study",
        peak_megabytes(f"from {__name__} import study\nstudy()"),
        "MB",
        at_most=1000,
        detail="the whole process",
    )
