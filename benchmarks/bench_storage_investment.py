"""The whole study of Fertig et al. (2012), and three batteries that sell reserves."""

import json
from functools import partial
from pathlib import Path

from benchmarks import bench_reserves
from benchmarks.bench_dispatch import highs_afresh
from benchmarks.harness import Figure, best_seconds, peak_megabytes, real_data
from tests.merchant_cases import CASES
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


def battery_study():
    """Take the example's three batteries to ERCOT's prices of 2024 and 2025, with five reserves."""
    request = json.loads((Path(__file__).parents[1] / "examples/battery/merchant.json").read_text())
    case = CASES["ercot-2024-2h-reserves"]["request"]

    def read(series, year):
        return inline(real_data(series["file"].replace("2024", year)), "per_mwh", "America/Chicago")

    years = "2024", "2025"
    return request | {
        "price_years": [read(case["prices"], year) for year in years],
        "reserves": [
            [own | {"prices": read(own["prices"], year)} for own in case["reserves"]]
            for year in years
        ],
    }


def battery_figures():
    highs = bench_reserves.highs_model(*bench_reserves.case("de-2024-2h-fcr-afrr-365-cycles"))
    theirs = best_seconds(lambda: highs_afresh(highs), 1, warm=False)
    for mode, name in (
        ("perfect", "Three batteries with reserves and ageing on two price years, `perfect`"),
        ("day_ahead", "The same with `day_ahead`"),
    ):
        given = battery_study() | {"foresight": {"mode": mode}}
        request = StorageInvestmentRequest.model_validate(given)
        ours = best_seconds(partial(evaluate, request), 1, warm=False)
        detail = f"{ours:.0f} s, against {theirs:.1f} s for `de-2024-2h-fcr-afrr-365-cycles`"
        yield Figure(name, ours / theirs, "× HiGHS", at_most=100, detail=detail)


def measure():
    yield from battery_figures()
    table = best_seconds(study, repeats=2)
    yield Figure(
        "Storage study, 5 plants, 8 price years, 53 years, 10,000 scenarios", table, "s", at_most=10
    )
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
