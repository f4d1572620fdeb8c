"""The site engine against the same models as sparse matrices in HiGHS, on a shop's year."""

import time
from itertools import product

import numpy as np

from benchmarks.harness import Figure, best_seconds, in_turns, peak_megabytes, real_data
from tests.oracles.sizing import least_cost
from tests.random_sites import laid_out
from tests.sites import real_record
from wattworth.valuation.engines.meter import (
    Battery,
    Choice,
    Design,
    Line,
    Site,
    best_design,
    least_bill,
    near_best,
)
from wattworth.valuation.engines.progress import ignore_progress

PRICES, EFFICIENCY = Design(110, 60, 30), 0.95
"""Money a year, for each kW of PV and each kW and kWh of battery."""


def shop(tariff, per_hour=1):
    load, sun = (
        np.loadtxt(real_data(name), delimiter=",", skiprows=1, usecols=1).repeat(per_hour)
        for name in ("loads/doe-losangeles-retail.csv", "series/pv-daggett-6kw.csv")
    )
    if per_hour > 1:
        load = load * np.random.default_rng(0).uniform(0.9, 1.1, len(load))
    laid, battery = laid_out(tariff, load, 60 // per_hour), Battery(0, 0, EFFICIENCY, EFFICIENCY)
    site = Site(laid, load / per_hour, np.maximum(sun, 0) / 6 / per_hour, battery)
    return Choice(site, Design(0, 0, 0), Design(np.inf, np.inf, np.inf), [[Line(0, PRICES)]])


def by_demand(name="SCE_GS2_TOU_B_2015"):
    terms = {"metering": "net_billing", "export_price_per_kwh": 0}
    return {"urdb": real_record(real_data(""), name)} | terms


def tiered(count, **terms):
    periods = [
        [{"rate": r, "max": 15_000}, {"rate": r + 0.04, "max": 35_000}, {"rate": r + 0.09}]
        for r in (0.09, 0.24)
    ]
    day = [[int(16 <= hour < 21) for hour in range(24)]] * 12
    record = {"energyweekdayschedule": day, "energyweekendschedule": day}
    return {"urdb": record | {"energyratestructure": [own[-count:] for own in periods]}} | terms


def size(choice):
    baseline = choice.site.tariff.bill(choice.site.load).total
    found = best_design(choice, lambda cost: 1e-4 * (baseline - cost), 600, ignore_progress)
    assert found.operation.status == "optimal"
    return found


def by_highs(choice, prices, limits):
    started, site = time.perf_counter(), choice.site
    cost = least_cost(site.tariff, site.load, site.pv, EFFICIENCY, prices, limits)
    return cost, time.perf_counter() - started


def faster(name, quick, slow, at_least=None):
    detail = f"{quick:.2f} s against {slow:.1f} s"
    return Figure(name, slow / quick, "× faster", at_least=at_least, detail=detail)


def sizing(name, choice, at_least):
    cost, slow = by_highs(choice, PRICES, (0, np.inf))
    found = size(choice)
    assert found.bound - 0.01 <= cost <= found.cost + 0.01
    return faster(name, best_seconds(lambda: size(choice)), slow, at_least)


def bills(name, choice, batteries, at_least):
    designs = [Design(pv, kwh / 2, kwh) for pv, kwh in product(range(50, 500, 100), batteries)]

    def ours():
        return [least_bill(choice.built(design), 600, ignore_progress) for design in designs]

    exact, slow = np.transpose([by_highs(choice, 0, np.c_[design, design]) for design in designs])
    for year, cost in zip(ours(), exact, strict=True):
        assert year.status == "optimal"
        assert year.bill - year.gap - 0.01 <= cost <= year.bill + 0.01
    return faster(name, best_seconds(ours, warm=False), slow.sum(), at_least)


def measure():
    hourly, fine = shop(by_demand()), shop(by_demand(), 4)
    yield sizing("Sizing under demand charges, SCE GS-2 TOU B", hourly, 30)
    yield sizing("The same, PG&E E-20", shop(by_demand("PGE_E20")), 30)
    yield bills("Twenty bills under SCE's demand charges", hourly, (50, 100, 200, 400), 15)
    for name, choice in (
        ("tiers", shop(tiered(3, metering="net_billing", export_price_per_kwh=0.02))),
        ("net metering", shop(tiered(1, metering="net_metering"))),
    ):
        yield sizing(f"Sizing under {name}", choice, 3)
        yield bills(f"Five bills under {name}", choice, (200,), 3)
    best, (one, four) = size(hourly), in_turns(lambda: size(hourly), lambda: size(fine), rounds=7)
    ranges = best_seconds(lambda: near_best(hourly, best, 800, 600, ignore_progress), 1)
    yield Figure("The ranges of `near_best`, against the sizing", ranges / one, "× as long")
    yield Figure(
        "A 15-minute year against an hourly one",
        four / one,
        "× as long",
        at_most=6,
    )
    code = "from benchmarks.bench_site_sizing import *\nsize(shop(by_demand(), 4))"
    yield Figure(
        "Its peak memory", peak_megabytes(code), "MB", at_most=500, detail="the whole process"
    )
