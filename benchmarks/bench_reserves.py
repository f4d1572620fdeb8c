"""A year of energy and reserves on real prices, against HiGHS's dual simplex on sparse matrices."""

from functools import partial

import highspy
import numpy as np
from scipy import sparse

from benchmarks.bench_dispatch import highs_afresh
from benchmarks.harness import Figure, in_turns, real_data
from tests.merchant_cases import request_of
from wattworth.schemas.dispatch import DispatchRequest
from wattworth.valuation.engines.dispatch import best_dispatch
from wattworth.valuation.models.market import market_of, plant_of

TARGETS = {"ercot-2024-2h-reserves": 10, "de-2024-2h-fcr-afrr-365-cycles": 3}


def case(name):
    request = DispatchRequest.model_validate(request_of(name, real_data("")))
    return market_of(request.prices.data, request.reserves), plant_of(request.storage)


def highs_model(market, plant):
    """Build the LP straight into HiGHS: charge, discharge, level, and an offer for each block."""
    count, hours, full = len(market.prices), market.step_hours, plant.energy_mwh
    into, out, sent = (
        plant.charge_efficiency,
        plant.discharge_efficiency,
        1 - plant.transmission_loss,
    )
    steps, sizes = np.arange(count), [count] * 3 + [r.blocks[-1] + 1 for r in market.reserves]
    places = zip(
        np.cumsum([0, *sizes[:-1]]), [steps] * 3 + [r.blocks for r in market.reserves], strict=True
    )
    charge, discharge, level, *offers = (
        sparse.csr_array((np.ones(count), (steps, first + own)), (count, sum(sizes)))
        for first, own in places
    )
    held = list(zip(market.reserves, offers, strict=True))

    def sums(weight):
        return (
            sum(mw * (weight(r) * getattr(r, way)) for r, mw in held)
            for way in ("is_up", "is_down")
        )

    called_up, called_down = sums(lambda r: r.deployed_share)
    (up, down), (needed, room) = sums(lambda _: 1), sums(lambda r: r.hold_hours)
    taken, given = charge + called_down, discharge + called_up
    before, start = sparse.eye_array(count, k=-1) @ level, (steps == 0) * plant.initial_level * full
    kept, floor = (1 - plant.self_discharge_per_day) ** (hours / 24), plant.min_level * full
    rows = [
        (level - kept * before - hours * (into * taken - given / out), kept * start, kept * start),
        (discharge - charge + up, -np.inf, plant.discharge_mw),
        (charge - discharge + down, -np.inf, plant.charge_mw),
        (level - needed / out, floor, np.inf),
        (before - needed / out, floor - start, np.inf),
        (level + room * into, -np.inf, full),
        (before + room * into, -np.inf, full - start),
    ]
    if (cycles := market.allowed_cycles(plant)) is not None:
        rows.append(
            (sparse.csr_array(given.sum(axis=0)[None] * hours / out), -np.inf, cycles * full)
        )
    cash = (market.prices * sent - plant.cycle_cost_per_mwh) @ given - market.prices / sent @ taken
    cash += sum(r.prices @ mw for r, mw in held)
    low = np.zeros(sum(sizes))
    high = np.repeat([*plant[:3], *(r.most_mw(plant) for r in market.reserves)], sizes).astype(
        float
    )
    low[3 * count - 1] = high[3 * count - 1] = plant.final_level * full
    matrix = sparse.vstack([row[0] for row in rows]).tocsr()
    matrix.eliminate_zeros()
    sides = [
        np.concatenate([np.broadcast_to(row[at], row[0].shape[0]) for row in rows]) for at in (1, 2)
    ]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("simplex_strategy", 1)
    highs.addCols(len(low), -plant.availability * hours * cash, low, high, 0, [], [], [])
    highs.addRows(
        matrix.shape[0], *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    return highs


def measure():
    for name, target in TARGETS.items():
        market, plant = case(name)
        highs = highs_model(market, plant)
        works = partial(best_dispatch, market, plant), partial(highs_afresh, highs)
        revenue, (ours, theirs) = works[0]().revenue, in_turns(*works, warm=False)
        assert abs(revenue / highs.getObjectiveValue() + 1) < 1e-7
        detail = f"{ours:.3f} s against {theirs:.2f} s, for the same revenue"
        yield Figure(f"`{name}`, against HiGHS", theirs / ours, "×", at_least=target, detail=detail)
