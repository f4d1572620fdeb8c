"""Real tariff records, the loads that SAM billed on them, and its bills."""

import gzip
import json

import numpy as np

from tests.sites import series

START = "2018-01-01T00:00:00-08:00"


def real_records(folder):
    with gzip.open(folder / "tariffs/urdb.jsonl.gz") as lines:
        return {record["label"]: record for record in map(json.loads, lines)}


def reference_bills(folder):
    with gzip.open(folder / "../reference/urdb-bills.json.gz") as file:
        return json.load(file)


def real_load(folder, name, scale=1):
    """Lay a file's values on SAM's year, which starts on a Monday and has no daylight saving."""
    return series(
        scale * np.loadtxt(folder / name, delimiter=",", skiprows=1, usecols=1), start=START
    )
