"""`wattworth run` and `wattworth example`."""

import json
import subprocess

import psutil
import pytest

from tests.stack import COMMAND, command, environment, long_job, running, small_job, until


def test_the_example_runs_on_an_embedded_stack_that_is_cleared_away(tmp_path):
    (tmp_path / "scratch").mkdir()
    request = tmp_path / "request.json"
    request.write_text(command("example", "staged-investment").stdout)
    run = psutil.Popen(
        [*COMMAND, "run", "staged-investment", request],
        env=environment() | {"TMPDIR": str(tmp_path / "scratch")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    family = until(lambda: len(found := run.children(recursive=True)) >= 7 and found)
    printed, errors = run.communicate()
    assert (run.returncode, errors) == (0, "")
    assert printed.startswith("Wait")
    assert "Pmax+Bmin" in printed
    assert not running(family)
    assert not list((tmp_path / "scratch").iterdir())


def test_json_from_a_running_service(service):
    arguments = "run", "staged-investment", "-", "--url", service.url, "--json"
    printed = json.loads(command(*arguments, text_in=json.dumps(small_job())).stdout)
    assert printed["value"] == service.api.compute(small_job())["value"]


def test_the_report_is_saved_even_if_nobody_reads_what_is_printed(service, tmp_path):
    page = tmp_path / "report.html"
    arguments = "run", "staged-investment", "-", "--url", service.url, "--report", page
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *arguments], env=environment(), **pipes) as run:
        run.stdout.close()
        run.stdin.write(json.dumps(small_job()).encode())
    assert "Pmax+Bmin" in page.read_text()


def test_names_are_printed_as_text(service):
    request = small_job()
    request["states"][0]["name"] = "[/b]\x1b[2J"
    run = command(
        "run", "staged-investment", "-", "--url", service.url, text_in=json.dumps(request)
    )
    assert "[/b]\\x1b[2J" in run.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "Not valid JSON"), (json.dumps(small_job(seed=float("nan"))), "Error: /seed: ")],
    ids=["broken", "invalid"],
)
def test_a_bad_request_is_explained(service, text, message):
    run = command("run", "staged-investment", "-", "--url", service.url, text_in=text)
    assert (run.returncode, run.stdout) == (1, "")
    assert message in run.stderr


def test_a_missing_file_and_an_unknown_kind_are_explained():
    assert "No such file" in command("run", "staged-investment", "missing.json").stderr
    assert "staged-investment" in command("example", "staged").stderr


def test_interrupting_a_run_cancels_its_job(service, tmp_path):
    request = tmp_path / "request.json"
    request.write_text(json.dumps(long_job(label="interrupted")))
    run = subprocess.Popen([*COMMAND, "run", "staged-investment", request, "--url", service.url])
    listed = lambda: service.api.get("/v1/jobs").json()["jobs"]  # noqa: E731
    job = until(lambda: [job for job in listed() if job["label"] == "interrupted"])[0]
    service.api.started(job)
    run.terminate()
    run.wait()
    assert service.api.poll(job)["status"] == "cancelled"


def test_a_request_is_checked_submitted_and_found(service):
    def printed(*arguments, request=None):
        done = command(*arguments, text_in=json.dumps(request), url=service.url)
        assert done.returncode == 0, done.stderr
        return done.stdout

    request = small_job(label="\x1b[2J", finance={"tax_rate": 0.2})
    assert "nothing is deducted" in " ".join(
        printed("check", "staged-investment", "-", request=request).split()
    )
    job = json.loads(
        printed("submit", "staged-investment", "-", "--metadata", "by:a:b", request=request)
    )
    (line,) = printed("jobs", "--metadata", "by:a:b", "--created-after", "2020-01-01").splitlines()
    assert line.startswith(job["id"])
    assert line.endswith(r"\x1b[2J")
    assert json.loads(printed("usage"))["stored_bytes"] > 0
