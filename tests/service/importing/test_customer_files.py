"""Made-up files in the layouts that customers download, sent to the real service, and damaged."""

import contextlib
import gzip
import json
import random
from pathlib import Path

import pytest

from tests.service.importing.test_properties import damaged
from tests.sites import KIND, home, record, series
from wattworth.schemas.problems import InvalidInput

ROUNDS = 15
FOLDER = Path(__file__).parents[2] / "cases/files"
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_text())}
TABLES = [name for name in CASES if name.endswith(".csv")] + ["bare-8760.csv.gz"]


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_its_series(api, name):
    case, file = CASES[name], (FOLDER / name).read_bytes()
    expected = case["expected"] | {"mean": pytest.approx(case["expected"]["mean"], abs=1e-6)}
    east_to_west = expected.pop("east_to_west", None)
    found = api.post("/v1/series", content=file, params=case["options"]).json()
    assert {field: found.get(field) for field in expected} == expected, found
    if "without_options" in case:
        few = {k: v for k, v in case["options"].items() if k in ("timezone", "unit")}
        answer = api.post("/v1/series", content=file, params=few)
        assert answer.status_code == 422
        assert any(f"`{option}" in answer.text for option in case["options"].keys() - few.keys())
    if east_to_west:
        east, west = (pv_kwh(api, found, azimuth) for azimuth in (90, 270))
        assert east / west == pytest.approx(east_to_west, abs=0.04)


def pv_kwh(api, weather, azimuth):
    array = {"weather": {"series_id": weather["series_id"]}, "output": None, "nameplate_kw": None}
    array |= {"tilt_degrees": 45, "azimuth_degrees": azimuth, "sizes_kw": [5]}
    load = series([10] * 8760, start=weather["start"], timezone=weather["timezone"])
    flat = {"urdb": record(0.2)}
    return api.compute(home(array, None, load=load, tariff=flat), KIND)["configurations"][0][
        "pv_kwh"
    ]


CHOICES = {
    **{"add": ["2,3", "3", ","], "subtract": ["4", "2"], "cumulative": [True, False]},
    **{"gaps": ["zero", "interpolate"], "interval": ["end"], "node": ["a", "Nacht", "Received,"]},
    **{"start": ["2024-03-31T02:30"], "step_minutes": [7, 15], "unit": ["kwh", "kw"]},
}


@pytest.mark.parametrize("name", TABLES)
def test_a_damaged_file_is_read_or_refused(read, name):
    generator, sound = random.Random(name), (FOLDER / name).read_bytes()
    sound = gzip.decompress(sound)[:1000] if name.endswith(".gz") else sound
    for _ in range(ROUNDS):
        odd = {k: generator.choice(v) for k, v in CHOICES.items() if generator.random() < 0.08}
        with contextlib.suppress(InvalidInput):
            facts, values = read(damaged(sound, generator), **CASES[name]["options"] | odd)
            assert (facts.count, facts.min, facts.max) == (len(values), min(values), max(values))
