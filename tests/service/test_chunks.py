"""Meter sets and jobs in chunks, with a real store and real workers."""

import json
import math

import pandas as pd
import pytest

from tests import stack
from tests.portfolios import in_chunks, made_up, quick
from tests.stack import example, small_job, until
from wattworth.client import Client
from wattworth.schemas.meter_sets import ExampleMeters
from wattworth.service.cli.request_files import upload_files
from wattworth.workers.chunks import runs

CHP = example("chp-investment")


def table(count):
    meters = ExampleMeters(example="homes", count=count).read(0, count)
    times = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
    return pd.DataFrame({meter.name: meter.load.values for meter in meters}, times)


def chunks_of(service, job):
    found = until(lambda: service.store.hget(f"ww:job:{job['id']}", "chunks"))
    return [f"ww:job:{chunk}" for chunk in found.decode().split(",")]


def stored(api):
    return api.get("/v1/usage").json()["stored_bytes"]


def figures(result):
    return result | {"compute_seconds": None}


def test_a_set_is_listed_read_valued_counted_and_deleted(service, api, tmp_path):
    loads, before = table(3), stored(api)
    loads.iloc[100:110, 2] = math.nan
    loads.to_parquet(tmp_path / "meters.parquet")
    with Client(service.url) as client:
        request = upload_files(client, quick({"file": "meters.parquet", "unit": "kw"}), tmp_path)
        info = client.meter_set(request["meters"][0]["meter_set_id"])
        assert next(client.meter_sets()).meter_set_id == info.meter_set_id
        assert [meter.mean for meter in info.meters] == pytest.approx(loads.mean()[:2].tolist())
        assert [meter.name for meter in info.skipped] == ["home-03"]
        assert stored(api) > before + 20_000
        assert api.get(f"/v1/series/{info.meter_set_id}").status_code == 404

        job = api.submit(request, "portfolio")
        result = api.result(job)
        assert result["sites"] == api.compute(quick(made_up(2)), "portfolio")["sites"]
        assert "home-03" in json.dumps(result)
        assert client.meter_set(info.meter_set_id).expires_at > info.expires_at
        client.delete_meter_set(info.meter_set_id)
    assert "no such meter set" in api.get(f"/v1/meter-sets/{info.meter_set_id}").text
    assert "unknown meter set" in api.refusals(request, "portfolio")["/meters/0/meter_set_id"]


def test_cancelling_removes_the_chunks_and_frees_the_sets(service, api):
    upload = api.post("/v1/meter-sets?unit=kw", content=table(1).add_prefix("my ").to_csv())
    own = {"meter_set_id": upload.json()["meter_set_id"]}
    job = api.submit(quick(own, made_up(5000)), "portfolio")
    chunks = chunks_of(service, job)
    api.started(job)
    assert api.get(f"/v1/jobs/{chunks[0][-32:]}").status_code == 404
    assert api.delete(upload.headers["Location"]).status_code == 409
    api.compute(small_job())
    assert api.poll(job)["status"] == "running"

    held = stored(api)
    assert api.post(job["links"]["cancel"]).json()["status"] == "cancelled"
    assert not service.store.exists(*chunks)
    assert stored(api) < held - 100_000
    assert api.delete(upload.headers["Location"]).status_code == 204


def test_one_worker_killed_half_way_gives_what_two_give(api, tmp_path):
    request, settings = in_chunks(3), {"workers": 1, "quick_workers": 1, "lease_seconds": 2}
    on_two = api.submit(request, "portfolio")
    with stack.Role("serve", data_dir=tmp_path, **settings) as role:
        role.store = stack.Connection(f"unix://{tmp_path}/store/socket").redis
        job = role.api.submit(request, "portfolio")
        chunks = chunks_of(role, job)
        until(lambda: role.store.hget(chunks[1], "status") == b"running", 180)
        worker = role.child("long@")
        for process in [*worker.children(), worker]:
            process.kill()
        result = role.api.result(job)
        # Three chunks, and again only the one that was in hand.
        assert role.logged().count("chunk started") in (3, 4)
        assert role.api.poll(job)["attempts"] == 1
        assert not role.store.exists(*chunks)
        role.api.delete(job["links"]["self"])
        assert stored(role.api) == 0
    assert figures(result) == figures(api.result(on_two))


def test_a_chunk_gives_way_to_a_waiting_job_and_is_computed_again(service, api):
    request = example("portfolio", meters=[made_up(40)], cases=[], sites=[])
    request["tariffs"] = [request["tariffs"][0] | {"demand_charge_per_kw": 10}]
    job = api.submit(request, "portfolio")
    chunks = chunks_of(service, job)

    def gave_way():
        single = api.submit(small_job())
        service.store.zadd("ww:waiting:long:1", {single["id"]: -1000}, xx=True, incr=True)
        api.result(single)
        assert api.poll(job)["status"] == "running"
        return any(service.store.hget(chunk, "gave_way") for chunk in chunks)

    until(gave_way)
    names = [site["name"] for site in api.result(job)["sites"]]
    assert names == [f"home-{number:02}" for number in range(1, 41)]


def test_tiny_cases_travel_together_and_each_stays_a_job(service, api):
    rates = [0.03 + step / 2000 for step in range(80)]
    vary = [{"name": "rate", "paths": ["/discount_rate"], "values": rates}]
    before = service.logged().count("chunk started")
    result = api.compute({"kind": "chp-investment", "request": CHP, "vary": vary}, "sweep")
    assert service.logged().count("chunk started") - before == 16
    case = api.get(f"/v1/jobs/{result['cases'][41]['job_id']}").json()
    assert (case["status"], case["attempts"], case["progress"]) == ("succeeded", 1, 1)
    alone = api.compute(CHP | {"discount_rate": rates[41]}, "chp-investment")
    assert figures(api.result(case)) == figures(alone)


def test_the_cases_of_a_lost_chunk_go_on_alone(service, api):
    vary = [{"name": "rate", "paths": ["/discount_rate"], "values": [0.05] * 300}]
    job = api.submit({"kind": "chp-investment", "request": CHP, "vary": vary}, "sweep")
    lose_last = """
        local chunk = string.sub(redis.call('HGET', KEYS[1], 'chunks') or '', -32)
        if redis.call('ZREM', 'ww:waiting:quick:2', chunk) == 0 then return false end
        redis.call('HSET', 'ww:job:' .. chunk, 'lease', 'gone/0')
        return redis.call('ZADD', 'ww:leases', 1, chunk)"""
    until(lambda: service.store.eval(lose_last, 1, f"ww:job:{job['id']}"), pause=0.002)
    assert [case["status"] for case in api.result(job)["cases"]] == ["succeeded"] * 300


def test_a_long_case_travels_alone():
    seconds = [0.01] * 100 + [5] + [0.1] * 99
    found = list(runs(seconds))
    assert [place for run in found for place in run] == list(range(200))
    assert range(100, 101) in found
    assert (len(found[0]), len(found[-2])) == (12, 2)
