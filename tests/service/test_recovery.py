"""Killing real processes in the middle of a batch."""

import signal
import time

import httpx
import pytest

from tests import stack
from tests.stack import Role, example, long_job, small_job, until
from wattworth.settings import Settings
from wattworth.workers.queue import Queue

BATCH = [example(paths=400_000), *(small_job(seed=seed) for seed in range(4))]
QUICK_LEASES = {"lease_seconds": 2, "workers": 1, "quick_workers": 1}


def figures(result):
    return result | {"compute_seconds": None}


@pytest.fixture(scope="module")
def undisturbed(api):
    return [figures(api.result(job)) for job in [api.submit(request) for request in BATCH]]


@pytest.fixture(scope="module")
def fragile():
    with stack.service(**QUICK_LEASES, max_attempts=2) as role:
        yield role


def start_batch(api):
    jobs = [api.submit(request) for request in BATCH]
    assert api.started(jobs[0])["status"] == "running"
    return jobs


def answering(api):
    try:
        return api.get("/readyz").is_success
    except httpx.TransportError:
        return False


def kill_worker_child(role):
    role.child("long@").children()[0].kill()


def kill_worker(role):
    worker = role.child("long@")
    for process in (worker, *worker.children()):
        process.kill()


KILLS = {
    "worker child": kill_worker_child,
    "worker": kill_worker,
    "API": lambda role: role.child("api_server").kill(),
    "store": lambda role: role.child("valkey").kill(),
}


@pytest.mark.parametrize("kill", KILLS.values(), ids=KILLS)
def test_no_job_is_lost_to_a_kill(fragile, undisturbed, kill):
    jobs = start_batch(fragile.api)
    kill(fragile)
    until(lambda: answering(fragile.api))
    assert [figures(fragile.api.result(job)) for job in jobs] == undisturbed
    if kill in (kill_worker_child, kill_worker):
        assert fragile.api.poll(jobs[0])["attempts"] == 2


def test_no_job_is_lost_when_everything_dies_at_once(tmp_path, undisturbed):
    with Role("serve", data_dir=tmp_path, **QUICK_LEASES) as first:
        jobs = start_batch(first.api)
        first.kill_everything()
    with Role("serve", data_dir=tmp_path, **QUICK_LEASES) as second:
        assert [figures(second.api.result(job)) for job in jobs] == undisturbed
        assert second.api.poll(jobs[0])["attempts"] == 2


def test_a_job_that_keeps_killing_workers_fails(fragile):
    job = fragile.api.submit(long_job())
    for attempt in (1, 2):
        until(lambda attempt=attempt: fragile.api.started(job)["attempts"] == attempt)
        kill_worker_child(fragile)
    assert fragile.api.ended(job)["error"]["code"] == "worker_lost"
    assert fragile.api.compute(small_job())["value"] > 0


def test_a_job_whose_message_is_lost_is_picked_up(fragile):
    blocker = fragile.api.submit(long_job())
    fragile.api.started(blocker)
    job = fragile.api.submit(small_job())
    assert fragile.store.delete("ww-queue-long:1") == 1
    fragile.api.post(blocker["links"]["cancel"])
    assert fragile.api.result(job)["value"] > 0


def test_a_job_that_outlasts_its_lease_and_is_delivered_again_yields_one_result():
    """A second delivery is what a broker's visibility timeout would bring."""
    with stack.service(lease_seconds=1) as role:
        job = role.api.submit(example(paths=1_500_000))
        started = role.api.started(job)["started_at"]
        Queue(Settings(redis_url=role.store_url)).send([(job["id"].encode(), b"long:0")] * 3)
        assert not role.store.exists("unacked")
        assert role.api.result(job)["compute_seconds"] > 1
        assert (role.api.poll(job)["attempts"], role.api.poll(job)["started_at"]) == (1, started)
        assert role.logged().count("job started") == role.logged().count("job succeeded") == 1


def test_with_the_store_down_submissions_get_503_until_it_is_back(fragile):
    store = fragile.child("valkey")
    fragile.process.suspend()  # Or it would restart the store at once.
    try:
        store.kill()
        refused = fragile.api.post("/v1/jobs/staged-investment", json=small_job())
        health = [fragile.api.get(path).status_code for path in ("/healthz", "/readyz")]
    finally:
        fragile.process.resume()
    assert (refused.status_code, refused.json()["code"]) == (503, "store_unavailable")
    assert refused.headers["Retry-After"]
    assert health == [200, 503]
    until(lambda: answering(fragile.api))
    assert fragile.api.compute(small_job())["value"] > 0


def test_two_apis_and_two_workers_share_a_store_and_a_stopped_worker_hands_back(undisturbed):
    with stack.redis_server() as url:
        alike = {"redis_url": url, "workers": 1, "quick_workers": 1, "max_attempts": 1}
        with (
            Role("api", **alike) as one,
            Role("api", **alike) as other,
            Role("worker", drain_seconds=0.2, **alike) as leaving,
        ):
            handed = one.api.submit(example(paths=1_000_000))
            other.api.started(handed)
            assert leaving.stop() == 0
            assert other.api.poll(handed)["status"] == "queued"

            with Role("worker", **alike) as first, Role("worker", **alike) as second:
                until(lambda: 'workers{pool="long"} 2' in one.api.get("/metrics").text)
                jobs = []
                for index, request in enumerate(BATCH):
                    key = {"Idempotency-Key": str(index)}
                    jobs.append(one.api.submit(request, **key))
                    assert other.api.submit(request, **key)["id"] == jobs[-1]["id"]
                assert [figures(other.api.result(job)) for job in jobs] == undisturbed
                assert one.api.ended(handed)["status"] == "succeeded"
                starts = [worker.logged().count("job started") for worker in (first, second)]
                assert sum(starts) == len(BATCH) + 1
                assert min(starts) > 0
                assert "appendonly yes" in first.logged()

                drained = one.api.submit(BATCH[0])
                one.api.started(drained)
                for worker in (first, second):
                    worker.popen.send_signal(signal.SIGTERM)
                assert other.api.ended(drained)["status"] == "succeeded"


SLOW = {
    "staged-investment": long_job(),
    "dispatch": example(
        "dispatch",
        prices=example("storage-investment")["price_years"][0],
        foresight={"mode": "rolling", "known_hours": 1, "horizon_hours": 8000},
    ),
    "storage-investment": example("storage-investment", revenue="simulate", paths=500),
    "hybrid-sizing": example("hybrid-sizing", method="milp"),
    "site-plan": example(
        "site-plan",
        tariff={
            "import_price_per_kwh": 0.1,
            "export_price_per_kwh": 0.2,
            "demand_charge_per_kw": 9,
        },
    ),
    "sweep": example("sweep", request=long_job()),
}


@pytest.mark.parametrize("kind", SLOW)
def test_cancel_frees_the_only_worker(fragile, kind):
    job = fragile.api.submit(SLOW[kind], kind)
    until(lambda: fragile.api.poll(job)["status"] == "running")
    time.sleep(0.5)
    waiting = fragile.api.submit(example("dispatch"), "dispatch")
    assert fragile.api.post(job["links"]["cancel"]).json()["status"] == "cancelled"
    assert fragile.api.ended(waiting)["status"] == "succeeded"
    until(lambda: "wattworth_jobs_running 0.0" in fragile.api.get("/metrics").text)
