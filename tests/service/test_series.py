"""Uploading series and using them in jobs."""

import json

import pytest

from tests.stack import command, example, faults, long_job, until

PRICES = [10, 50, 20, 80]
CSV = "time,price\n" + "".join(f"2023-06-01T0{h}:00:00Z,{p}\n" for h, p in enumerate(PRICES))
STORAGE = {
    "charge_mw": 1,
    "discharge_mw": 1,
    "energy_mwh": 1,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "initial_level": 0,
    "final_level": 0,
}


def dispatch(prices):
    return {"prices": prices, "storage": STORAGE}


def test_an_upload_is_described_used_and_deleted(api):
    response = api.post("/v1/series?unit=per_mwh&timezone=+01:00", content=CSV)
    assert response.status_code == 201
    info, path = response.json(), response.headers["location"]
    assert (info["count"], info["step_minutes"], info["start"]) == (4, 60, "2023-06-01T00:00:00Z")
    assert (info["mean"], info["min"], info["max"], info["timezone"]) == (40, 10, 80, "+01:00")
    assert api.get(path).json() == info

    job = api.submit(dispatch({"series_id": info["series_id"], "scale": 2}), "dispatch")
    assert api.result(job)["revenue"] == 200
    assert api.get(job["links"]["request"]).json()["prices"]["series_id"] == info["series_id"]
    assert api.get(path).json()["expires_at"] == api.poll(job)["expires_at"]

    assert api.delete(path).status_code == 204
    assert api.get(path).status_code == api.delete(path).status_code == 404
    assert api.result(job)["revenue"] == 200


def test_a_multipart_upload(api):
    response = api.post("/v1/series?unit=per_mwh", files={"file": ("prices.csv", CSV)})
    assert response.json()["mean"] == 40


def test_options_in_a_form_are_not_ignored(api):
    response = api.post("/v1/series?unit=kw", files={"file": CSV}, data={"timezone": "UTC"})
    assert "options go in the query" in faults(response)[""]


def test_a_series_stays_while_a_job_needs_it(api):
    blockers = [api.submit(long_job()) for _ in range(2)]
    series = api.upload(CSV, unit="per_mwh")
    job = api.submit(dispatch(series), "dispatch")
    assert api.delete(f"/v1/series/{series['series_id']}").status_code == 409
    for blocker in blockers:
        api.delete(blocker["links"]["self"])
    assert api.result(job)["revenue"] == 100


def test_a_retry_finds_its_job_after_the_series_is_gone(api):
    series = api.upload(CSV, unit="per_mwh")
    key = {"Idempotency-Key": series["series_id"]}
    job = api.ended(api.submit(dispatch(series), "dispatch", **key))
    api.delete(f"/v1/series/{series['series_id']}")
    assert api.submit(dispatch(series), "dispatch", **key) == job


@pytest.mark.parametrize(
    ("text", "query", "pointer", "cause"),
    [
        (CSV, "", "/unit", "unit"),
        (CSV, "unit=euro", "/unit", "per_mwh"),
        (CSV, "unit=kw&zone=UTC", "/zone", "Unknown"),
        (CSV.replace("Z", ""), "unit=kw", "/timezone", "timezone"),
        (CSV.replace("T03", "T05"), "unit=kw", "", "Row 5"),
        (CSV.replace("T03", "T05"), "unit=kw", "", "gap"),
        (CSV.replace(",20", ","), "unit=kw", "", "Row 4"),
        (CSV.replace(",20", ",nan"), "unit=kw", "", "Row 4"),
    ],
    ids=range(8),
)
def test_a_bad_upload_is_refused_with_its_cause(api, text, query, pointer, cause):
    assert cause in faults(api.post(f"/v1/series?{query}", content=text))[pointer]


def test_a_bad_series_in_a_job_is_refused_with_its_cause(api):
    inline = {"start": "2023-01-01T00:00:00Z", "step_minutes": 60, "values": [1, 2, 3]}
    refusals = lambda prices: api.refusals(dispatch(prices), "dispatch")  # noqa: E731
    assert refusals(inline) == {"/prices/unit": "Field required"}
    assert "gap" in refusals(inline | {"unit": "per_mwh", "values": [1, None]})["/prices/values/1"]
    assert "unknown series id" in refusals({"series_id": "x"})["/prices/series_id"]
    assert "unit is kw" in refusals(api.upload(CSV, unit="kw"))["/prices/series_id"]


def test_run_uploads_the_files_that_a_request_names(service, tmp_path):
    (tmp_path / "prices.csv").write_text(CSV)
    request = tmp_path / "request.json"
    arguments = "run", "dispatch", request, "--url", service.url, "--json"
    request.write_text(json.dumps(dispatch({"file": "prices.csv", "unit": "per_kwh", "scale": 2})))
    assert json.loads(command(*arguments).stdout)["revenue"] == 200_000
    request.write_text(json.dumps(dispatch({"file": "prices.csv"})))
    assert "/prices: prices.csv: /unit" in command(*arguments).stderr


def test_a_price_history_with_no_whole_year_is_refused(api):
    request = example("storage-investment", price_years=[api.upload(CSV, unit="per_mwh")])
    assert "whole year" in api.refusals(request, "storage-investment")["/price_years/0"]


def test_a_full_simulation_shows_progress_and_can_be_cancelled(api):
    request = example("storage-investment", revenue="simulate", paths=1000)
    jobs = [api.started(api.submit(request, "storage-investment")) for _ in range(2)]
    until(lambda: api.poll(jobs[0])["progress"] > jobs[0]["progress"])
    assert [api.post(job["links"]["cancel"]).status_code for job in jobs] == [200, 200]
    assert api.compute(dispatch(api.upload(CSV, unit="per_mwh")), "dispatch")["revenue"] == 100


def test_a_built_in_series_takes_a_scale_and_is_owned_up_to_in_a_sweep(api):
    request = example("dispatch", prices={"example": "wholesale-week"})
    vary = [{"name": "prices", "paths": ["/prices/scale"], "values": [2]}]
    result = api.compute({"kind": "dispatch", "request": request, "vary": vary}, "sweep")
    base, doubled = (each["metrics"]["revenue"] for each in (result["base"], *result["cases"]))
    assert doubled == pytest.approx(2 * base)
    assert "synthetic" in result["warnings"][0]


@pytest.mark.parametrize(
    ("name", "words"), [("home", "'home-load'"), ("home-load", "the unit is kw"), (3, "'home-pv'")]
)
def test_a_built_in_series_must_exist_and_fit(api, name, words):
    request = example("dispatch", prices={"example": name})
    assert words in api.refusals(request, "dispatch")["/prices/example"]
