"""The requests in examples/fertig-*.json, through the service and against the paper."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.oracles import fertig
from wattworth.client import Client
from wattworth.service.cli.request_files import upload_files

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(api, name):
    request = json.loads((EXAMPLES / f"fertig-{name}.json").read_text())
    with Client(str(api.base_url)) as client:
        request = upload_files(client, request, EXAMPLES, print)
    return api.submit(request, "sweep" if "vary" in request else "storage-investment")


@pytest.fixture
def cases(api, real_data):
    def by_setting(name, base):
        result = api.result(run(api, name))
        found = {next(iter(case["settings"].values())): case for case in result["cases"]}
        return found | {base: result["base"]}

    return by_setting


def whole(api, case):
    return api.get(f"/v1/jobs/{case['job_id']}/result").json()


def in_order(found, metric):
    return np.array([found[setting]["metrics"][metric] for setting in sorted(found)], float)


def test_table_2_and_figures_4_to_7(api, cases):
    found = cases("table-2", 0.08)
    for row in fertig.ROWS:
        npv, value = (found[row.growth]["metrics"][name] / 1e6 for name in ("npv_now", "value"))
        assert npv == pytest.approx(row.npv_scaled, abs=fertig.tolerance(row.npv_scaled))
        assert [npv, value] == pytest.approx([row.npv_published, row.value_published], 0.1, 60)
    assert (np.diff(in_order(found, "mean_investment_year")[2:]) < 0).all()

    base = whole(api, found[0.08])
    assert base["value"] == pytest.approx(1100e6, rel=0.15)
    assert base["spread_path"][10]["mean"] == pytest.approx(1.5, abs=0.05)
    assert (np.diff([year["threshold"] for year in base["by_year"][5:]]) < 0).all()
    (region,) = base["by_year"][8]["invest_regions"]
    assert region["project"] == "2400 MW"
    assert region["from_present_value"] == pytest.approx(5.7e9, rel=0.1)
    page = api.get(f"/v1/jobs/{found[0.08]['job_id']}/report").text
    assert "The choice in year 6" in page
    assert "gives no upper bound" in page


def test_table_3(cases):
    found = cases("table-3", 1)
    # The paper's middle column contradicts its Table 2.
    assert in_order(found, "npv_now")[[0, 1, 3]] == pytest.approx([1900e6, 1300e6, 490e6], 0.05)
    assert (np.diff(in_order(found, "value")) < 0).all()
    assert (np.diff(in_order(found, "mean_investment_year")) > 0).all()


def test_the_form_of_growth_and_the_options_length_matter_little(cases):
    found = cases("section-4", "base")
    values = [case["metrics"]["value"] for case in found.values()]
    assert values == pytest.approx([1100e6] * 4, abs=50e6)


def test_figure_8(api, cases):
    found = cases("figure-8", 2400)
    levels = [whole(api, found[size])["schedule"]["level_mwh"][:336] for size in fertig.SIZES_MW]
    assert np.ptp(levels[0]) < np.ptp(levels[2]) <= np.ptp(levels[4]) <= 75_000.001


def test_figure_9(cases):
    found = cases("figure-9", 1)
    for (name, reservoir), percent in fertig.FIGURE_9.items():
        cost = fertig.COST_PER_MW * int(name.split()[0])
        own, base = (found[at]["metrics"][f"npv_now[{name}]"] + cost for at in (reservoir, 1))
        assert 100 * (own / base - 1) == pytest.approx(percent, abs=1)


def test_figure_10(cases):
    found = cases("figure-10", 0.06)
    assert (np.diff(in_order(found, "value")) < 0).all()
    assert found[0.11]["metrics"]["value"] < 1e6
    years = in_order(found, "mean_investment_year")
    assert years[1] < min(years[0], years[-1])


def test_figures_3_and_4(api):
    job = run(api, "figures-3-4")
    growth = api.result(job)["spread_growth"]
    assert growth == pytest.approx({"mean": 0.08, "volatility": 0.028}, abs=0.002)
    page = api.get(f"/v1/jobs/{job['id']}/report").text
    assert "Growth in the futures quotes" in page
    assert "The path of price spreads" in page
