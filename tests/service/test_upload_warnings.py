"""An upload's warnings follow it into whatever uses it."""

import html
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.stack import command, example
from wattworth.schemas.series import synthetic
from wattworth.schemas.series.uploads import SeriesFacts, Upload
from wattworth.schemas.series.weather import Station
from wattworth.schemas.site import PvSource

SORTED = "as uploaded: The rows were newest first, and have been sorted."


def newest_first(values, hours=1):
    start = datetime(2023, 1, 1, tzinfo=UTC)
    rows = [f"{start + timedelta(hours=hours * n):%FT%TZ},{v}" for n, v in enumerate(values)]
    return "\n".join(["time,value", *reversed(rows)])


def about_uploads(warnings):
    return [words for words in warnings if "as uploaded" in words]


@pytest.fixture(scope="module")
def load(api):
    return api.upload(newest_first(synthetic.household_load(361)["values"]), unit="kw")


@pytest.mark.parametrize("kind", ["bill", "site-plan", "site-sizing"])
def test_a_site_repeats_them_and_completes_its_load(api, load, kind):
    pv = {"output": {"example": "home-pv"}, "nameplate_kw": 6, "cost_per_kw": 1800}
    tariff = {"import_price_per_kwh": 0.3}
    request = {"load": load} | {
        "bill": {"tariffs": [tariff | {"name": "flat"}]},
        "site-plan": example(
            "site-plan",
            load=load,
            tariff=tariff,
            battery=None,
            pv=pv | {"sizes_kw": [3], "lifetime_years": 25},
        ),
        "site-sizing": {"tariff": tariff, "years": 20, "discount_rate": 0.05},
    }[kind]
    job = api.submit(request, kind)
    checked = api.post(f"/v1/jobs/{kind}/check", json=request).json()
    for warnings in (api.result(job)["warnings"], checked["warnings"]):
        assert about_uploads(warnings) == [f"load, {SORTED}"]
        assert sum("load lacks 4 days of December 2023" in words for words in warnings) == 1
    assert f"load, {SORTED}" in html.unescape(api.get(job["links"]["self"] + "/report").text)


def test_fields_that_share_an_upload_share_its_warning(api):
    prices = api.upload(newest_first([0.2] * 8760), unit="per_kwh")
    tariffs = [{"name": name, "import_prices": prices} for name in "ab"]
    result = api.compute({"load": {"example": "home-load"}, "tariffs": tariffs}, "bill")
    fields = "tariffs.0.import_prices, tariffs.1.import_prices"
    assert about_uploads(result["warnings"]) == [f"{fields}, {SORTED}"]


@pytest.mark.parametrize("hours", [24, 1])
def test_a_history_repeats_them(api, hours):
    values = [50 + n * 7 % 11 for n in range(2400 // hours)]
    history = api.upload(newest_first(values, hours), unit="per_mwh")
    result = api.compute({"history": history}, "calibration")
    assert about_uploads(result["warnings"]) == [f"history, {SORTED}"]


def test_a_sweep_repeats_them_once(api):
    prices = api.upload(newest_first([10, 50, 20, 80]), unit="per_mwh")
    vary = [{"name": "power", "paths": ["/storage/charge_mw"], "values": [1, 2]}]
    request = {"kind": "dispatch", "request": example("dispatch", prices=prices), "vary": vary}
    checked = api.post("/v1/jobs/sweep/check", json=request).json()
    for warnings in (api.compute(request, "sweep")["warnings"], checked["warnings"]):
        assert about_uploads(warnings) == [f"prices, {SORTED}"]


def test_the_command_line_prints_them_once(api, tmp_path):
    (tmp_path / "prices.csv").write_text(newest_first([10, 50, 20, 80]))
    request = example("dispatch", prices={"file": "prices.csv", "unit": "per_mwh"})
    (tmp_path / "job.json").write_text(json.dumps(request))
    done = command("run", "dispatch", str(tmp_path / "job.json"), "--url", str(api.base_url))
    printed = " ".join((done.stdout + done.stderr).split())
    assert printed.count("newest first") == 1
    assert f"prices, {SORTED}" in printed


def test_days_missing_inside_a_load_are_copied_from_like_days(api):
    week = [1 + n % 24 + 30 * (n // 24 in (0, 6)) for n in range(168)]  # From a Sunday.
    values = (week * 53)[:8760]
    text = newest_first([*values[:2000], *[""] * 120, *values[2120:]])
    assert "gaps=like_days" in api.post("/v1/series?unit=kw", content=text).text
    load = api.upload(text, unit="kw", gaps="like_days")
    tariffs = [{"name": "flat", "import_price_per_kwh": 1}]
    result = api.compute({"load": load, "tariffs": tariffs}, "bill")
    assert result["bills"][0]["annual_bill"] == pytest.approx(sum(values))
    assert any("5 days of March 2023, were made up" in words for words in result["warnings"])


def test_weather_repeats_them():
    values = np.zeros((6, 8760))
    facts = SeriesFacts(
        count=8760,
        step_minutes=60,
        start=datetime(2023, 1, 1, tzinfo=UTC),
        timezone="UTC",
        typical_year=True,
        unit="other",
        mean=0,
        min=0,
        max=0,
        format="epw",
        column=None,
        station=Station(latitude=50, longitude=0, elevation_m=0, sun_minutes=30),
        warnings=["29 February was dropped."],
    )
    pv = {"weather": {"series_id": "x"}, "tilt_degrees": 20, "azimuth_degrees": 180}
    source = PvSource.model_validate(pv, context=lambda _: Upload(facts, values).restored())
    assert source.notes() == ["weather, as uploaded: 29 February was dropped."]
