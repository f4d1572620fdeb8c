"""`POST /v1/jobs/{kind}/check`."""

import pytest

from tests.sites import home
from tests.stack import example, faults
from wattworth.schemas.kinds import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_a_check_queues_nothing_and_refuses_as_a_submission_does(api, kind):
    request = KINDS[kind].short_example() | {"label": "only checked"}
    answer = api.post(f"/v1/jobs/{kind}/check", json=request)
    assert answer.status_code == 200
    assert 0 < answer.json()["estimated_seconds"] < 60
    assert "only checked" not in api.get("/v1/jobs").text
    bad = request | {"currency": ""}
    assert faults(api.post(f"/v1/jobs/{kind}/check", json=bad)) == api.refusals(bad, kind)


@pytest.mark.parametrize(
    ("kind", "request_", "words"),
    [
        ("site-plan", home(tariff={"import_price_per_kwh": 30}), "Check the unit"),
        ("dispatch", example("dispatch", prices={"example": "wholesale-week"}), "synthetic"),
        (
            "staged-investment",
            example(paths=1000, finance={"tax_rate": 0.2}),
            "nothing is deducted",
        ),
        (
            "chp-investment",
            example("chp-investment", tariff={"energy_per_kwh": 10}),
            "Check the unit",
        ),
    ],
)
def test_its_warnings_are_the_results_first(api, kind, request_, words):
    warnings = api.post(f"/v1/jobs/{kind}/check", json=request_).json()["warnings"]
    assert words in " ".join(warnings)
    assert api.compute(request_, kind)["warnings"][: len(warnings)] == warnings


def test_too_much_work_and_an_unknown_kind_are_refused(api):
    vary = [{"name": "seed", "paths": ["/seed"], "values": list(range(10_001))}]
    answer = api.post("/v1/jobs/sweep/check", json=example("sweep", vary=vary))
    assert "the limit is" in faults(answer)["/vary"]
    assert api.post("/v1/jobs/swep/check", json={}).status_code == 404
