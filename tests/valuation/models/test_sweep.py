import pytest

from tests.stack import example, small_job
from wattworth.schemas.sweep import CaseOutcome, SweepRequest
from wattworth.valuation.models.sweep import evaluate, summarise

VARY = [
    {"name": "a", "paths": ["/seed"], "values": [1, 2]},
    {"name": "b", "paths": ["/paths"], "values": [1000, 2000]},
]


def ranking(mode, *figures):
    request = {"kind": "staged-investment", "request": small_job(), "vary": VARY, "mode": mode}
    outcomes = [
        CaseOutcome(job_id=None, status="failed")
        if figure is None
        else CaseOutcome(job_id=None, status="succeeded", metrics={"value": figure})
        for figure in figures
    ]
    result = summarise(SweepRequest.model_validate(request), outcomes)
    return [(effect.name, effect.low, effect.high) for effect in result.ranking]


@pytest.mark.parametrize(
    ("mode", "figures", "expected"),
    [
        ("one_at_a_time", [10, 11, 12, 5, 20], [("b", 5, 20), ("a", 10, 12)]),
        ("one_at_a_time", [10, None, None, 10, 10], [("b", 10, 10), ("a", None, None)]),
        ("grid", [99, 0, 1, 10, 11], [("a", 0.5, 10.5), ("b", 5, 6)]),
        ("grid", [99, 0, 1, 10, None], [("a", 0, 10), ("b", 0, 1)]),
        ("grid", [None] * 5, [("a", None, None), ("b", None, None)]),
    ],
)
def test_ranking(mode, figures, expected):
    assert ranking(mode, *figures) == expected


def swept(mode, *vary):
    """The base's NPV is 3,553 less a running cost of under 100 and an investment of 3,000."""
    base = example("buffer-sizing", investment=3000)
    request = {"kind": "buffer-sizing", "request": base, "mode": mode, "vary": list(vary)}
    return evaluate(SweepRequest.model_validate(request))


def steps(result):
    return [(c.from_setting, c.to_setting, c.other_settings) for c in result.decision_changes]


COST = {"name": "cost", "paths": ["/investment"]}


def test_the_decision_changes_between_neighbours_with_the_base_among_them():
    result = swept("one_at_a_time", COST | {"values": [9000, 1000, 4000]})
    assert steps(result) == [(3000, 4000, {})]
    assert [case.decision_now.action for case in result.cases] == ["never", "invest", "never"]
    assert "from 3,000 to 4,000" in result.summary
    assert steps(swept("one_at_a_time", COST | {"scale": [0.5, 2]})) == [(1, 2, {})]
    assert "holds in every case" in swept("one_at_a_time", COST | {"scale": [0.5]}).summary


def test_a_grid_compares_cases_that_differ_in_one_input():
    demand = {"name": "demand", "paths": ["/demand_mwh"], "values": [2, 6]}
    result = swept("grid", COST | {"values": [1000, 5000]}, demand)
    assert steps(result) == [(1000, 5000, {"demand": 2}), (2, 6, {"cost": 5000})]
    assert "holds" not in swept("grid", COST | {"values": [8000, 9000]}, demand).summary
