"""Requests of kind `portfolio`."""

import numpy as np

from tests.sites import series
from tests.stack import example
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.models.portfolio import evaluate

BASS = {"rule": "payback", "innovation": 0.02, "imitation": 0.4}
USE = np.full(8760, 2.0)
SUN = np.tile(np.repeat([0, 0.5, 0], [9, 6, 9]), 365)
"""A kW makes 1,095 kWh a year, and `USE` takes all that 4 kW make."""


def homes(**changes):
    return example("portfolio", **{"adoption": {}, "paths": 1000} | changes)


def meters(**loads):
    given = {name: own if isinstance(own, dict) else series(own) for name, own in loads.items()}
    return [{"meters": [{"name": name, "load": load} for name, load in given.items()]}]


def certain(pv=(), pv_drift=0.0, growth=0.0, **changes):
    """2 kW of PV save 438 a year on a bill of 3,504, unless prices drift."""
    offer = {"output": series(SUN), "nameplate_kw": 1, "sizes_kw": [2], "cost_per_kw": 1000}
    drifts = {"electricity": growth, "pv": pv_drift}
    return {
        "meters": meters(a=USE),
        "tariffs": [{"name": "flat", "import_price_per_kwh": 0.2, "export_price_per_kwh": 0.05}],
        "pv": offer | {"lifetime_years": 20} | dict(pv),
        "factors": {n: {"process": "gbm", "drift": d, "volatility": 0} for n, d in drifts.items()},
        "discount_rate": 0.05,
        "decision_years": 10,
        "horizon_years": 30,
        "paths": 1000,
    } | changes


def means(rows, name):
    return np.array([getattr(row, name).mean for row in rows])


def own_plan(request, load, **changes):
    """The site plan of one of a portfolio's meters."""
    shared = {name: own for name, own in request.items() if name in SitePlanRequest.model_fields}
    tariff = {name: own for name, own in request["tariffs"][0].items() if name != "name"}
    return shared | {"load": load, "tariff": tariff, "include_schedule": False} | changes


def quick(*meters):
    """One size of PV and a few years to decide, which is quick to value."""
    request = example("portfolio", meters=list(meters), cases=[], battery=None, decision_years=3)
    request["pv"] = request["pv"] | {"sizes_kw": [4]}
    request["factors"] = {name: request["factors"][name] for name in ("electricity", "pv")}
    return request | {"tariffs": request["tariffs"][:1], "sites": []}


def made_up(count):
    return {"example": "homes", "count": count}


def in_chunks(count):
    """A portfolio with so many chunks."""
    size = len(PortfolioRequest.model_validate(quick(made_up(1000))).chunks()[0])
    return quick(made_up(count * size))


def run(request):
    return evaluate(PortfolioRequest.model_validate(request))
