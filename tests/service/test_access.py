"""Keys, and the guards that stand in for them."""

import json

import pytest

from tests import stack
from tests.stack import Api, command, example
from wattworth.service.http.errors import Refused
from wattworth.service.http.hosts import Hosts
from wattworth.settings import Settings
from wattworth.workers.queue import create_celery

CHP = example("chp-investment")
FIRST, SECOND = "first-secret-key", "second-secret-key"


@pytest.fixture(scope="module")
def keyed():
    with stack.service(api_keys=f"{FIRST}, {SECOND}", log_level="debug", workers=1) as role:
        yield role


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", f"Basic {FIRST}", FIRST])
def test_v1_needs_a_valid_key(keyed, header):
    response = keyed.api.get("/v1/jobs", headers={"Authorization": header})
    assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_monitoring_needs_none(keyed, path):
    assert keyed.api.get(path).status_code == 200


def test_a_key_sees_only_its_own_and_is_never_logged_or_stored(keyed):
    once = {"Idempotency-Key": "same"}
    with Api(keyed.url, FIRST) as one, Api(keyed.url, SECOND) as other:
        job = one.ended(one.submit(CHP, "chp-investment", **once))
        series = one.upload("2023-01-01T00:00Z,1\n2023-01-01T01:00Z,2", unit="per_mwh")
        paths = [job["links"]["self"], f"/v1/series/{series['series_id']}"]
        for path in {*paths, *job["links"].values()} - {job["links"]["cancel"]}:
            assert (one.get(path).status_code, other.get(path).status_code) == (200, 404)
        assert other.post(job["links"]["cancel"]).status_code == 404
        assert [other.delete(path).status_code for path in paths] == [404, 404]
        assert other.get("/v1/jobs").json()["jobs"] == []
        faults = other.refusals(example("dispatch", prices=series), "dispatch")
        assert "unknown series id" in faults["/prices/series_id"]
        assert other.submit(CHP, "chp-investment", **once)["id"] != job["id"]
    assert "secret-key" not in keyed.logged()
    assert not keyed.store.keys("*secret-key*")


def test_logs_are_json_lines_that_tie_a_job_to_its_request(keyed):
    with Api(keyed.url, FIRST) as api:
        response = api.post("/v1/jobs/chp-investment", json=CHP | {"label": "a\nb"})
        api.get("/v1/jobs/x%0Ay")
        job = api.ended(response.json())
    stack.until(lambda: keyed.logged().count(job["id"]) >= 4)
    entries = [json.loads(line) for line in keyed.logged().splitlines()]
    own = {e["message"]: e["request_id"] for e in entries if e.get("job_id") == job["id"]}
    events = ["job accepted", "job started", "job succeeded"]
    assert own == dict.fromkeys(events, response.headers["X-Request-Id"])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "rebound.example"}, 400),
        ({"Host": "localhost.rebound.example"}, 400),
        ({"Host": "[bad"}, 400),
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_without_keys_only_this_machines_names_are_answered(api, headers, status):
    assert api.get("/v1/jobs", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({"allowed_hosts": "Plan.example"}, ["plan.example"]),
        ({"allowed_hosts": "plan.example", "api_keys": "k"}, ["plan.example"]),
        ({"api_keys": "k"}, ["plan.example", "other.example"]),
        ({"allow_unauthenticated": True}, ["plan.example", "other.example"]),
    ],
)
def test_an_operator_can_allow_other_names(settings, allowed):
    def passes(name):
        try:
            Hosts(Settings(**settings)).check(f"{name}:443", None)
        except Refused:
            return False
        return True

    assert list(filter(passes, ["plan.example", "other.example"])) == allowed


@pytest.mark.parametrize("role", ["serve", "api"])
def test_without_keys_the_service_stays_on_loopback(service, role):
    refused = command(role, "--host", "0.0.0.0", "--port", 0, redis_url=service.store_url)
    assert refused.returncode == 1
    assert "Set WATTWORTH_API_KEYS" in refused.stderr


def test_celery_accepts_only_json():
    assert create_celery(Settings(redis_url="unix:///none")).conf.accept_content == ["json"]
