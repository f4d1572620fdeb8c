"""The requests behind the table of the papers' results."""

import json
import os
import re
from pathlib import Path

import pytest

from wattworth.client import Client
from wattworth.service.cli.request_files import read_request, upload_files

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "examples").glob("*.json"))
KINDS = {
    "hassi": "staged-investment",
    "fertig": "storage-investment",
    "varghese": "hybrid-sizing",
    "siddiqui": "chp-investment",
    "castellini": "buffer-sizing",
}


def test_the_table_names_every_example():
    named = re.findall(r"\(\.\./examples/(.+?)\)", (ROOT / "docs/validation.md").read_text())
    assert set(named) == {path.name for path in EXAMPLES}
    assert {name.partition("-")[0] for name in named} == set(KINDS)


@pytest.mark.parametrize(  # test_fertig.py runs the rest, and checks their figures.
    "path", [each for each in EXAMPLES if "fertig" not in each.name], ids=lambda path: path.stem
)
def test_an_example_runs(service, api, path):
    if "$WATTWORTH_TEST_DATA" in path.read_text() and not os.environ.get("WATTWORTH_TEST_DATA"):
        pytest.skip("needs real data: set WATTWORTH_TEST_DATA")
    with Client(service.url) as client:
        request = upload_files(client, read_request(path), path.parent, print)
    result = api.compute(request, "sweep" if "vary" in request else KINDS[path.name.split("-")[0]])
    assert result["summary"]
    if "vary" in request:
        assert {case["status"] for case in result["cases"]} == {"succeeded"}
        assert len({json.dumps(case["metrics"]) for case in result["cases"]}) > 1


def test_the_battery_example_says_which_to_build_and_when(api):
    request = read_request(ROOT / "examples/battery/merchant.json")
    job = api.submit(request, "storage-investment")
    result, report = api.result(job), api.get(job["links"]["report"]).text
    tables = api.get(job["links"]["tables"]).text
    assert "operation" in tables
    assert "Where revenue comes from" in report
    assert "Capacity over the years" in report
    assert any("Real fleets earn less" in warning for warning in result["warnings"])
    assert result["next_step"]["factor"] == "battery"
    assert result["next_step"]["choice"] in ("2 h", "4 h")
    assert sum(row["discounted"] for row in result["cash_flows"]) == pytest.approx(result["value"])
