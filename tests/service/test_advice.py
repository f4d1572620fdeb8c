"""Small requests on which it is easy to give wrong advice. Each case's `why` has its arithmetic."""

import pytest

from tests import cases

CASES = {case["name"]: case for case in cases.load("advice")}


@pytest.fixture(scope="module")
def submitted(api):
    """Queue them all at once. A refusal fails only its own case."""
    return {
        name: api.post(f"/v1/jobs/{case['kind']}", json=case["request"])
        for name, case in CASES.items()
    }


@pytest.mark.parametrize("name", CASES)
def test_the_advice_is_right(api, submitted, name):
    answer, case = submitted[name], CASES[name]
    assert answer.status_code == 202, answer.text
    failed = cases.failures(api.result(answer.json()), case["checks"])
    assert not failed, f"{failed}\n{case['why']}"


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ({"pointer": "/value", "near": 5.4, "tol": 0.5}, {"near": 5.6}),
        ({"pointer": "/rows/0/state", "equals": None}, {"equals": 0}),
        ({"pointer": "/value", "above": 4}, {"above": 5}),
        ({"pointer": "/value", "below": 6}, {"below": 5}),
        ({"pointer": "/rows", "has": {"level": 1.01}, "tol": 0.02}, {"tol": 0.001}),
        ({"warns": "drift"}, {"warns": "wait"}),
        ({"quiet": "wait"}, {"quiet": "drift"}),
        ({"says": "wait"}, {"says": "drift"}),
        ({"avoids": "drift"}, {"avoids": "wait"}),
        ({"mentions": "level"}, {"mentions": "buy"}),
        ({"any": [{"says": "buy"}, {"says": "wait"}]}, {"any": [{"says": "buy"}]}),
    ],
)
def test_each_kind_of_check_can_fail(true, false):
    result = {"value": 5, "rows": [{"state": None, "level": 1}]}
    result |= {"summary": "Wait.", "warnings": ["Drift."]}
    assert not cases.failures(result, [true])
    assert cases.failures(result, [true | false])
