"""`/docs`, and the OpenAPI document behind it."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, visit
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.series.synthetic import NOTICE

UNIT = re.compile(
    r"money|\b[km]wh?\b|\byears?\b|hours|minutes|seconds|share|fraction|number of|degrees|metres"
    r"|\bunits?\b|multiple|factors? |from −?\d|how (many|often)|cycles|bytes|status|random numbers",
    re.IGNORECASE,
)


def execute(page, operation, **parameters):
    """Fill in a route's form, execute it, and return the answer that the page shows."""
    block = page.locator(f"[id$='-{operation}'].opblock")
    block.locator(".opblock-summary-control").click()
    for name, value in parameters.items():
        block.locator(f"tr[data-param-name='{name}'] input").fill(value)
    block.get_by_role("button", name="Execute").click()
    answer = block.locator(".live-responses-table .highlight-code pre").first
    expect(answer).to_be_visible(timeout=60_000)
    return json.loads(answer.text_content())


def test_the_largest_example_runs_from_the_docs_with_no_internet(service):
    with chromium() as browser, visit(browser, service.url, "/") as page:
        assert page.url == f"{service.url}/docs"
        job = execute(page, "submit_site_plan", Prefer="wait=50")
        assert job["status"] == "succeeded"
        assert execute(page, "get_result", id=job["id"]) == service.api.result(job)


def test_no_example_on_the_page_is_long(service):
    with chromium() as browser, visit(browser, service.url, "/docs") as page:
        expect(page.locator(".opblock").first).to_be_visible()
        lines = {}
        # Each kind's route takes seconds to draw. They differ only in the request's example, which
        # the next test measures for all of them.
        others = ".opblock:not([id*='-submit_'], [id*='-check_'])"
        for block in page.locator(f"{others}, .opblock[id$='-submit_site_plan']").all():
            block.locator(".opblock-summary-control").click()
            expect(block.locator(".responses-table")).to_be_visible()
            shown = block.locator("textarea, pre").evaluate_all(
                "all => all.map(each => each.value ?? each.textContent)"
            )
            lines[block.get_attribute("id")] = max((t.count("\n") for t in shown), default=0)
            block.locator(".opblock-summary-control").click()
    assert lines["operations-submit-submit_site_plan"] > 50
    assert max(lines.values()) < 400, lines


@pytest.mark.parametrize("name", KINDS)
def test_an_example_runs_as_shown_and_owns_up_to_synthetic_series(api, name):
    body = api.get("/openapi.json").json()["paths"][f"/v1/jobs/{name}"]["post"]["requestBody"]
    shown, kind = body["content"]["application/json"]["example"], KINDS[name]
    assert json.dumps(shown, indent=2).count("\n") < 400
    job = api.submit(shown, name)
    result = kind.result.model_validate(api.result(job))
    assert (NOTICE in result.warnings) == ('"example"' in json.dumps(shown))
    if shown != kind.example():
        written_out = kind.result.model_validate(api.compute(kind.example(), name))
        assert result.metrics() == written_out.metrics()
        assert "synthetic series" in api.get(job["links"]["report"]).text


def is_numeric(schema):
    inner = [*schema.get("anyOf", []), *([schema["items"]] if "items" in schema else [])]
    return schema.get("type") in ("number", "integer") or any(map(is_numeric, inner))


def test_every_field_is_described_and_every_number_has_a_unit(api):
    lacking = []
    for model, schema in api.get("/openapi.json").json()["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            words = field.get("description", "")
            if not words or (is_numeric(field) and not UNIT.search(words)):
                lacking.append(f"{model}.{name}: {words}")
    assert not lacking, "\n".join(lacking)
