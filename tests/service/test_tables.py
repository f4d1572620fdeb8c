import csv
import io

import pytest

from tests.sites import home
from tests.stack import example, small_job
from wattworth.schemas.kinds import KINDS


def tables(api, request, kind="staged-investment"):
    """Return a job's result, and each of its tables as rows."""
    job = api.submit(request, kind)
    result, found = api.result(job), {}
    for table in api.get(job["links"]["tables"]).json():
        answer = api.get(table["link"])
        assert answer.headers["content-type"] == "text/csv; charset=utf-8"
        found[table["name"]] = list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))
    return result, found


def numbers(value):
    if isinstance(value, dict | list):
        return set().union(*map(numbers, value.values() if isinstance(value, dict) else value))
    return {value} if isinstance(value, float) else set()


@pytest.mark.parametrize("kind", KINDS)
def test_every_figure_of_a_result_is_in_a_table_in_full(api, kind):
    result, found = tables(api, example(kind), kind)
    cells = {cell for rows in found.values() for row in rows for cell in row.values()}
    assert {repr(number) for number in numbers(result)} - cells == set()


def test_a_schedule_has_a_row_for_each_step_and_can_be_uploaded_again(api):
    job = api.submit(example("dispatch"), "dispatch")
    schedule, text = api.result(job)["schedule"], api.get(f"{job['links']['tables']}/schedule.csv")
    assert text.text.startswith("start,price_per_mwh,charge_mw,discharge_mw,level_mwh\r\n2023-01")
    options = {"column": "charge_mw", "unit": "mw"}
    again = api.post("/v1/series", content=text.content, params=options).json()
    assert (again["start"], again["count"]) == (schedule["start"], 168)
    assert again["mean"] == pytest.approx(sum(schedule["charge_mw"]) / 168)


def test_tables_within_others_are_named_by_their_path(api):
    result, found = tables(api, home(), "site-plan")
    assert [row["name"] for row in found["plan.states"]] == [
        state["name"] for state in result["plan"]["states"]
    ]
    december = result["configurations"][1]["monthly_bills"][11]
    assert float(found["configurations"][1]["monthly_bills.11"]) == december
    result, found = tables(api, example("storage-investment"), "storage-investment")
    years = [str(year["year"]) for year in result["by_year"] for _ in year["curve"]]
    assert [row["year"] for row in found["by_year.curve"]] == years


def test_text_is_never_a_formula_and_numbers_stay_numbers(api):
    request = small_job()
    names = ["=1+1", " @A1", 'a;"=1', '-2,"é"\n+3', "Pmax+Bmax"]
    for state, name in zip(request["states"], names, strict=True):
        state["name"] = name
    rows = tables(api, request)[1]["states"]
    safe = ["'=1+1", "' @A1", "a;'\"=1", "'-2,\"é\"\n'+3", "Pmax+Bmax"]
    assert [row["name"] for row in rows] == safe
    assert float(rows[4]["rigid_npv"]) == pytest.approx(-889.2, abs=0.1)


def test_an_empty_table_has_its_header_and_an_unknown_one_lists_the_others(api):
    links = api.ended(api.submit(small_job(method="clsm")))["links"]
    header = "state,year,factor,level,direction,target_state,renews,otherwise\r\n"
    assert api.get(f"{links['tables']}/triggers.csv").text == header
    missing = api.get(f"{links['tables']}/schedule.csv")
    assert (missing.status_code, "routes" in missing.json()["detail"]) == (404, True)
