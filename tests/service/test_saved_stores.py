"""What any release stored opens whole in this one."""

import json
import shutil
from pathlib import Path

import pytest

from tests.portfolios import quick
from tests.stack import Api, Role, example, small_job, until
from tests.stores.save import KEY, NAME, digest
from wattworth.schemas.kinds import KINDS
from wattworth.workers.records import FORMAT


def holds(found, saved):
    """Later releases may add fields."""
    if isinstance(saved, dict):
        return all(holds(found[name], value) for name, value in saved.items())
    return found == saved


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_saved_store_opens_and_its_unfinished_jobs_run(version, tmp_path):
    folder = Path(__file__).parents[1] / "stores" / f"format-{version}"
    saved = json.loads((folder / "contents.json").read_text())
    shutil.copytree(folder / "store", tmp_path / "store")
    keys = {"api_keys": KEY} if version == 1 else {"callers": f"{NAME}:{KEY}"}
    with (
        Role("serve", data_dir=tmp_path, workers=2, **keys) as role,
        Api(role.url, KEY) as api,
    ):
        assert {link: digest(api.get(link)) for link in saved["digests"]} == saved["digests"]
        for job in saved["jobs"]:
            assert holds(api.poll(job), job)
            assert KINDS[job["kind"]].result.model_validate(api.result(job)).summary
            pairs = [f"{key}:{value}" for key, value in job.get("metadata", {}).items()]
            wanted = {"kind": job["kind"], "status": "succeeded", "metadata": pairs}
            assert api.poll(job) in api.get("/v1/jobs", params=wanted).json()["jobs"]

        series_id = saved["series"]["series_id"]
        assert holds(api.get(f"/v1/series/{series_id}").json(), saved["series"])
        assert holds(api.get("/v1/series").json()["series"][0], saved["series"])
        again = api.compute(example("dispatch", prices={"series_id": series_id}), "dispatch")
        earlier = next(api.result(job) for job in saved["jobs"] if job["kind"] == "dispatch")
        assert again["revenue"] == pytest.approx(earlier["revenue"])

        assert (
            api.submit(small_job(), **{"Idempotency-Key": "queued"})["id"] == saved["queued"]["id"]
        )
        assert api.result(saved["queued"])["value"] > 0
        until(lambda: api.poll(saved["running"])["attempts"] == 2)
        api.delete(saved["running"]["links"]["self"])
        if version >= 2:
            meters, job = saved["meter_set"], saved["half_done"]
            assert holds(api.get(f"/v1/meter-sets/{meters['meter_set_id']}").json(), meters)
            valued = api.compute(quick({"meter_set_id": meters["meter_set_id"]}), "portfolio")
            assert [site["annual_kwh"] for site in valued["sites"]] == [8760, 8760]
            count = api.get(job["links"]["request"]).json()["meters"][0]["count"]
            assert len({site["name"] for site in api.result(job)["sites"]}) == count


def test_a_sweep_that_format_1_left_half_done_ends(tmp_path):
    """Its base and 24 cases were sent one by one, and 11 had ended when everything was killed."""
    folder = Path(__file__).parents[1] / "stores" / "format-1-sweep"
    job = json.loads((folder / "contents.json").read_text())["running"]
    shutil.copytree(folder / "store", tmp_path / "store")
    with Role("serve", data_dir=tmp_path, workers=1) as role:
        found = role.api.result(job)["cases"]
        again = role.api.compute(role.api.get(job["links"]["request"]).json(), "sweep")["cases"]
    assert [case["status"] for case in found] == ["succeeded"] * 24
    for case, fresh in zip(found, again, strict=True):
        assert {name: fresh["metrics"][name] for name in case["metrics"]} == pytest.approx(
            case["metrics"]
        )


def test_a_record_from_a_later_release_is_not_misread(service, api):
    job = api.ended(api.submit(example("buffer-sizing"), "buffer-sizing"))
    service.store.hset(f"ww:job:{job['id']}", "format", FORMAT + 1)
    answer = api.get(job["links"]["result"])
    api.delete(job["links"]["self"])
    assert (answer.status_code, answer.json()["code"]) == (503, "unknown_format")
