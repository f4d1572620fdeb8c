"""Choosing how to solve a site's year, and judging every schedule by its true bill."""

import time

import numpy as np

from wattworth.valuation.engines import linear
from wattworth.valuation.engines.meter.model import Model
from wattworth.valuation.engines.meter.site import Operation, Site, Status, self_consume
from wattworth.valuation.engines.meter.stepwise import least_stepwise
from wattworth.valuation.engines.progress import Progress

_TOLERANCE = 2e-4
"""A gap that counts as none, as a share of the charges without the battery."""
_ROUNDS = 4


def least_bill(site: Site, seconds: float, progress: Progress) -> Operation:
    """Find the cheapest year. It is never dearer than idling, or than plain self-consumption."""
    deadline, idle = time.monotonic() + seconds, np.zeros(len(site.load))
    charges = site.tariff.bill(site.net(idle))
    tolerance = _TOLERANCE * float(np.abs([charges.energy, charges.export, charges.demand]).sum())
    tolerance = max(tolerance, _TOLERANCE * float(np.abs(site.tariff.buy * site.load).sum()))
    stepwise, gap = least_stepwise(site, progress)
    best = min(idle, stepwise, self_consume(site), key=site.bill)
    bound = site.bill(stepwise) - gap if site.tariff.is_stepwise else -np.inf

    integer = False
    for _ in range(0 if site.tariff.is_stepwise else _ROUNDS):
        with linear.building():
            model, before = Model(site, best, integer), site.bill(best)
            left = max(deadline - time.monotonic(), 1e-3)
            found, proven = model.solve(left, tolerance / 2, progress)
        best = best if found is None else min(best, found, key=site.bill)
        bound = max(bound, proven)
        if site.bill(best) - bound <= tolerance or time.monotonic() >= deadline:
            break
        if model.exact or before - site.bill(best) <= tolerance:
            if integer or not model.binaries:
                break
            integer = True

    gap = max(site.bill(best) - bound, 0.0)
    status: Status = "approximate" if time.monotonic() < deadline else "time_limit"
    return Operation(best, "optimal" if gap <= tolerance else status, gap if gap < np.inf else None)
