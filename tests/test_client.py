"""Our own client, and one generated from the OpenAPI document."""

import json
import os
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import httpx
import pytest

from tests.stack import example, long_job, small_job
from wattworth.client import Client, ServiceError
from wattworth.schemas.dispatch import DispatchResult
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.staged_investment import StagedInvestmentRequest

SPEC = Path(__file__).parents[1] / "openapi/openapi.json"


@pytest.fixture
def client(service):
    with Client(service.url) as opened:
        yield opened


def test_a_job_from_upload_to_removal(client, tmp_path):
    (tmp_path / "prices.csv").write_text("2023-01-01T00:00Z,10\n2023-01-01T01:00Z,110")
    prices = client.upload(tmp_path / "prices.csv", unit="per_mwh")
    storage = {"charge_mw": 1, "discharge_mw": 1, "energy_mwh": 2}
    storage |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    request = {"prices": {"series_id": prices.series_id}, "storage": storage}
    job = client.wait(client.submit("dispatch", request))
    assert client.result(job, DispatchResult).revenue == pytest.approx(100)
    assert client.table(job, "monthly").splitlines()[1].startswith("2023-01,100.0,")
    assert client.report(job).startswith("<!doctype html>")
    assert client.job(job.id) == job
    assert client.check("dispatch", request).estimated_seconds < 1
    assert job in client.jobs(kind="dispatch", created_after=job.created_at - timedelta(seconds=1))
    assert prices.series_id in [each.series_id for each in client.series()]
    assert client.usage().stored_bytes > 0
    assert client.callback_secrets() == client.callback_secrets() != []
    client.delete_series(prices.series_id)
    client.delete(job)
    client.delete(job)
    with pytest.raises(ServiceError, match="no such job"):
        client.job(job.id)


def test_progress_is_passed_on_until_the_timeout(client):
    job, seen = client.submit("staged-investment", long_job()), []
    with pytest.raises(TimeoutError):
        client.wait(job, seen.append, timeout=1.5)
    assert {each.id for each in seen} == {job.id}
    assert client.cancel(job).status == "cancelled"


def test_an_answer_lost_on_its_way_back_makes_no_second_job(client, api, monkeypatch):
    send, lost = httpx.HTTPTransport.handle_request, []

    def lose_the_first(transport, request):
        response = send(transport, request)
        if not lost:
            lost.append(response.read())
            raise httpx.ReadError("cut off")
        return response

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_the_first)
    request = StagedInvestmentRequest.model_validate(small_job(label="sent twice"))
    job = client.submit("staged-investment", request)
    listed = [
        each["id"] for each in api.get("/v1/jobs").json()["jobs"] if each["label"] == job.label
    ]
    assert listed == [job.id] == [json.loads(lost[0])["id"]]


def test_a_refusal_names_its_field(client):
    with pytest.raises(ServiceError) as caught:
        client.submit("staged-investment", small_job(discount_rate=5))
    assert [fault.pointer for fault in caught.value.problem.errors] == ["/discount_rate"]


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder, scripts = tmp_path_factory.mktemp("client"), Path(sys.executable).parent
    command = [scripts / "openapi-python-client", "generate", "--path", SPEC, "--meta", "none"]
    done = subprocess.run(
        [*command, "--fail-on-warning", "--output-path", folder / "generated"],
        env=os.environ | {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_client_submits_a_job_and_reads_its_typed_result(
    service, generated, monkeypatch, kind
):
    monkeypatch.syspath_prepend(generated)
    from generated import Client as Generated
    from generated import models
    from generated.api.jobs import get_job
    from generated.api.results import get_result

    submit = __import__(f"generated.api.submit.submit_{kind.replace('-', '_')}", fromlist=["sync"])
    request = getattr(models, KINDS[kind].request.__name__).from_dict(example(kind))
    with Generated(service.url, httpx_args={"trust_env": False}) as client:
        job = submit.sync(client=client, body=request)
        job = get_job.sync(job.id, client=client, prefer="wait=60")
        result = get_result.sync(job.id, client=client)
    assert type(result) is getattr(models, KINDS[kind].result.__name__)
    assert result.summary == service.api.result(job.to_dict())["summary"]
    assert result.additional_properties == {}
