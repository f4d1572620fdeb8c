"""The compose file's own commands and environment, run as plain processes on loopback."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.stack import Api, environment, free_port, small_job, until
from wattworth.service.launcher.children import spawn
from wattworth.settings import Settings

COMPOSE = (Path(__file__).parents[2] / "docker-compose.yml").read_text()
PATH = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def composed(text=COMPOSE, **given):
    """Read the services as compose would, with these variables set."""
    given = {"REDIS_PASSWORD": "pw", "WATTWORTH_API_KEYS": "key"} | given

    def value(found):
        return given[found[1]] if found[2] is None else given.get(found[1], found[2])

    services = yaml.safe_load(text)["services"]
    filled = re.sub(r"\$\{(\w+)(?::-([^}]*)|[^}]*)\}", value, json.dumps(services))
    return json.loads(filled)


def on_loopback(store_port, api_port):
    """Return the services with this machine's ports in place of their network."""
    text = COMPOSE.replace("8000", str(api_port)).replace("redis:6379", f"127.0.0.1:{store_port}")
    services = composed(text.replace("0.0.0.0", "127.0.0.1"), WATTWORTH_WORKERS="1")
    services["redis"]["command"] += ["--bind", "127.0.0.1", "--port", str(store_port)]
    services["redis"]["healthcheck"]["test"][2:2] = ["-p", str(store_port)]
    return services


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server on the PATH")
def test_the_services_come_up_healthy_and_compute_a_job(tmp_path):
    port = free_port()
    services = on_loopback(free_port(), port)

    def options(name):
        return {"env": environment() | PATH | services[name]["environment"], "cwd": tmp_path}

    def healthy(name):
        check = services[name]["healthcheck"]["test"][1:]
        return subprocess.run(check, capture_output=True, **options(name)).returncode == 0

    with contextlib.ExitStack() as stack:
        for name in ("redis", "api", "worker"):
            assert not healthy(name)
            process = stack.enter_context(spawn(services[name]["command"], **options(name)))
            stack.callback(process.terminate)
            until(lambda name=name: healthy(name), pause=0.5)
        url = f"http://127.0.0.1:{port}"
        assert stack.enter_context(Api(url, "key")).compute(small_job())["value"] > 0
        assert stack.enter_context(Api(url)).get("/v1/jobs").status_code == 401
    assert list(tmp_path.glob("appendonlydir/*.aof"))


def test_the_store_has_a_volume_and_no_published_port():
    store = yaml.safe_load(COMPOSE)["services"]["redis"]
    assert store["volumes"] == ["store:/data"]
    assert "ports" not in store


@pytest.mark.parametrize("role", ["api", "worker"])
def test_the_operators_settings_reach_each_role_that_needs_them(role, monkeypatch):
    secret = "whsec_" + "A" * 32
    services = composed(
        WATTWORTH_CORS_ORIGINS="https://planner.example",
        WATTWORTH_ROOT_PATH="/energy",
        WATTWORTH_CALLBACK_HOSTS="a.example,b.example",
        WATTWORTH_CALLBACK_SECRETS=secret,
    )
    for name, value in services[role]["environment"].items():
        assert name.removeprefix("WATTWORTH_").lower() in Settings.model_fields
        monkeypatch.setenv(name, value)
    settings = Settings()
    assert settings.root_path == "/energy"
    assert settings.callback_hosts == ["a.example", "b.example"]
    assert [each.get_secret_value() for each in settings.callback_secrets] == [secret]
    assert settings.cors_origins == (["https://planner.example"] if role == "api" else [])


def test_the_api_does_not_start_without_a_key(tmp_path):
    api = composed(WATTWORTH_API_KEYS="")["api"]
    env = environment() | PATH | api["environment"]
    env["WATTWORTH_REDIS_URL"] = f"redis://127.0.0.1:{free_port()}"
    ended = subprocess.run(api["command"], env=env, cwd=tmp_path, capture_output=True, timeout=60)
    assert ended.returncode != 0
    assert b"WATTWORTH_API_KEYS" in ended.stderr
