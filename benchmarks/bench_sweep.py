"""Sweeps through the real service: many tiny cases, and how long ones scale with workers."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import mean

from benchmarks.harness import Figure, in_turns
from tests.stack import example, service
from wattworth.schemas.sweep import SweepRequest


def as_a_sweep(api, sweep):
    assert all(case["status"] == "succeeded" for case in api.compute(sweep, "sweep")["cases"])


def as_single_jobs(api, kind, cases):
    """Run a sweep's cases as jobs of their own, from eight threads that keep the workers busy."""

    def run(case):
        job = api.submit(case, kind, Prefer="wait=30")
        return api.get(job["links"]["result"]).raise_for_status()

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(run, cases))


def grid(kind, *paths):
    scale = [0.55 + 0.05 * step for step in range(10)]
    vary = [{"name": path, "paths": [path], "scale": scale} for path in paths]
    return {"kind": kind, "request": example(kind), "mode": "grid", "vary": vary}


def measure():
    monte_carlo = example("sweep", request=example(paths=500_000))
    monte_carlo["vary"][0]["scale"].append(1.5)  # With the base, twelve runs.
    with service(workers=2) as two:
        with service(workers=1) as one:
            works = (partial(as_a_sweep, own.api, monte_carlo) for own in (one, two))
            slow, quick = in_turns(*works, rounds=5, pick=mean)
        detail = f"{quick:.1f} s against {slow:.1f} s for twelve runs of 500,000 paths"
        name = "A Monte Carlo sweep, two workers against one"
        yield Figure(name, slow / quick, "× faster", at_least=1.7, detail=detail)
        yield from tiny_cases(two.api)


def tiny_cases(api):
    chp = grid("chp-investment", "/discount_rate", "/gas/volatility", "/base_unit/cost")
    buffers = grid("buffer-sizing", "/discount_rate", "/sell_price_ratio", "/holding_cost_ratio")
    cases = [case.model_dump(mode="json") for case in SweepRequest(**chp).requests()]
    together, apart, other = in_turns(
        partial(as_a_sweep, api, chp),
        partial(as_single_jobs, api, chp["kind"], cases),
        partial(as_a_sweep, api, buffers),
        warm=False,
    )
    for kind, seconds in (("buffer-sizing", other), ("chp-investment", together)):
        name = f"A 1,000-case grid of `{kind}`"
        yield Figure(name, seconds, "s", at_most=10, detail="POST to result")
    name, detail = "The same against its cases as single jobs", f"which take {apart:.1f} s"
    yield Figure(name, together / apart, "of the time", at_most=0.333, detail=detail)
