"""The figures after a summary, and a sweep's decisions, wherever they are shown."""

import pytest
from rich.console import Console

from tests.stack import example
from wattworth.schemas.advice import Advice
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.money import Finance, Incentives
from wattworth.service.cli.terminal import show_result
from wattworth.service.reports.assumptions import assumptions


def printed(kind, result):
    console = Console(width=120, record=True)
    show_result(console, KINDS[kind].result.model_validate(result))
    return console.export_text()


def test_the_terminal_and_the_report_give_the_advice_in_one_order(api):
    job = api.submit(example("chp-investment"), "chp-investment")
    text = printed("chp-investment", api.result(job))
    names = (
        "Today",
        "Outlay if",
        "Gain ",
        "Wait for",
        "Odds of ever",
        "Value",
        "Yearly discount",
    )
    for shown, lead in ((text, "\n"), (api.get(job["links"]["report"]).text, "<dt>")):
        places = [shown.index(lead + name) for name in names]
        assert places == sorted(places)
        assert "6.18%" in shown


@pytest.mark.parametrize("kind", ["chp-investment", "buffer-sizing"])
def test_a_result_without_the_advice_still_prints(api, kind):
    result, fields = api.compute(example(kind), kind), KINDS[kind].result.model_fields
    old = {
        n: own
        for n, own in result.items()
        if n not in Advice.model_fields or fields[n].is_required()
    }
    text = printed(kind, old)
    assert "NPV" in text
    assert "Yearly discount" not in text


def test_each_case_of_a_sweep_shows_its_decision(api):
    vary = [{"name": "cost", "paths": ["/investment"], "values": [1000, 5000]}]
    job = api.submit(
        {"kind": "buffer-sizing", "request": example("buffer-sizing"), "vary": vary}, "sweep"
    )
    for shown in (printed("sweep", api.result(job)), api.get(job["links"]["report"]).text):
        assert "Invest in PV and a store" in shown
        assert "Do not invest" in shown
    assert "invest,PV and a store" in api.get(job["links"]["tables"] + "/cases.csv").text
    assert "cost,1000,5000" in api.get(job["links"]["tables"] + "/decision_changes.csv").text


def test_assumptions_leave_out_money_parts_at_their_defaults():
    plain = {
        "finance": Finance().model_dump(),
        "pv": {"kw": 1, "incentives": Incentives().model_dump()},
    }
    assert assumptions(plain, {}) == [("pv", "kw 1")]
    assert "tax_rate 0.2" in assumptions({"finance": Finance(tax_rate=0.2).model_dump()}, {})[0][1]
