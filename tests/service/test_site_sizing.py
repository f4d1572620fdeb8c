"""Site sizing over HTTP, against the cases of NREL's REopt (Apache-2.0) and an exact LP of each."""

import csv
import json
from functools import cache
from pathlib import Path

import pytest

from tests.stack import example

KIND = "site-sizing"
CASES = json.loads((Path(__file__).parents[1] / "cases/site-sizing.json").read_text())
SIZES = "pv_kw", "battery_kw", "battery_kwh"


@pytest.fixture(scope="module")
def uploaded(api, real_data):
    """Put an upload in the place of each file that a request names."""

    @cache
    def upload(file, **options):
        return api.upload((real_data / file).read_bytes(), **options)

    def resolve(part):
        if not isinstance(part, dict):
            return part
        return upload(**part) if "file" in part else {k: resolve(v) for k, v in part.items()}

    return resolve


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reopts_cases(api, uploaded, case):
    result = api.compute(uploaded(case["request"]) | {"near_best": False}, KIND)
    exact, rounding = case["exact"], 1e-7 * case["exact"]["lcc"] + 1e-3
    assert result["status"] == "optimal"
    assert result["optimality_gap"] <= 1e-4
    above = result["lifecycle_cost"] - exact["lcc"]
    assert -rounding <= above <= result["optimality_gap"] * abs(result["npv"]) + rounding
    assert result["baseline_lifecycle_cost"] == pytest.approx(exact["baseline_lcc"], abs=rounding)
    assert result["baseline"]["annual_bill"] == pytest.approx(exact["baseline_bill"], abs=0.005)
    for name in SIZES:
        assert result[name] == pytest.approx(exact[name], rel=0.03)
    discounted = sum(row["discounted"] for row in result["cash_flows"])
    assert discounted == pytest.approx(result["npv"], abs=1e-4)
    for name, published in case["published"].items():
        if name.endswith("_charge"):
            assert result["bill"][name] == pytest.approx(published["value"], abs=published["abs"])


def test_the_schedule_and_cash_flows_come_as_tables(api):
    job = api.submit(example(KIND, near_best=False), KIND)
    result = api.result(job)

    def rows(name):
        text = api.get(f"{job['links']['self']}/tables/{name}.csv").raise_for_status().text
        return list(csv.DictReader(text.splitlines()))

    bought = sum(max(float(row["meter_kw"]), 0) for row in rows("schedule"))
    assert bought == pytest.approx(result["bill"]["import_kwh"])
    assert sum(float(r["discounted"]) for r in rows("cash_flows")) == pytest.approx(result["npv"])
    assert [row["hours"] for row in rows("backup")] == ["1", "4", "12", "24", "72"]


def test_a_sweep_buys_less_pv_as_it_gets_dearer(api):
    vary = [{"name": "price", "paths": ["/pv/cost_per_kw"], "values": [1000, 2500, 20_000]}]
    request = example(KIND, battery=None, near_best=False)
    result = api.compute({"kind": KIND, "request": request, "mode": "grid", "vary": vary}, "sweep")
    cheap, dear, absurd = (case["metrics"]["pv_kw"] for case in result["cases"])
    assert cheap > dear > absurd == 0


def test_a_size_that_pays_without_end_names_its_limit(api):
    tariff = {"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.29}
    job = api.ended(api.submit(example(KIND, battery=None, tariff=tariff), KIND))
    assert job["error"]["code"] == "invalid_input"
    assert "/pv/max_kw" in job["error"]["detail"]


@pytest.mark.parametrize(
    ("part", "changes", "pointer"),
    [
        ("pv", {"cost_per_kw": None}, "/pv/cost_per_kw"),
        ("pv", {"min_kw": 5, "max_kw": 4}, "/pv/max_kw"),
        ("battery", {"cost_per_kw": None}, "/battery/cost_per_kw"),
        ("battery", {"min_kw": 5, "max_kwh": 5, "duration_hours": 2}, "/battery/duration_hours"),
        ("battery", {"charge_efficiency": 0.9}, "/battery/charge_efficiency"),
        ("battery", {"round_trip_efficiency": None}, "/battery/round_trip_efficiency"),
        ("battery", {"min_level": 0.3, "initial_level": 0.2}, "/battery/initial_level"),
        (
            "backup",
            {"outages": [{"start": "2020-01-01T00:00:00Z", "hours": 4}]},
            "/backup/outages/0/start",
        ),
    ],
)
def test_bad_input_names_its_field(api, part, changes, pointer):
    request = example(KIND)
    request[part] = request.get(part, {}) | changes
    assert list(api.refusals(request, KIND)) == [pointer]
