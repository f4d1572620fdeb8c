"""Finding jobs and series, and usage. No worker runs, so jobs change state only when told to."""

import random
from datetime import datetime, timedelta, timezone

import pytest

from tests import stack
from tests.stack import Api, Role, example, small_job
from tests.stores.save import PRICES
from wattworth.settings import Settings
from wattworth.workers.connection import Connection
from wattworth.workers.lease import Lease
from wattworth.workers.uploads import NoSuchSeries, Uploads

NAMES = "mixed", "dates", "series", "room", "mine", "theirs", "bad"


@pytest.fixture(scope="module")
def role():
    callers = ",".join(f"{name}:{name}-key" for name in NAMES)
    with (
        stack.redis_server() as url,
        Role("api", redis_url=url, callers=callers, max_stored_mb=3, max_queued_jobs=99) as role,
    ):
        role.connection = Connection(url)
        yield role


@pytest.fixture
def caller(role):
    clients = {}
    yield lambda name: clients.setdefault(name, Api(role.url, f"{name}-key"))
    for client in clients.values():
        client.close()


def listed(api, what="jobs", **filters):
    """Follow the cursors to the end, and return the ids."""
    found, cursor = [], {}
    while True:
        page = api.get(f"/v1/{what}", params=filters | cursor).raise_for_status().json()
        found += [each.get("id") or each["series_id"] for each in page[what]]
        if not page["next_cursor"]:
            return found
        cursor = {"cursor": page["next_cursor"]}


def test_filters_agree_with_a_plain_search_through_every_change(role, caller):
    api, rng, store = caller("mixed"), random.Random(1), role.connection
    kinds, labels = ["staged-investment", "buffer-sizing"], ["", "a", "a:b", "Süd \0 🔋"]
    values = ["", "1", "x:y", "é\n/\\"]
    jobs = []
    for _ in range(60):
        kind = rng.choice(kinds)
        metadata = {key: rng.choice(values) for key in ("site", "rün") if rng.random() < 0.7}
        request = example(kind, label=rng.choice([None, *labels]), metadata=metadata)
        jobs.insert(0, job := api.submit(request, kind))
        assert job["metadata"] == metadata
    for job in jobs:
        fate = rng.choice(["wait", "run", "lose", "succeed", "fail", "cancel", "delete", "expire"])
        lease = fate != "wait" and Lease(store, job["id"], fate, Settings(lease_seconds=600))
        if fate in ("succeed", "expire"):
            lease.succeed(b"{}")
        if fate == "fail":
            lease.fail("time_limit", "Too long.")
        if fate == "cancel":
            api.post(job["links"]["cancel"])
        if fate == "delete":
            api.delete(job["links"]["self"])
        if fate == "expire":
            store.redis.zadd("ww:expiry", {job["id"]: 1})
    store.run("reclaim", 3, "lose/", 0)
    store.run("expire")
    jobs = [now for job in jobs if "links" in (now := api.poll(job))]
    statuses = sorted({job["status"] for job in jobs})
    assert len(statuses) == 5

    for _ in range(120):
        choices = {"kind": kinds, "status": statuses, "label": labels}
        plain = {name: rng.choice(among) for name, among in choices.items() if rng.random() < 0.4}
        pairs = {key: rng.choice(values) for key in ("site", "rün") if rng.random() < 0.25}
        expected = [
            job["id"]
            for job in jobs
            if plain.items() <= job.items() and pairs.items() <= job["metadata"].items()
        ]
        metadata = [f"{key}:{value}" for key, value in pairs.items()]
        assert listed(api, **plain, metadata=metadata, limit=7) == expected
    usage = api.get("/v1/usage").json()
    assert usage["open_jobs"] == sum(job["finished_at"] is None for job in jobs)

    for job in jobs:
        api.delete(job["links"]["self"])
    assert api.get("/v1/usage").json() == usage | {"stored_bytes": 0, "open_jobs": 0}
    assert not store.redis.keys("ww:index:caller:mixed:*")


def test_created_after_is_strict_in_any_zone(caller):
    api = caller("dates")
    jobs = [api.submit(small_job(label="x")) for _ in range(5)][::-1]
    after = datetime.fromisoformat(jobs[2]["created_at"])
    later = [job["id"] for job in jobs if datetime.fromisoformat(job["created_at"]) > after]
    east = after.astimezone(timezone(timedelta(hours=2))).isoformat()
    for text in (after.isoformat(), east, east.replace("+", " "), after.isoformat()[:-6]):
        assert listed(api, created_after=text) == later
        assert listed(api, created_after=text, label="x", limit=1) == later
    assert jobs[2]["id"] in listed(api, created_after=after - timedelta(microseconds=1))
    assert len(listed(api, created_after="0001-01-01T00:00:00+14:00")) == 5
    assert listed(api, created_after="9999-12-31") == []


@pytest.mark.parametrize(
    "query", [{"metadata": "site"}, {"metadata": ["a:b"] * 17}, {"created_after": "yesterday"}]
)
def test_a_bad_filter_is_refused_by_name(caller, query):
    answer = caller("bad").get("/v1/jobs", params=query)
    assert answer.status_code == 422
    assert next(iter(query)) in answer.text


def test_series_are_listed_apart_from_other_uploads(role, caller):
    api = caller("series")
    ids = [api.upload(PRICES, unit="per_mwh")["series_id"] for _ in range(5)][::-1]
    others = Uploads(role.connection, Settings(), "other")
    other, _ = others.add("caller:series", "{}", b"body")
    assert listed(api, "series", limit=2) == ids
    assert api.get("/v1/series").json()["series"][0] == api.get(f"/v1/series/{ids[0]}").json()
    assert [each for each, _ in others.page("caller:series", None, 9)[0]] == [other]
    assert api.get(f"/v1/series/{other}").status_code == 404
    with pytest.raises(NoSuchSeries):
        others.delete("caller:series", ids[0])

    api.delete(f"/v1/series/{ids[1]}")
    role.connection.redis.zadd("ww:series-expiry", {ids[3]: 1})
    role.connection.run("expire")
    assert listed(api, "series", limit=1) == ids[::2]
    assert role.connection.redis.zcard("ww:uploads:series:caller:series") == 3


def test_metadata_takes_room_even_if_it_compresses_well(caller):
    api = caller("room")
    api.submit(small_job(metadata={str(key): "x" * 500 for key in range(16)}))
    assert api.get("/v1/usage").json()["stored_bytes"] > 16 * 700


def test_no_caller_sees_another_s_jobs_series_or_usage(role, caller):
    mine, theirs = caller("mine"), caller("theirs")
    job = mine.submit(small_job(label="x", metadata={"a": "b"}))
    mine.upload(PRICES, unit="per_mwh")
    for wanted in ({}, {"label": "x"}, {"metadata": "a:b"}, {"status": "queued"}):
        assert (listed(mine, **wanted), listed(theirs, **wanted)) == ([job["id"]], [])
    assert theirs.get("/v1/series").json() == {"series": [], "next_cursor": None}
    assert theirs.get("/v1/usage").json() == {
        "caller": "theirs",
        "stored_bytes": 0,
        "max_stored_bytes": 3 * 2**20,
        "open_jobs": 0,
        "max_open_jobs": 99,
    }
    for path in ("/v1/usage", "/v1/series"):
        assert role.api.get(path).status_code == 401
