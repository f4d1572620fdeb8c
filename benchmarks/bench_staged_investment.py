"""The household of Hassi (2019) against a plain NumPy CLSM, and how it scales with paths."""

from benchmarks.harness import Figure, in_turns, peak_megabytes
from tests.oracles.plain_clsm import plain_clsm
from wattworth.schemas.staged_investment import StagedInvestmentRequest, example
from wattworth.valuation.engines.progress import ignore_progress
from wattworth.valuation.models.staged_investment import evaluate

PATHS = 50_000


def value_household(**changes):
    return evaluate(StagedInvestmentRequest.model_validate(example() | changes), ignore_progress)


def measure():
    plain, optimal, clsm, tenfold = in_turns(
        lambda: plain_clsm(example() | {"paths": PATHS}),
        lambda: value_household(paths=PATHS),
        lambda: value_household(paths=PATHS, method="clsm"),
        lambda: value_household(paths=10 * PATHS),
        rounds=5,
    )
    yield Figure(
        "Household, `optimal`, against plain NumPy CLSM",
        plain / optimal,
        "× faster",
        at_least=10,
        detail=f"{optimal:.3f} s against {plain:.2f} s at {PATHS:,} paths",
    )
    yield Figure(
        "Household, `clsm`, against plain NumPy CLSM",
        plain / clsm,
        "× faster",
        detail=f"{clsm:.3f} s against {plain:.2f} s at {PATHS:,} paths",
    )
    yield Figure(
        "Ten times the paths",
        tenfold / optimal,
        "× the time",
        at_most=12,
        detail=f"{tenfold:.2f} s at {10 * PATHS:,} paths",
    )
    yield Figure(
        "Peak memory at a million paths",
        peak_megabytes(f"from {__name__} import value_household\nvalue_household(paths=10**6)"),
        "MB",
        at_most=1000,
        detail="the whole process",
    )
