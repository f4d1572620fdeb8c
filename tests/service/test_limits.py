"""The operator's limits, set low."""

import pytest

from tests import downloads, stack
from tests.stack import Api, example, long_job, small_job, until
from wattworth.schemas.series import synthetic

KEYS = ["queue", "bytes", "other"]
CHP = example("chp-investment")


@pytest.fixture(scope="module")
def strict():
    limits = {"max_body_mb": 1, "max_series_values": 10_000, "max_nesting": 10}
    limits |= {"max_queued_jobs": 4, "max_stored_mb": 0.1, "max_estimated_seconds": 20}
    limits |= {"max_sweep_estimated_seconds": 60, "api_keys": ",".join(KEYS)}
    with stack.service(workers=1, **limits) as role:
        role.callers = {key: Api(role.url, key) for key in KEYS}
        yield role
        for caller in role.callers.values():
            caller.close()


def seeds(count, request):
    vary = [{"name": "seed", "paths": ["/seed"], "values": list(range(count))}]
    return {"kind": "staged-investment", "request": request, "vary": vary}


def test_a_large_body_gets_413_with_or_without_a_length(strict):
    api, headers = strict.callers["other"], {"Content-Type": "application/json"}
    for content in (b" " * 2**21, iter([b" " * 2**16] * 17)):
        response = api.post("/v1/jobs/dispatch", content=content, headers=headers)
        assert (response.status_code, response.json()["code"]) == (413, "body_too_large")


YEAR = synthetic.wholesale_prices()
HOURLY_PLANS = {"mode": "rolling", "known_hours": 1, "horizon_hours": 8000}


@pytest.mark.parametrize(
    ("kind", "changes", "pointer", "cause"),
    [
        ("dispatch", {"prices": YEAR | {"values": [1] * 10_001}}, "/prices/values", "is 10,000"),
        ("dispatch", {"label": [[[[[[[[[[0]]]]]]]]]]}, "/label" + "/0" * 9, "10 levels"),
        ("dispatch", {"label": [[[]] * 1000] * 201}, "", "200,000 JSON objects"),
        (
            "dispatch",
            {"prices": YEAR, "foresight": HOURLY_PLANS},
            "/foresight/horizon_hours",
            "work",
        ),
        ("staged-investment", {"paths": 10**7, "decision_years": 30}, "/paths", "too much work"),
        ("storage-investment", {"revenue": "simulate", "paths": 9000}, "/paths", "too much work"),
        (
            "storage-investment",
            {"foresight": HOURLY_PLANS},
            "/foresight/known_hours",
            "limit is 20",
        ),
        ("hybrid-sizing", {"method": "milp"}, "/time_limit_seconds", "too much work"),
        ("sweep", seeds(40, long_job()), "/vary", "the cases together"),
    ],
    ids=range(9),
)
def test_a_request_past_a_limit_is_refused(strict, kind, changes, pointer, cause):
    assert cause in strict.callers["other"].refusals(example(kind) | changes, kind)[pointer]


def test_a_full_queue_gets_429_and_holds_up_no_other_caller_or_quick_kind(strict):
    api = strict.callers["queue"]
    jobs = [api.submit(long_job(), **{"Idempotency-Key": "a"}), api.submit(long_job())]
    refused = api.post("/v1/jobs/sweep", json=seeds(3, small_job()))
    assert (refused.status_code, refused.json()["code"]) == (429, "too_many_jobs")
    assert refused.headers["Retry-After"]
    jobs.append(api.submit(seeds(2, long_job()), "sweep"))
    assert api.post("/v1/jobs/chp-investment", json=CHP).status_code == 429
    assert api.submit(long_job(), **{"Idempotency-Key": "a"})["id"] == jobs[0]["id"]

    assert strict.callers["other"].compute(CHP, "chp-investment")["value"] > 0
    assert api.poll(jobs[1])["status"] == "queued"
    for job in jobs:
        api.post(job["links"]["cancel"])
    assert len(api.compute(seeds(4, small_job()), "sweep")["cases"]) == 4


def test_a_caller_out_of_room_gets_429_until_it_deletes(strict):
    api, jobs = strict.callers["bytes"], []
    while (response := api.post("/v1/jobs/chp-investment", json=CHP)).status_code == 202:
        jobs.append(api.ended(response.json()))
    assert (response.status_code, response.json()["code"]) == (429, "storage_quota")
    assert {job["status"] for job in jobs} == {"succeeded"}
    for job in jobs:
        api.delete(job["links"]["self"])
    assert api.compute(CHP, "chp-investment")["value"] > 0


def test_uploads_are_held_to_the_limits_too(strict):
    def upload(days):
        file = downloads.pjm(downloads.rows("2024-01-01", "UTC", days=days))
        return api.post("/v1/series", content=file)

    api, kept = strict.callers["bytes"], []
    assert "limit is 10,000" in stack.faults(upload(420))[""]
    assert api.post("/v1/series", content=b"1" * 2**21).status_code == 413
    while (response := upload(40)).status_code == 201:
        kept.append(response.headers["location"])
    assert (response.status_code, response.json()["code"]) == (429, "storage_quota")
    assert {api.delete(path).status_code for path in kept} == {204}


def test_a_full_store_refuses_new_work_finishes_old_work_and_recovers(strict):
    api = strict.callers["other"]
    jobs = [api.submit(example(paths=300_000)), api.submit(small_job())]
    strict.store.config_set("maxmemory", 1000)
    try:
        refused = api.post("/v1/jobs/chp-investment", json=CHP)
        assert (refused.status_code, refused.json()["code"]) == (503, "store_full")
        assert refused.headers["Retry-After"]
        assert all(api.result(job)["value"] > 0 for job in jobs)
        assert all(api.delete(job["links"]["self"]).status_code == 204 for job in jobs)
    finally:
        strict.store.config_set("maxmemory", 0)
    assert api.compute(CHP, "chp-investment")["value"] > 0


def test_a_case_past_the_time_limit_fails_alone(api):
    api.compute(small_job())  # Compiles the kernels, which would count against the limit.
    vary = [{"name": "paths", "paths": ["/paths"], "values": [10_000_000, 3000]}]
    with stack.service(job_time_limit_seconds=4) as role:
        result = role.api.compute(seeds(1, small_job()) | {"vary": vary}, "sweep")
    assert [case["status"] for case in result["cases"]] == ["failed", "succeeded"]
    assert result["cases"][0]["error"]["code"] == "time_limit"


def test_a_job_past_the_memory_limit_fails_and_the_next_one_runs(api):
    api.compute(small_job(method="clsm"))
    with stack.service(job_memory_limit_mb=400, workers=1) as role:
        job = role.api.submit(example(method="clsm", paths=340_000))
        assert role.api.ended(job)["error"]["code"] == "memory_limit"
        assert role.api.compute(small_job())["value"] > 0


def test_expiry_removes_everything():
    with stack.service(retention_days=1 / 86_400, workers=1) as role:
        series = role.api.upload("2023-01-01T00:00Z,1\n2023-01-01T01:00Z,2", unit="per_mwh")
        request = example("dispatch", prices=series)
        job = role.api.submit(request, "dispatch", **{"Idempotency-Key": "a"})
        role.api.submit(seeds(2, small_job()), "sweep")
        until(lambda: not any(role.store.keys(f"ww:{k}:*") for k in ("job", "series", "once")))
        assert role.api.get(job["links"]["self"]).status_code == 404
        assert role.store.hmget("ww:owner:local", "open", "bytes") == [b"0", b"0"]
