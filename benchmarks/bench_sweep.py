"""Sweeps through the real service: many tiny cases, and how long ones scale with workers."""

import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.harness import Figure
from tests.stack import example, service
from wattworth.schemas.sweep import SweepRequest


def seconds(api, request):
    """Time the faster of two runs, so that starting the workers' kernels does not count."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        result = api.compute(request, "sweep")
        times.append(time.perf_counter() - started)
        assert all(case["status"] == "succeeded" for case in result["cases"])
    return min(times)


def as_single_jobs(api, sweep):
    """Time a sweep's cases as jobs of their own, from eight threads that keep the workers busy."""
    cases = [case.model_dump(mode="json") for case in SweepRequest(**sweep).requests()]

    def run(case):
        job = api.submit(case, sweep["kind"], Prefer="wait=30")
        return api.get(job["links"]["result"]).raise_for_status()

    started = time.perf_counter()
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(run, cases))
    return time.perf_counter() - started


def grid(kind, *paths):
    scale = [0.55 + 0.05 * step for step in range(10)]
    vary = [{"name": path, "paths": [path], "scale": scale} for path in paths]
    return {"kind": kind, "request": example(kind), "mode": "grid", "vary": vary}


def measure():
    monte_carlo = example("sweep", request=example(paths=500_000))
    monte_carlo["vary"][0]["scale"].append(1.5)  # With the base, twelve runs.
    with service(workers=1) as one:
        slow = seconds(one.api, monte_carlo)
    with service(workers=2) as two:
        quick = seconds(two.api, monte_carlo)
        detail = f"{quick:.1f} s against {slow:.1f} s for twelve runs of 500,000 paths"
        name = "A Monte Carlo sweep, two workers against one"
        yield Figure(name, slow / quick, "× faster", at_least=1.7, detail=detail)
        yield from tiny_cases(two.api)


def tiny_cases(api):
    for request, share in (
        (grid("chp-investment", "/discount_rate", "/gas/volatility", "/base_unit/cost"), 0.333),
        (grid("buffer-sizing", "/discount_rate", "/sell_price_ratio", "/holding_cost_ratio"), None),
    ):
        name, together = f"A 1,000-case grid of `{request['kind']}`", seconds(api, request)
        yield Figure(name, together, "s", at_most=10, detail="POST to result")
        if share:
            apart = as_single_jobs(api, request)
            name, detail = "The same against its cases as single jobs", f"which take {apart:.1f} s"
            yield Figure(name, together / apart, "of the time", at_most=share, detail=detail)
