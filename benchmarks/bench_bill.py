"""A year's bill on 1,000 real tariffs, against PySAM's Utilityrate5, in processor time."""

import time
from contextlib import suppress

import numpy as np

from benchmarks.harness import Figure, real_data
from tests.oracles import sam
from tests.tariffs import real_load, real_records, reference_bills
from wattworth.schemas.bill import MAX_TARIFFS, BillRequest
from wattworth.valuation import evaluate


def by_sam(records, kw):
    """Bill the first thousand that its converter takes. Return those, and the seconds for them."""
    billed, seconds, nothing = [], 0.0, [0.0] * len(kw)
    for record in records:
        started = time.process_time()
        with suppress(Exception):  # PySAM raises the bare class.
            sam.monthly_bills(record, kw, nothing)
            seconds += time.process_time() - started
            billed.append(record)
        if len(billed) == MAX_TARIFFS:
            return billed, seconds
    raise RuntimeError(f"PySAM billed only {len(billed)} records")


def measure():
    folder = real_data("")
    records, wanted = real_records(folder), reference_bills(folder)["without_pv"]
    load = real_load(folder, "loads/doe-losangeles-retail.csv")
    labels = np.random.default_rng(0).permutation(sorted(wanted))
    billed, slow = by_sam([records[label] for label in labels], load["values"])
    del records
    request = {"load": load, "tariffs": [{"name": own["label"], "urdb": own} for own in billed]}
    times = []
    for _ in range(3):
        started = time.process_time()
        bills = evaluate(BillRequest.model_validate(request)).bills
        times.append(time.process_time() - started)
    ours = [bill.annual_bill for bill in bills]
    np.testing.assert_allclose(ours, [wanted[bill.name] for bill in bills], 1e-3, 0.01)
    yield Figure(
        "1,000 records checked and billed on an hourly year",
        slow / min(times),
        "× faster",
        at_least=5,
        detail=f"{min(times):.2f} s against {slow:.1f} s",
    )
