"""Use an installed service at `WATTWORTH_URL` in the ways that the examples do not."""

import io
import os
import zipfile
from importlib.metadata import files

import httpx

from wattworth.client import Client
from wattworth.schemas.kinds import KINDS

names = {path.parts[0].partition("-")[0] for path in files("wattworth")}
assert names == {"..", "wattworth"}, names  # The first is the command's.

url = os.environ["WATTWORTH_URL"]
with Client(url) as client, httpx.Client(base_url=url, trust_env=False, timeout=60) as http:

    def compute(kind, **changes):
        return client.result(client.wait(client.submit(kind, KINDS[kind].example() | changes)))

    for page in ("/docs", "/openapi.json", "/readyz", "/metrics", "/v1/jobs"):
        http.get(page).raise_for_status()
    assert http.post("/v1/jobs/dispatch", json={"prices": 1}).status_code == 422

    rows = [f"2024-01-01 {hour:02}:00,{20 + 3 * hour}" for hour in range(24)]
    table = "\n".join(["Zeit,Börsenpreis", *rows]).encode("cp1252")
    options = {"unit": "per_mwh", "timezone": "Europe/Berlin"}
    upload = client.upload(table, **options)
    assert (upload.count, upload.mean) == (24, 54.5), upload
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as members:
        members.writestr("prices.csv", table)
    form = http.post("/v1/series", params=options, files={"file": archive.getvalue()})
    assert form.raise_for_status().json()["mean"] == 54.5, form.text
    compute("dispatch", prices={"series_id": upload.series_id})
    print("upload: read and dispatched")

    # Two days, because a year keeps the solver busy for minutes.
    whole = KINDS["hybrid-sizing"].example()
    prices, output = (
        series | {"values": series["values"][:48]}
        for series in (whole["prices"], whole["pv"]["output"])
    )
    sized = compute(
        "hybrid-sizing",
        method="milp",
        prices=prices,
        pv=whole["pv"] | {"output": output},
        technologies=["VRB"],
        time_limit_seconds=60,
    )
    assert sized.candidates[0].status == "optimal", sized.candidates
    print("hybrid-sizing: solved as a MILP")
