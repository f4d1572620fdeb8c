import json

import pytest

from tests.browser import chromium, visit
from tests.sites import home, series
from tests.stack import command, example, long_job, small_job
from wattworth.schemas.kinds import KINDS
from wattworth.schemas.series import synthetic

MARKUP = "</text></svg><img src=x onerror=alert(1)> $\\frac{$ & <b>日本"
CLIPPED = """() => {
  const page = document.documentElement;
  const found = page.scrollWidth > page.clientWidth ? ["the page"] : [];
  for (const table of document.querySelectorAll(".scrolls"))
    if (table.scrollWidth > table.clientWidth) found.push(table.firstElementChild.textContent);
  for (const text of document.querySelectorAll("svg text")) {
    const own = text.getBoundingClientRect(), all = text.ownerSVGElement.getBoundingClientRect();
    const margins = [own.left - all.left, all.right - own.right, own.top - all.top];
    if (Math.min(...margins, all.bottom - own.bottom) < -1) found.push(text.textContent);
  }
  return found;
}"""
CHARTS = {
    "staged-investment": ["flow between", "investment falls", "Prices at which", "spread of NPV"],
    "site-plan": ["flow between", "Yearly bills", "Prices at which", "Cash flows"],
    "bill": ["Yearly bills", "Month by month"],
    "portfolio": ["Uptake by year", "peak and lowest days", "Revenue", "gains and loses"],
    "site-sizing": ["Yearly bills", "Cash flows", "A week", "Day by day"],
    "storage-investment": ["against waiting", "investment falls"],
    "dispatch": ["A week", "Day by day", "parts of the revenue"],
    "hybrid-sizing": ["A week", "Day by day", "parts of the profit"],
    "chp-investment": ["against the gas price"],
    "buffer-sizing": ["Cost against size"],
    "calibration": ["History and forecast"],
    "sweep": ["matter most"],
}


def marked_up():
    request = small_job(label=MARKUP, currency="<b>$x$")
    request = json.loads(json.dumps(request).replace("electricity", "<i>$_{$"))
    for state in request["states"]:
        state["name"] += MARKUP
    return request


def buffer_sweep(mode, **inputs):
    vary = [{"name": name, "paths": [f"/{name}"], "values": inputs[name]} for name in inputs]
    return {
        "kind": "buffer-sizing",
        "request": example("buffer-sizing"),
        "mode": mode,
        "vary": vary,
    }


def changed(kind, part, **changes):
    return example(kind, **{part: example(kind)[part] | changes})


CERTAIN = {name: {"process": "gbm", "drift": 0, "volatility": 0} for name in small_job()["factors"]}
BERLIN = synthetic.wholesale_prices(400) | {"timezone": "Europe/Berlin"}
DEMAND = {"import_price_per_kwh": 0.2, "demand_charge_per_kw": 5, "fixed_charge_per_month": 9}
UNUSUAL = {
    "markup": ("staged-investment", marked_up()),
    "hindsight": ("staged-investment", small_job(method="clsm")),
    "certain": ("staged-investment", small_job(factors=CERTAIN)),
    "never": ("staged-investment", small_job(bill=small_job()["bill"] | {"annual_kwh": 1})),
    "many sizes": (
        "site-plan",
        home({"sizes_kw": [0, *range(2, 10)]}, {"dispatch": "self_consumption"}, tariff=DEMAND),
    ),
    "two hours": ("dispatch", example("dispatch", prices=series([1, 1], "per_mwh"))),
    "clock changes": ("dispatch", example("dispatch", prices=BERLIN)),
    "no battery": (
        "hybrid-sizing",
        example("hybrid-sizing", prices=series([0.1] * 8760, "per_kwh")),
    ),
    "known growth": (
        "storage-investment",
        changed("storage-investment", "spread_growth", volatility=0) | {"decision_years": 0},
    ),
    "never pays": ("chp-investment", changed("chp-investment", "base_unit", cost=1e12)),
    "no best size": ("buffer-sizing", example("buffer-sizing", holding_cost_ratio=0, size_mwh=1)),
    "reverting": ("calibration", example("calibration", process="mean_reverting")),
    "one input": ("sweep", buffer_sweep("grid", discount_rate=[0.02, 0.05, 0.1])),
    "one case": ("sweep", buffer_sweep("one_at_a_time", label=[MARKUP])),
    "grid": (
        "sweep",
        buffer_sweep(
            "grid", discount_rate=[0.02, 0.05, 0.1], sell_price_ratio=[0.2, 0.5], size_mwh=[1, None]
        ),
    ),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.mark.parametrize("kind", KINDS)
def test_each_examples_report_leads_with_the_answer_and_has_its_charts(service, browser, kind):
    job = service.api.submit(example(kind), kind)
    result = service.api.result(job)
    with visit(browser, service.url, job["links"]["report"]) as page:
        assert page.inner_text("header .recommendation") == result["summary"]
        assert "How sure this is" in page.inner_text("header")
        titles = " ".join(page.locator("figure:has(svg) h2").all_inner_texts())
        assert [words for words in CHARTS[kind] if words not in titles] == []
        assert page.locator("h2").all_inner_texts()[-2:] == ["Assumptions", "Warnings"]
        assert page.locator("#warnings li").all_inner_texts() == result["warnings"]
        assert page.evaluate(CLIPPED) == []


@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_result_has_a_whole_report(service, browser, name):
    kind, request = UNUSUAL[name]
    job = service.api.submit(request, kind)
    summary = service.api.result(job)["summary"]
    with visit(browser, service.url, job["links"]["report"]) as page:
        assert page.text_content(".recommendation") == summary
        assert not {"nan", "inf", "None"} & set(page.text_content("body").split())
        assert page.evaluate(CLIPPED) == []


def test_markup_stays_text(service, browser):
    job = service.api.ended(service.api.submit(marked_up()))
    with visit(browser, service.url, job["links"]["report"]) as page:
        assert (page.inner_text("h1"), page.title()) == (MARKUP, f"{MARKUP} · Wattworth")
        assert page.locator("img, b, i, script").count() == 0
        assert {"<i>$_{$", "NPV (<b>$x$)"} <= set(page.locator("svg text").all_text_contents())


def test_run_saves_a_report_that_describes_the_uploaded_file(service, tmp_path):
    rows = (f"2023-01-01T{hour:02}:00Z,{hour % 2 * 50}" for hour in range(24))
    (tmp_path / "prices.csv").write_text("\n".join(rows))
    request = example("dispatch", prices={"file": "prices.csv", "unit": "per_mwh", "scale": 2})
    (tmp_path / "job.json").write_text(json.dumps(request))
    arguments = "run", "dispatch", tmp_path / "job.json", "--url", service.url, "--report"
    assert command(*arguments, tmp_path / "out.html").returncode == 0
    page = (tmp_path / "out.html").read_text()
    assert "24 values from 2023-01-01T00:00:00Z, every 60 minutes, mean 25 per_mwh" in page
    assert "scale 2" in page
    assert "://" not in page
    assert "cannot write" in command(*arguments, tmp_path / "missing/out.html").stderr


def test_a_job_without_a_result_has_no_report_and_no_tables(api):
    links = api.submit(long_job())["links"]
    api.post(links["cancel"])
    for path in (links["report"], links["tables"], links["tables"] + "/summary.csv"):
        assert api.get(path).json()["code"] == "job_cancelled"
