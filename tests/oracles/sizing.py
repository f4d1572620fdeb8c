"""A site's sizes and bill under a convex tariff, as sparse matrices for SciPy's HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def least_cost(tariff, load, sun, efficiency, prices, limits):
    """Steps are hours, and the battery starts and ends half full. Sizes are PV kW, kW and kWh.

    It takes plain demand charges, ratchets, and tiers that rise alike or credit in kWh.
    """
    count, blocks, peaks = len(load), tariff.blocks, tariff.peaks
    is_netted = tariff.netting == "kwh"
    tiers = [next(b.tiers for b in blocks if b.month == month) for month in range(12)]
    rises = [
        (m, *pair)
        for m, t in enumerate(tiers)
        for pair in zip(t.starts[1:], np.diff(t.rates), strict=True)
    ]
    widths = {"size": 3, "in": count, "out": count, "charge": count, "give": count, "level": count}
    widths |= {"peak": len(peaks), "billed": len(peaks)}
    widths |= {"paid": len(blocks), "credit": len(blocks), "over": len(rises)}
    firsts = dict(zip(widths, np.cumsum([0, *widths.values()]), strict=False))
    total = sum(widths.values())

    def pick(name, places=None, weights=1.0):
        places = np.arange(widths[name]) if places is None else np.asarray(places, int)
        rows = np.arange(len(places))
        entries = np.zeros(len(places)) + weights, (rows, firsts[name] + places)
        return sparse.csr_array(entries, shape=(len(places), total))

    def size(index, weights=1.0, rows=count):
        return pick("size", np.full(rows, index), weights)

    def summed(groups, matrix):
        rows = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        entries = np.ones(len(rows)), (rows, np.concatenate([[], *groups]).astype(int))
        return sparse.csr_array(entries, shape=(len(groups), matrix.shape[0])) @ matrix

    half = size(2, 0.5, 1)
    before = sparse.vstack([half, pick("level", range(count - 1))])
    stored = efficiency * pick("charge") - pick("give") / efficiency
    equal = [
        (pick("in") - pick("out") - pick("charge") + pick("give") + size(0, sun), load),
        (pick("level") - before - stored, 0),
        (pick("level", [count - 1]) - half, 0),
    ]
    billed = summed([b.steps for b in blocks], pick("in") - is_netted * pick("out"))
    givers = [[at for at, b in enumerate(blocks) if b.heir == heir] for heir in range(len(blocks))]
    equal.append((billed - summed(givers, pick("credit")) - pick("paid") + pick("credit"), 0))
    below = [(pick("charge") + pick("give") - size(1), 0), (pick("level") - size(2), 0)]
    for at, peak in enumerate(peaks):
        steps = peak.windows.ravel()
        below.append((pick("in", steps) - pick("peak", np.full(len(steps), at)), 0))
        for other, share in ((at, 1), *peak.ratchet):
            below.append((pick("peak", [other], share) - pick("billed", [at]), 0))
    months = [[at for at, b in enumerate(blocks) if b.month == rise[0]] for rise in rises]
    below.append((summed(months, pick("paid")) - pick("over"), [rise[1] for rise in rises]))

    costs = np.zeros(total)
    for name, own in {
        "size": prices,
        "out": -tariff.sell * (not is_netted),
        "billed": [peak.tiers.rates[0] for peak in peaks],
        "paid": [block.tiers.rates[0] for block in blocks],
        "over": [rise[2] for rise in rises],
    }.items():
        costs[firsts[name] :][: widths[name]] = own
    bounds = np.tile([0, np.inf], (total, 1))
    bounds[:3] = limits
    bounds[firsts["credit"] :][: len(blocks), 1] = np.inf if is_netted else 0
    sides = []
    for rows in (below, equal):
        sides.append(sparse.vstack([matrix for matrix, _ in rows]))
        sides.append(np.concatenate([np.zeros(matrix.shape[0]) + side for matrix, side in rows]))
    found = linprog(costs, *sides, bounds=bounds)
    assert found.success, found.message
    return found.fun + tariff.fixed.sum()
