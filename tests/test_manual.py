"""The README's commands, and every code sample and link in the manual."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.stack import environment, example, running, until
from wattworth.service.launcher.roles import READY

ROOT = Path(__file__).parents[1]
README, PAGES = ROOT / "README.md", sorted(ROOT.glob("docs/*.md"))


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(command, code, origin, folder, **settings):
    """Run a sample where a reader would have the same things at hand."""
    for name, path in (("examples", ROOT / "examples"), (".venv", sys.prefix)):
        with contextlib.suppress(FileExistsError):
            (folder / name).symlink_to(path)
    (folder / "prices.csv").write_text((ROOT / "examples/synthetic-prices.csv").read_text())
    (folder / ".curlrc").write_text('fail\nnoproxy = "*"\n')
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*command, code.replace("http://127.0.0.1:8000", origin)],
        cwd=folder,
        env=environment(**settings) | {"PATH": path, "CURL_HOME": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


SHELL, PYTHON = ["bash", "-eo", "pipefail", "-c"], [sys.executable, "-c"]


def test_the_readmes_first_commands():
    demo, test = (line.partition("#")[0].split() for line in samples(README, "sh")[0].splitlines())
    printed = subprocess.check_output(demo, cwd=ROOT, env=environment(), text=True)
    assert re.search(r"waiting adds 1,86\d USD, for 8,08", " ".join(printed.split()))
    assert "pytest" in subprocess.check_output([*test, "--dry-run"], cwd=ROOT, text=True)
    assert " ".join(test) in (ROOT / ".ci/run").read_text().splitlines()


def test_the_readmes_calls_to_make_serve(tmp_path):
    settings = environment(port=0, data_dir=tmp_path / "data")
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with psutil.Popen(["make", "serve"], cwd=ROOT, env=settings, **options) as make:
        try:
            url = next(line for line in make.stdout if line.startswith(READY)).split()[-1]
            alone, calls = samples(README, "sh")[1:]
            assert '"baseline_bill":' in run(SHELL, calls, url, tmp_path)
        finally:
            family = make.children(recursive=True)
            os.killpg(make.pid, signal.SIGINT)
    until(lambda: not running(family))
    printed = " ".join(run(SHELL, alone, url, tmp_path).split())
    assert "Today's bill" in printed
    assert "most often to reach 4 kW PV + 6.3 kWh battery" in printed
    assert "<svg" in (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize(
    ("command", "code"),
    [
        pytest.param(command, code, id=f"{page.stem}-{language}")
        for page in PAGES
        for language, command in (("sh", SHELL), ("python", PYTHON))
        for code in samples(page, language)
    ],
)
def test_a_sample_runs(service, tmp_path, command, code):
    assert run(command, code, service.url, tmp_path, url=service.url).strip()


def test_the_json_samples_are_what_the_service_takes_and_gives(api):
    factors, parts = map(json.loads, samples(ROOT / "docs/staged-investment.md", "json"))
    request = factors | parts | {"discount_rate": 0.07, "decision_years": 5, "horizon_years": 30}
    assert api.compute(request)["value"] > 0
    (problem,) = map(json.loads, samples(ROOT / "docs/integration.md", "json"))
    answer = api.post("/v1/jobs/staged-investment", json=request | {"discount_rte": 0})
    assert answer.json() == problem
    (typed,) = map(json.loads, samples(ROOT / "docs/tariffs.md", "json"))
    assert api.compute(example("bill", tariffs=[typed | {"name": "a"}]), "bill")["annual_bill"] > 0
    (part,) = samples(ROOT / "docs/dispatch.md", "json")
    (product,) = json.loads(f"{{{part}}}")["reserves"]
    plant = example("dispatch")
    plant["reserves"] = [product | {"prices": plant["prices"] | {"scale": 0.2}}]
    assert api.compute(plant, "dispatch")["revenue_by_product"]["fcr"] > 0
    assert sum(len(samples(page, "json")) for page in PAGES) == 5


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], anchor
