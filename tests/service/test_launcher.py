"""Starting and stopping the service."""

import signal
import subprocess
import sys

import pytest

from tests import stack
from tests.stack import Role, command, running, small_job, until


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_serve_leaves_no_process_behind_and_keeps_its_jobs(tmp_path, how):
    folder = tmp_path / ("a folder with a long name " * 5)
    with Role("serve", "--data-dir", folder, "--workers", 1) as first:
        job = first.api.submit(small_job())
        result = first.api.result(job)
        family = first.family()
        assert first.stop(how) == (0 if how == signal.SIGINT else -how)
    until(lambda: not running(family), 10)
    with Role("serve", "--data-dir", folder, "--workers", 1) as second:
        assert second.api.result(job) == result


def test_separate_roles_share_an_outside_store():
    with stack.redis_server() as url, Role("api", redis_url=url) as front:
        assert front.api.get("/healthz").status_code == 200
        assert front.api.get("/readyz").json()["code"] == "no_worker"
        job = front.api.submit(small_job())
        with Role("worker", "--workers", 1, redis_url=url):
            assert front.api.result(job)["value"] > 0
            until(lambda: front.api.get("/readyz").status_code == 200)
        assert front.api.get("/readyz").status_code == 503


def test_serve_uses_an_outside_store_when_given_one(tmp_path):
    with (
        stack.redis_server() as url,
        Role("serve", redis_url=url, data_dir=tmp_path / "unused", workers=1) as role,
    ):
        assert role.api.compute(small_job())["value"] > 0
    assert not (tmp_path / "unused").exists()


def test_a_second_serve_on_the_same_folder_is_refused(service):
    refused = command("serve", "--port", 0, "--data-dir", service.data_dir)
    assert refused.returncode == 1
    assert "Another `wattworth serve` is using the data folder" in refused.stderr
    assert service.api.get("/readyz").status_code == 200


def test_a_port_in_use_is_reported(service, tmp_path):
    refused = command("serve", "--port", service.api.base_url.port, "--data-dir", tmp_path)
    assert refused.returncode == 1
    assert "Cannot listen on 127.0.0.1" in refused.stderr


@pytest.mark.parametrize("role", ["api", "worker"])
def test_a_single_role_needs_a_store(role):
    assert "Set WATTWORTH_REDIS_URL" in command(role).stderr


def test_a_bad_setting_is_named_without_its_value():
    refused = command("api", redis_url="http://:hunter2@localhost")
    assert "WATTWORTH_REDIS_URL" in refused.stderr
    assert "hunter2" not in refused.stderr


def test_the_api_never_imports_numba():
    code = (
        "import sys; from wattworth.service.http import app;"
        "from wattworth.settings import Settings;"
        "app.create_app(Settings()).openapi(); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
