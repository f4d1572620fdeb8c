"""Save a store in the current format: `python -m tests.stores.save`.

Run this before each new format's release. A saved store is never changed after its release.
"""

import hashlib
import json
import shutil
import tempfile
from pathlib import Path

from tests.portfolios import in_chunks, quick
from tests.stack import Role, example, long_job, small_job, until
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.series import synthetic
from wattworth.workers.connection import Connection
from wattworth.workers.records import FORMAT

KEY = "saved-store"
NAME = "planning"
"""The caller that has KEY, from format 2 on."""
PRICES = "\n".join(f"2023-01-01T{hour:02}:00Z,{hour * 7 % 24}" for hour in range(24))
METERS = "time,a,b\n" + "\n".join(f"{1_672_531_200 + 3600 * n},{n % 3},1" for n in range(8760))


def digest(response):
    return hashlib.sha256(response.raise_for_status().content).hexdigest()


def requests(series, meters):
    hybrid = example("hybrid-sizing", prices=synthetic.retail_prices(2))
    hybrid["pv"]["output"] = synthetic.pv_output(6, 2)
    small = {
        "staged-investment": small_job(),
        "dispatch": example("dispatch", prices=series),
        "hybrid-sizing": hybrid,
        "site-plan": example("site-plan", paths=2000),
        "portfolio": quick({"meter_set_id": meters["meter_set_id"]}),
        "sweep": example("sweep", request=small_job(), vary=example("sweep")["vary"][:1]),
    }
    return {
        kind: (small.get(kind) or example(kind))
        | {"label": f"saved {kind}", "metadata": {"store": "saved", "model": kind}}
        for kind in KINDS
    }


def main():
    folder = Path(__file__).with_name(f"format-{FORMAT}")
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"retention_days": 36_500, "workers": 1, "drain_seconds": 0}
        with Role("serve", data_dir=scratch, callers=f"{NAME}:{KEY}", **settings) as role:
            api, store = role.api, Connection(f"unix://{scratch}/store/socket").redis
            api.headers["Authorization"] = f"Bearer {KEY}"
            series = api.upload(PRICES, unit="per_mwh")
            meters = api.post("/v1/meter-sets?unit=kwh", content=METERS).raise_for_status().json()
            bodies = requests(series, meters)
            jobs = [api.ended(api.submit(body, kind)) for kind, body in bodies.items()]
            links = [job["links"][name] for job in jobs for name in ("request", "result")]
            half_done = api.submit(in_chunks(3), "portfolio")
            until(lambda: store.hget(f"ww:job:{half_done['id']}", "pending") == b"2", pause=0.002)
            running = api.started(api.submit(long_job()))
            queued = api.submit(small_job(), **{"Idempotency-Key": "queued"})
            contents = {"jobs": jobs, "digests": {link: digest(api.get(link)) for link in links}}
            contents["series"] = api.get(f"/v1/series/{series['series_id']}").json()
            contents["meter_set"] = api.get(f"/v1/meter-sets/{meters['meter_set_id']}").json()
            contents |= {"running": running, "queued": queued, "half_done": api.poll(half_done)}
            assert contents["half_done"]["status"] == "running"
            store.bgrewriteaof()
            until(lambda: not store.info()["aof_rewrite_in_progress"])
            role.kill_everything()
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(f"{scratch}/store/appendonlydir", folder / "store/appendonlydir")
    (folder / "contents.json").write_text(json.dumps(contents, indent=1) + "\n")


if __name__ == "__main__":
    main()
