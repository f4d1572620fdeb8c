"""A portfolio of synthetic hourly meters through the real service, with its default limits.

The meters are 17 measured homes, shifted by whole weeks and scaled. Each has nine configurations,
six of them with a battery. WATTWORTH_BENCH_METERS sets their number; the targets are for 10,000.
"""

import contextlib
import os
import threading
import time
from datetime import datetime
from functools import partial
from itertools import product
from statistics import mean

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Figure, in_turns, real_data
from tests.oracles.meter import least_bill
from tests.stack import example, service, small_job, until

METERS = int(os.environ.get("WATTWORTH_BENCH_METERS", 10_000))
SETS = 10
ARRAYS, BATTERIES = (3, 6), (5, 13.5)
EXPORT_PRICE, DEMAND_CHARGE = 0.05, 10


def homes():
    return pd.read_csv(real_data("homes/loads-kwh.csv"), index_col=0)


def synthetic(measured, numbers):
    """Return a wide table of meters, no two alike."""
    columns = {}
    for number in numbers:
        weeks, home = divmod(number, measured.shape[1])
        scale = np.random.default_rng(number).uniform(0.6, 1.6)
        load = np.roll(measured.iloc[:, home].to_numpy(), 168 * weeks)
        columns[f"meter-{number}"] = (scale * load).round(3)
    return pd.DataFrame(columns, measured.index)


def request_for(meters, prices, output):
    plan = example("site-plan")
    shared = "factors", "discount_rate", "decision_years", "horizon_years"
    pv = {"output": output, "nameplate_kw": 1, "cost_per_kw": 2500, "fixed_cost": 1565}
    battery = {"duration_hours": 2, "round_trip_efficiency": 0.9, "grid_charging": True}
    battery |= {"cost_per_kwh": 800, "fixed_cost": 2142, "lifetime_years": 10}
    tariff = {"name": "time of use", "import_prices": prices, "export_price_per_kwh": EXPORT_PRICE}
    return {name: plan[name] for name in shared} | {
        "meters": meters,
        "tariffs": [tariff],
        "pv": pv | {"sizes_kw": ARRAYS, "lifetime_years": 25},
        "battery": battery | {"sizes_kwh": BATTERIES},
        "seed": 1,
    }


def uploaded(api, tables):
    """Upload everything. Return the request, and the seconds that a set took."""
    meters, started = [], time.perf_counter()
    for table in tables:
        answer = api.post("/v1/meter-sets", content=table, params={"unit": "kwh"}, timeout=400)
        assert not answer.raise_for_status().json()["skipped"]
        meters.append({"meter_set_id": answer.json()["meter_set_id"]})
    seconds = (time.perf_counter() - started) / len(tables)
    prices = api.upload(real_data("homes/prices.csv").read_bytes(), unit="per_kwh")
    output = api.upload(real_data("homes/pv-1kw.csv").read_bytes(), unit="kw")
    return request_for(meters, prices, output), seconds


def few_meters(api, measured, count):
    table = synthetic(measured, range(count)).to_csv().encode()
    answer = api.post("/v1/meter-sets", content=table, params={"unit": "kwh"})
    return {"meter_set_id": answer.raise_for_status().json()["meter_set_id"]}


def by_highs(measured, demand_charge):
    """Return the seconds that HiGHS takes for a meter's six bills with a battery."""
    buy, pv = (
        pd.read_csv(real_data(f"homes/{name}.csv")).iloc[:, 1].to_numpy()
        for name in ("prices", "pv-1kw")
    )
    demand = {"months": pd.to_datetime(measured.index).month - 1, "per_kw": demand_charge}
    demand["months"] = demand["months"].to_numpy()
    meters, started = synthetic(measured, (0, 21, 42)), time.perf_counter()
    for name, kwh, kw in product(meters, BATTERIES, (0, *ARRAYS)):
        need = meters[name].to_numpy() - kw * pv
        least_bill(need, buy, 0 * buy + EXPORT_PRICE, kwh, kwh / 2, 0.9**0.5, **demand)
    return (time.perf_counter() - started) / meters.shape[1]


def between(job, first, last):
    return (datetime.fromisoformat(job[last]) - datetime.fromisoformat(job[first])).total_seconds()


def run(api, request, meanwhile=lambda job: None):
    """Return a portfolio's seconds from POST to its end, and its number of meters."""
    started = time.perf_counter()
    job = api.submit(request, "portfolio")
    meanwhile(job)

    def ended():
        return api.get(job["links"]["self"], headers={"Prefer": "wait=30"}).json()["finished_at"]

    until(ended, 7200)
    seconds = time.perf_counter() - started
    sites = api.result(job)["sites"]
    api.delete(job["links"]["self"])
    return seconds, len(sites)


def single_jobs(api, waits):
    """Make a `meanwhile` that notes how long a few single jobs wait for a worker."""

    def submit(portfolio):
        for share in (0.1, 0.3, 0.5):
            until(lambda share=share: api.poll(portfolio)["progress"] >= share, 7200, pause=0.25)
            job = api.ended(api.submit(small_job()))
            waits.append(between(job, "created_at", "started_at"))

    return submit


@contextlib.contextmanager
def peaks(role):
    """Watch each process's peak memory in MB, the store's apart, since it holds all the meters."""
    found, done = {"store": 0, "other": 0}, threading.Event()

    def watch():
        while not done.wait(0.5):
            for process in role.family():
                with contextlib.suppress(psutil.Error, OSError, IndexError):
                    which = "store" if "valkey" in process.name() else "other"
                    with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
                        peak = int(status.read().split("VmHWM:")[1].split()[0]) / 1024
                    found[which] = max(found[which], peak)

    (thread := threading.Thread(target=watch)).start()
    try:
        yield found
    finally:
        done.set()
        thread.join()


def measure():
    measured = homes()
    spans = np.array_split(range(METERS), SETS)
    tables = [synthetic(measured, span.tolist()).to_csv().encode() for span in spans]
    waits = []
    with service(workers=2) as two:
        with peaks(two) as memory:
            api = two.api
            request, upload = uploaded(api, tables)
            tenth = request | {"meters": request["meters"][:1]}
            charged = {
                "meters": [few_meters(api, measured, METERS // 50)],
                "tariffs": [tenth["tariffs"][0] | {"demand_charge_per_kw": DEMAND_CHARGE}],
            }
            _, few = run(api, tenth)  # Loads the kernels in both workers.
            api.compute(small_job())
            before = [run(api, tenth)[0] for _ in range(2)]
            seconds, count = run(api, request, single_jobs(api, waits))
            few_seconds = mean([*before, *(run(api, tenth)[0] for _ in range(2))])
            assert count == METERS
            charged_seconds, fewer = run(api, tenth | charged, single_jobs(api, waits))
        with service(workers=1) as one:
            works = (
                partial(run, api, tenth),
                partial(run, one.api, uploaded(one.api, tables[:1])[0]),
            )
            pair_seconds, alone_seconds = in_turns(*works, rounds=5, pick=mean)

    yield Figure(f"Uploading a wide table of {few:,} meters", upload, "s")
    yield Figure(f"{count:,} meters on two workers", seconds, "s", detail="POST to the job's end")
    for name, core, charge, target in (
        (
            "A meter on one core, against its six battery bills in HiGHS",
            2 * seconds / count,
            0,
            100,
        ),
        ("The same with a demand charge", 2 * charged_seconds / fewer, DEMAND_CHARGE, None),
    ):
        slow = by_highs(measured, charge)
        detail = f"{1000 * core:.0f} ms against {slow:.1f} s"
        yield Figure(name, slow / core, "× faster", at_least=target, detail=detail)
    yield Figure(f"{fewer:,} meters with a demand charge", charged_seconds, "s")
    detail = f"{pair_seconds:.1f} s against {alone_seconds:.1f} s for {few:,} meters"
    speed_up = alone_seconds / pair_seconds
    yield Figure("Two workers against one", speed_up, "× faster", at_least=1.7, detail=detail)
    name, detail = f"{count:,} meters against {few:,}", f"which take {few_seconds:.1f} s"
    yield Figure(name, seconds / few_seconds, "× the time", at_most=12, detail=detail)
    name, detail = "A single job's wait meanwhile", f"the longest of {len(waits)}"
    yield Figure(name, max(waits), "s", at_most=2, detail=detail)
    detail = "any process but the store, uploads included"
    yield Figure("Peak memory", memory["other"], "MB", at_most=1000, detail=detail)
    yield Figure("The store's peak memory", memory["store"], "MB", at_most=1000)
