"""The service where operators put it: other systems, read-only disks, proxies and browsers."""

import json
import os
import re
import select
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
from pydantic import ValidationError

from tests import stack
from tests.stack import Api, Role, example, until
from wattworth import caches
from wattworth.settings import Settings

KEY, TOOL, QUICK = "k" * 32, "https://plan.example.com", "buffer-sizing"
ROOT = Path(__file__).parents[2]
PREFLIGHT = {
    "Access-Control-Request-Method": "POST",
    "Access-Control-Request-Headers": "authorization,prefer",
}
SPAWN = """from billiard import context
context._default_context._default_context = context._concrete_contexts["spawn"]
"""


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """A service that spawns its processes as on macOS, behind a prefix and open to one site."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(SPAWN)
    settings = {"root_path": "/energy/", "cors_origins": f"{TOOL}:443/", "read_timeout_seconds": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        with stack.service(workers=1, quick_workers=1, api_keys=KEY, **settings) as role:
            patch.undo()
            role.api.headers["Authorization"] = f"Bearer {KEY}"
            yield role


@pytest.fixture(scope="module")
def idle():
    """An API with no keys and no worker, so that its jobs stay queued."""
    with (
        stack.redis_server() as url,
        Role("api", redis_url=url, cors_origins=TOOL, read_timeout_seconds=1) as role,
    ):
        role.store_url = url
        yield role


def connect(role, sent=b""):
    connection = socket.create_connection(("127.0.0.1", httpx.URL(role.url).port), timeout=20)
    connection.sendall(sent)
    return connection


def upload_head(size, path="/v1/series"):
    return f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {size}\r\n\r\n".encode()


def test_jobs_run_where_processes_are_spawned(hosted):
    assert hosted.api.compute(example(QUICK), QUICK)["kind"] == QUICK
    assert hosted.api.compute(stack.small_job())["kind"] == "staged-investment"
    for pool in ("quick@", "long@"):
        assert any("spawn_main" in " ".join(p.cmdline()) for p in hosted.child(pool).children())
    until(lambda: '"message": "job succeeded"' in hosted.logged(), 5)


@pytest.mark.parametrize("kept", ["", "/energy"], ids=["stripped", "passed on"])
def test_every_link_has_the_prefix(hosted, kept):
    api = hosted.api
    answer = api.post(f"{kept}/v1/jobs/{QUICK}", json=example(QUICK))
    job = api.ended(answer.json())
    path = f"/v1/jobs/{job['id']}"
    assert answer.headers["location"] == f"/energy{path}"
    listed = api.get(f"{kept}/v1/jobs").json()["jobs"][0]
    other = api.submit(stack.long_job())
    cancelled = api.post(f"{kept}/v1/jobs/{other['id']}/cancel").json()
    for each in (answer.json(), job, listed, cancelled, api.get(kept + path).json()):
        assert all(link.startswith("/energy/v1/jobs/") for link in each["links"].values())
    table = api.get(f"{kept}{path}/tables").json()[0]["link"]
    assert table.startswith(f"/energy{path}/tables/")
    assert api.get(table).status_code == 200
    prices = (ROOT / "examples/synthetic-prices.csv").read_bytes()
    series = api.post(f"{kept}/v1/series", content=prices, params={"unit": "per_mwh"})
    assert series.headers["location"] == f"/energy/v1/series/{series.json()['series_id']}"

    assert api.get(kept or "/").headers["location"] == "/energy/docs"
    assert api.get(f"{kept}/v1/jobs/").headers["location"] == f"{hosted.url}/energy/v1/jobs"
    assert api.get(f"{kept}/openapi.json").json()["servers"] == [{"url": "/energy"}]
    parts = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", api.get(f"{kept}/docs").text)
    assert len(parts) == 4
    for part in parts:
        assert part.startswith("/energy/")
        assert api.get(kept + part.removeprefix("/energy")).status_code == 200


def test_keys_are_checked_however_the_path_is_spelt(hosted):
    with Api(hosted.url) as stranger:
        for prefix in ("", "/energy", "/%65nergy"):
            for path in ("/v1/jobs", "/v1/jobs/any", "/v1/series/any"):
                assert stranger.get(prefix + path).status_code == 401
        for prefix in ("/energy/energy", "/energy/", "/energyx"):
            assert stranger.get(f"{prefix}/v1/jobs").status_code == 404


def test_a_listed_site_needs_no_key_to_ask_and_can_read_errors(hosted):
    with Api(hosted.url) as page:
        asked = page.options("/v1/series", headers=PREFLIGHT | {"Origin": TOOL})
        refused = page.get("/v1/jobs", headers={"Origin": TOOL})
        other = page.options("/v1/series", headers=PREFLIGHT | {"Origin": f"{TOOL}.test"})
    assert (asked.status_code, refused.status_code, other.status_code) == (200, 401, 403)
    assert asked.headers["access-control-allow-headers"] == "authorization,prefer"
    assert "DELETE" in asked.headers["access-control-allow-methods"]
    for answer in (asked, refused):
        assert answer.headers["access-control-allow-origin"] == TOOL
    assert "access-control-allow-origin" not in other.headers
    assert other.headers["vary"] == "Origin"


def test_without_keys_only_listed_sites_get_in_and_they_see_our_headers(idle):
    headers = {"Origin": TOOL, "Idempotency-Key": "once", "Prefer": "wait=1"}
    idle.api.submit(example(QUICK), QUICK, **{"Idempotency-Key": "once"})
    answer = idle.api.post(f"/v1/jobs/{QUICK}", json=example(QUICK), headers=headers)
    exposed = answer.headers["access-control-expose-headers"].lower().split(", ")
    ours = {"location", "retry-after", "preference-applied", "idempotent-replayed", "x-request-id"}
    assert ours <= set(answer.headers) & set(exposed)
    for origin in ("null", "http://plan.example.com", f"{TOOL}:8443", f"{TOOL}.test"):
        assert idle.api.get("/v1/jobs", headers={"Origin": origin}).status_code == 403


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("cors_origins", v) for v in ("a.test", f"{TOOL}/app", "https://*.a.test", "null", "*")),
        *(("root_path", v) for v in ("energy", "//a.test", "/a b", "/a/../b", "/a?b", "/v1")),
        ("read_timeout_seconds", "inf"),
    ],
)
def test_malformed_settings_are_refused(name, value):
    with pytest.raises(ValidationError, match=name):
        Settings(**{name: value})


def test_a_malformed_origin_stops_the_start(tmp_path):
    done = stack.command("serve", cors_origins="a.test", data_dir=tmp_path, port=0)
    assert done.returncode == 1
    assert "WATTWORTH_CORS_ORIGINS: 'a.test' is not an origin" in done.stderr


def test_slow_senders_are_cut_off_and_held_waits_are_not(idle):
    def until_closed(sent, drip):
        heard, started = b"", time.monotonic()
        with connect(idle, sent) as connection:
            while time.monotonic() - started < 6:
                try:
                    if not select.select([connection], [], [], 0.2)[0]:
                        connection.sendall(drip)
                    elif more := connection.recv(2**16):
                        heard += more
                    else:
                        return heard[9:12]
                except ConnectionError:
                    return heard[9:12]
        return "still open"

    def steadily():
        content = (ROOT / "examples/synthetic-prices.csv").read_bytes()
        for start in range(0, len(content), step := len(content) // 8):
            time.sleep(0.25)
            yield content[start : start + step]

    part, whole = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nX: ", b"x\r\n\r\n"
    cases = {
        (b"", b""): b"",
        (part, b""): b"",
        (part, b"x"): b"",
        (part + whole + part, b""): b"200",
        (part + whole, b"\r\n"): b"200",
        (upload_head(10**7) + bytes(10**6), b""): b"408",
        (upload_head(10**7) + bytes(10**6), b"x"): b"408",
        (upload_head(10**7, "/nowhere"), b""): b"404",
        (upload_head(10**7, "/nowhere"), b"x"): b"404",
    }
    with ThreadPoolExecutor(12) as pool:
        steady = pool.submit(idle.api.upload, steadily(), unit="per_mwh")
        outcomes = [pool.submit(until_closed, *case) for case in cases]
        started = time.monotonic()
        assert idle.api.submit(example(QUICK), QUICK, Prefer="wait=2")["status"] == "queued"
        assert time.monotonic() - started >= 2
        assert [outcome.result() for outcome in outcomes] == list(cases.values())
        assert steady.result()["series_id"]


def test_sigterm_answers_every_call_in_hand(idle):
    with Role("api", redis_url=idle.store_url) as role, ThreadPoolExecutor() as pool:
        job = role.api.submit(example(QUICK), QUICK)
        head = f"GET {job['links']['self']} HTTP/1.1\r\nHost: localhost\r\nPrefer: wait=30\r\n\r\n"
        with connect(role, head.encode()) as poll, connect(role, upload_head(100)) as upload:
            held = pool.submit(role.api.submit, example(QUICK), QUICK, Prefer="wait=30")
            until(lambda: role.logged().count("job accepted") == 2)
            role.stop()
            polled, cut = (each.makefile("rb").read() for each in (poll, upload))
        assert idle.api.poll(held.result())["status"] == "queued"
    assert polled.startswith(b"HTTP/1.1 200")
    assert json.loads(polled.partition(b"\r\n\r\n")[2]) == job
    assert cut.startswith(b"HTTP/1.1 503")
    assert b"application/problem+json" in cut


def test_a_read_only_install_runs_with_a_cache_elsewhere(tmp_path, monkeypatch):
    package, blocked = tmp_path / "site/wattworth", tmp_path / "a-file"
    shutil.copytree(ROOT / "wattworth", package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file is.
    blocked.touch()
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(blocked / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    monkeypatch.chdir(package.parent)
    with stack.service(workers=1, quick_workers=1) as role:
        job = role.api.ended(role.api.submit(example(QUICK), QUICK))
        assert role.api.get(job["links"]["report"]).status_code == 200
    cache = tmp_path / f"wattworth-cache-{os.getuid()}"
    assert list(cache.glob("matplotlib/fontlist*"))

    (package / "twice.py").write_text(
        "from wattworth.valuation.engines.compiled import kernel\n"
        "assert kernel(lambda x: 2 * x)(21) == 42\n"
    )
    for mode, files in ((0o777, 0), (0o700, 1)):
        cache.chmod(mode)
        subprocess.run([sys.executable, "-m", "wattworth.twice"], check=True)
        assert len(list(cache.rglob("twice*.nbi"))) == files


def test_no_cache_is_kept_where_others_could_swap_it(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "other").mkdir(0o700)
    (link := tmp_path / f"wattworth-cache-{os.getuid()}").symlink_to(tmp_path / "other")
    assert caches.private_folder("numba") is None
    link.unlink()
    tmp_path.chmod(0o777)
    assert caches.private_folder("numba") is None
    tmp_path.chmod(0o1777)
    assert caches.private_folder("numba") == link / "numba"


def test_the_manual_has_every_setting():
    manual = (ROOT / "docs/operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
