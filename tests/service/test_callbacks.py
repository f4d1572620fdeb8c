import base64
import json

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests import stack
from tests.receivers import receiver
from tests.stack import Api, example, long_job, until
from wattworth.schemas.problems import InvalidInput
from wattworth.service.http.callbacks.addresses import check_address
from wattworth.service.http.callbacks.signing import signed_headers
from wattworth.settings import Settings

KIND = "buffer-sizing"


@pytest.fixture(scope="module")
def calling():
    with stack.service(
        callback_hosts="127.0.0.1", api_keys="one,two", workers=1, quick_workers=1
    ) as role:
        yield role


@pytest.fixture(scope="module")
def caller(calling):
    with Api(calling.url, "one") as api:
        yield api


def settled(api, job):
    def look():
        callback = api.poll(job)["callback"]
        return callback["status"] in ("delivered", "failed") and callback

    return until(look)


def secret(api):
    (only,) = api.get("/v1/callback-secrets").json()["secrets"]
    return only


def test_an_ended_job_is_posted_signed_and_tried_again(calling, caller):
    with receiver(500, 307) as (url, calls):
        job = caller.submit(example(KIND, callback_url=url), KIND)
        outcome = settled(caller, job)
    assert (outcome["status"], outcome["attempts"], outcome["last_status"]) == ("delivered", 3, 200)
    assert outcome["last_error"] is outcome["next_attempt_at"] is None
    assert [call["path"] for call in calls] == ["/done?token=1"] * 3  # No redirect is followed.
    assert len({call["headers"]["webhook-id"] for call in calls}) == 1
    assert calls[2]["at"] - calls[1]["at"] > 1.7
    last = calls[-1]
    assert "cookie" not in map(str.lower, last["headers"])
    posted = Webhook(secret(caller)).verify(last["body"], last["headers"])
    assert posted | {"callback": None} == caller.poll(job) | {"callback": None}
    with Api(calling.url, "two") as other, pytest.raises(WebhookVerificationError):
        Webhook(secret(other)).verify(last["body"], last["headers"])


def test_a_cancelled_job_and_a_sweep_call_once_and_gone_is_final(caller):
    vary = [{"name": "rate", "paths": ["/discount_rate"], "values": [0.03, 0.04]}]
    with receiver(410) as (url, calls):
        job = caller.submit(long_job(callback_url=url))
        assert job["callback"]["status"] == "waiting"
        caller.post(job["links"]["cancel"])
        outcome = settled(caller, job)
        sweep = {"kind": KIND, "request": example(KIND), "vary": vary, "callback_url": url}
        settled(caller, caller.submit(sweep, "sweep"))
        sweep["request"]["callback_url"] = url
        assert "give it to the sweep" in caller.refusals(sweep, "sweep")["/request/callback_url"]
    assert (outcome["status"], outcome["last_error"]) == ("failed", "HTTP status 410")
    assert [json.loads(call["body"])["status"] for call in calls] == ["cancelled", "succeeded"]


def test_a_receiver_that_hangs_holds_up_nothing_and_a_restart_loses_nothing(calling, caller):
    with receiver(None) as (slow, hung), receiver(503) as (url, calls):
        caller.submit(example(KIND, callback_url=slow), KIND)
        until(lambda: hung)
        job = caller.submit(example(KIND, callback_url=url), KIND)
        until(lambda: caller.poll(job)["callback"]["attempts"])
        calling.child("api_server").kill()
        until(lambda: len(calls) == 2)
        assert settled(caller, job)["status"] == "delivered"


def test_callbacks_are_off_until_hosts_are_listed(api):
    with receiver() as (url, calls):
        refused = api.refusals(example(KIND, callback_url=url), KIND)
    assert "WATTWORTH_CALLBACK_HOSTS" in refused["/callback_url"]
    assert calls == []


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("https://other.example/", "not listed other.example in WATTWORTH_CALLBACK_HOSTS"),
        ("https://hooks.example.other.example/", "not listed"),
        ("https://other.example#@hooks.example/", "not listed"),
        ("https://ported.example/", "not listed"),
        ("https://hooks.example@other.example/", "no user name"),
        ("ftp://hooks.example/", "http://"),
        ("hooks.example", "http://"),
        ("https://hooks.example:99999/", "http://"),
        ("https://hooks.example/\n", "no valid URL"),
    ],
)
def test_only_a_listed_host_passes(url, words):
    """Nothing is called here: this is the check alone."""
    settings = Settings(callback_hosts="Hooks.example,ported.example:8443")
    assert check_address("https://HOOKS.example:1/a", settings).host == "hooks.example"
    assert check_address("https://ported.example:8443", settings).port == 8443
    with pytest.raises(InvalidInput, match=words):
        check_address(url, settings)


def test_each_of_an_operators_secrets_verifies():
    secrets = ["whsec_" + base64.b64encode(bytes([n]) * 32).decode() for n in (1, 2)]
    assert len(Settings(callback_secrets=",".join(secrets)).callback_secrets) == 2
    for each in secrets:
        assert Webhook(each).verify(b"[1]", signed_headers("msg_1", b"[1]", secrets)) == [1]
    with pytest.raises(ValueError, match="24 or more bytes"):
        Settings(callback_secrets="whsec_c2hvcnQ=")
