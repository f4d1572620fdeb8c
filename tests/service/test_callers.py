"""Callers with names, and the migration of what was stored before they had them."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice

import pytest
from pydantic import ValidationError

from tests import stack
from tests.service.test_listing import listed
from tests.stack import Api, Role, example, small_job
from tests.stores.save import PRICES
from wattworth.schemas.kinds import KINDS
from wattworth.service.http.hosts import Hosts
from wattworth.settings import Settings
from wattworth.workers import migration, records
from wattworth.workers.connection import Connection
from wattworth.workers.jobs import JobFilter, JobStore
from wattworth.workers.lease import Lease
from wattworth.workers.queue import Queue
from wattworth.workers.series import SeriesStore
from wattworth.workers.uploads import Uploads

ONCE = {"Idempotency-Key": "once"}


@contextmanager
def api_of(url, key, **settings):
    with Role("api", redis_url=url, **settings) as role, Api(role.url, key) as api:
        yield api


def use(api, key):
    api.headers["Authorization"] = f"Bearer {key}"
    return api.get("/v1/usage").json()


def test_keys_that_are_given_a_name_leave_it_everything():
    with stack.redis_server() as url:
        with api_of(url, "a", api_keys="a,b,other", callers="plan:c") as api:
            jobs, series, before = [], [], []
            for key in "abcab":
                use(api, key)
                series.insert(0, api.upload(PRICES, unit="per_mwh"))
                request = example("dispatch", prices=series[0], label="x", metadata={"by": key})
                jobs.insert(0, api.submit(request, "dispatch")["id"])
            jobs.insert(0, api.submit(small_job(), **ONCE)["id"])
            secrets = api.get("/v1/callback-secrets").raise_for_status().json()
            before = [use(api, key) for key in "abc"]
        store = Connection(url)
        lease = Lease(store, jobs[1], "worker", Settings(lease_seconds=600))

        with api_of(url, "a", api_keys="a,other", callers="plan:a,plan:b,plan:c") as api:
            assert use(api, "a") == use(api, "c")
            assert (use(api, "other")["stored_bytes"], listed(api)) == (0, [])
        # A worker that took its job under the former owner goes on with it.
        assert SeriesStore(store, Settings()).load(lease.owner, series[0]["series_id"])

        with api_of(url, "new", callers="plan:new,thief:b") as api:
            usage = use(api, "new")
            assert usage["caller"] == "plan"
            for figure in ("stored_bytes", "open_jobs"):
                assert usage[figure] == sum(each[figure] for each in before)
            assert api.get("/v1/callback-secrets").json() == secrets
            assert listed(api, limit=2) == jobs
            assert listed(api, label="x", metadata="by:a") == [jobs[2], jobs[5]]
            assert listed(api, "series", limit=2) == [each["series_id"] for each in series]
            assert api.submit(small_job(), **ONCE)["id"] == jobs[0]
            lease.succeed(b"{}")
            assert listed(api, status="succeeded") == [jobs[1]]
            assert use(api, "a")["code"] == "unauthorized"
            assert (use(api, "b")["stored_bytes"], listed(api)) == (0, [])

            use(api, "new")
            for job in jobs:
                api.delete(f"/v1/jobs/{job}")
            for each in series:
                api.delete(f"/v1/series/{each['series_id']}")
            assert use(api, "new") == usage | {"stored_bytes": 0, "open_jobs": 0}
        for kind in ("job", "jobs", "index", "once", "uploads", "series"):
            assert not store.redis.keys(f"ww:{kind}:*")


def write_format_1(redis, owner, count):
    """Ended jobs, three to a millisecond, and as many series, as the first release kept them."""
    writes, start, end = redis.pipeline(), 1_700_000_000_000, 4_000_000_000_000
    shared = {"format": 1, "owner": owner, "bytes": 500, "expires_at": end}
    for n in range(count):
        job = {"id": f"j{n}", "kind": "dispatch", "status": "cancelled", "label": f"l{n % 7}"}
        job |= {"progress": 0, "attempts": 0, "created_at": start + n // 3}
        writes.hset(f"ww:job:j{n}", mapping=job | shared)
        writes.zadd(f"ww:jobs:{owner}", {f"j{n}": n + 1})
        writes.hset(f"ww:series:s{n}", mapping={"facts": "{}", "values": ""} | shared)
        writes.zadd("ww:series-expiry", {f"s{n}": end})
    writes.hset(f"ww:owner:{owner}", mapping={"serial": count, "open": 0, "bytes": 1000 * count})
    writes.execute()
    return start


@pytest.mark.parametrize("owner", [None, "caller:plan"])
def test_migrations_may_be_interrupted_and_run_together(owner):
    former = hashlib.sha256(b"key").hexdigest()[:32]
    owner = owner or former
    with stack.redis_server() as url:
        admin = Connection(url).redis
        start = write_format_1(admin, former, 700)
        rights = "~ww* ~_kombu* &ww:ended +@all -@dangerous +info -scan"
        admin.execute_command("ACL", "SETUSER", "ww", "on", ">pw", *rights.split())
        settings = Settings(redis_url=url.replace("//:", "//ww:"))
        store = Connection(settings.store_url)

        def migrate(steps=None):
            return len(list(islice(migration.batches(store, {former: owner}), steps)))

        assert (migrate(1), migrate(5)) == (1, 5)
        with ThreadPoolExecutor() as pool:
            assert sum(pool.map(migrate, [None] * 3)) > 0
        assert migrate() == 0

        jobs = JobStore(store, Queue(settings), settings)

        def found(**wanted):
            return [job.id for job in jobs.page(owner, JobFilter(**wanted), None, 999).jobs]

        every = [f"j{n}" for n in range(700)]
        assert found() == found(kind="dispatch", status="cancelled") == every[::-1]
        assert found(label="l3") == every[3::7][::-1]
        assert found(created_after=records.moment(start + 99)) == every[300:][::-1]
        assert len(Uploads(store, settings, "series").page(owner, None, 999)[0]) == 700
        assert jobs.usage(owner) == (700 * (1000 + 602), 0)
        new, _ = jobs.submit(owner, KINDS["staged-investment"].request(**small_job()))
        assert found()[0] == new.id


@pytest.mark.parametrize("callers", ["s3cret", "plan:", "a b:s3cret", "a:s3cret,b:s3cret"])
def test_a_bad_list_of_callers_is_refused_without_showing_keys(callers):
    with pytest.raises(ValidationError, match="entry") as refusal:
        Settings(callers=callers)
    assert "s3cret" not in str(refusal.value)


def test_named_keys_count_as_keys():
    settings = Settings(callers="plan: a:b , plan:c", api_keys="c,d")
    assert settings.keys == {"a:b": "plan", "c": "plan", "d": None}
    assert Hosts(Settings(callers="plan:key")).check("plan.example", None) is None
