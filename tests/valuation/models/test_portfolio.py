import numpy as np
import pytest
from pydantic import ValidationError

from tests.portfolios import BASS, SUN, USE, certain, homes, means, meters, own_plan, run
from tests.sites import series
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.models import site_plan

EARLIER = "2022-01-01T00:00:00Z"


def test_the_market_follows_the_survey_and_uptake_never_falls():
    fast = BASS | {"innovation": 1, "imitation": 5}
    steady = run(certain({"cost_per_kw": 219 * 7}, adoption=fast))
    assert steady.by_year[-1].adopters.mean == pytest.approx((0.523 + 0.36) / 2)
    dearer = means(run(certain(pv_drift=0.2, adoption=fast)).by_year, "adopters")
    assert dearer[1] > 0.5
    assert dearer[1:] == pytest.approx(dearer[1])


def test_existing_pv_is_counted_once_and_roofs_limit_sizes():
    sites = [
        {"name": "net", "existing_kw": 5},
        {"name": "gross", "existing_kw": 5, "metered": "gross"},
        {"name": "small", "max_pv_kw": 3},
        {"name": "flat", "max_pv_kw": 0, "group": "flats"},
    ]
    loads = meters(net=USE - 5 * SUN, gross=USE, small=USE, flat=USE, large=USE)
    result = run(certain({"sizes_kw": [2, 4]}, meters=loads, sites=sites))
    net, gross, small, flat, large = result.sites
    assert net.baseline_bill == gross.baseline_bill == pytest.approx(365 * (36 * 0.2 - 3 * 0.05))
    assert net.npv_now == gross.npv_now < 0
    assert (small.decision_now.choice, large.decision_now.choice) == ("2 kW PV", "4 kW PV")
    assert (flat.value, flat.npv_now, flat.decision_now.action) == (0, None, "never")
    assert [group.first_export_year for group in result.groups] == [None, None]


def test_a_site_without_a_roof_may_buy_a_battery():
    sites = [{"name": "home-01", "max_pv_kw": 0}]
    credit = {"rate": 0.3, "components": ["pv"]}
    request = homes(
        meters=[{"example": "homes", "count": 1}], sites=sites, investment_credit=credit
    )
    last = run(request).by_year[-1]
    assert last.pv_kw.mean == 0 < last.battery_kwh.mean


def test_cases_change_bills_and_uptake():
    request = certain({"cost_per_kw": 5000, "sizes_kw": [4]}, meters=meters(a=USE, b=USE / 2))
    request["tariffs"] += [{"name": "new", "import_price_per_kwh": 0.1}]
    request["tariffs"][1]["fixed_charge_per_month"] = 100
    request["sites"] = [{"name": "b", "weight": 3, "group": "small"}]
    request["cases"] = [
        {"name": "fixed", "tariffs": {"flat": "new"}},
        {"name": "grant", "pv": {"incentives": {"rebate_per_kw": 4500}}},
        {"name": "credit", "investment_credit": {"rate": 0.9}},
    ]
    result = run(request)
    fixed, *aided = result.cases
    assert [site.bill_change for site in fixed.sites] == pytest.approx([-552, 324])
    change = fixed.bill_change
    assert (change.p10, change.p50, change.mean) == pytest.approx((-552, 324, 105))
    assert (change.share_paying_more, change.share_paying_less) == (0.75, 0.25)
    assert result.by_year[-1].adopters.mean == 0
    for case in aided:
        assert (case.by_year[-1].adopters.mean, case.bill_change.p90) == (4, 0)
        assert case.final_bill_change.p10 == pytest.approx(-876)


def test_bad_meters_are_named_and_the_rest_are_valued():
    silent = np.where(np.arange(8760) < 4000, 0, USE)
    loads = meters(short=USE[:999], a=USE, b=USE, none=0 * USE, watts=1000 * USE, silent=silent)
    result = run(certain(meters=loads))
    assert [own.name for own in result.skipped] == ["short", "none"]
    warned = {site.name: " ".join(site.warnings) for site in result.sites}
    assert (warned["a"], "unit" in warned["watts"], "zero" in warned["silent"]) == ("", True, True)
    assert "short, none" in result.warnings[0]
    assert "watts, silent" in result.warnings[1]
    with pytest.raises(InvalidInput, match="no use"):
        run(certain(meters=meters(none=0 * USE)))


def test_other_steps_and_years_are_summed_by_weekday_and_hour():
    week = 1.0 + np.arange(8760 + 24) % 168
    loads = meters(
        a=week[:8760],
        fine=series(week[:8760].repeat(4) / 4, "kwh", step_minutes=15),
        earlier=series(np.roll(week[:8736], 24).tolist() + week[144:168].tolist(), start=EARLIER),
    )
    result = run(certain(meters=loads))
    assert result.net_load.today_kw == pytest.approx(3 * week[:8760])
    assert "52 weeks" in " ".join(result.sites[2].warnings)


def test_fade_and_lapse_are_valued_as_in_a_site_plan():
    request = certain({"fade_per_year": 0.01, "renewal": "never", "lifetime_years": 8})
    result = run(request)
    plan = site_plan.evaluate(SitePlanRequest.model_validate(own_plan(request, series(USE))))
    assert result.value == pytest.approx(plan.plan.value)
    assert means(result.by_year, "adopters").tolist() == [1] * 8 + [0] * 3
    assert any("Fade" in words for words in result.warnings)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"sites": [{"name": "b"}]}, "sites.0.name"),
        ({"sites": [{"name": "a"}] * 2}, "sites.1.name"),
        ({"sites": [{"name": "a", "tariff": "x"}]}, "sites.0.tariff"),
        ({"meters": meters(a=USE) * 2}, "meters.1"),
        ({"meters": meters(a=USE[:99])}, "meters"),
        ({"cases": [{"name": "x", "tariffs": {"flat": "x"}}]}, "cases.0.tariffs.flat"),
        ({"cases": [{"name": "x"}]}, "cases.0.tariffs"),
        ({"cases": [{"name": "x", "battery": {"incentives": {}}}]}, "cases.0.battery"),
        ({"adoption": {"rule": "payback", "imitation": 0.3}}, "adoption.innovation"),
        ({"adoption": {"imitation": 0.3}}, "adoption.imitation"),
        ({"pv": {"sizes_kw": None}}, "pv.sizes_kw"),
        (
            {
                "meters": [{"example": "homes", "count": 400}],
                "sites": [{"name": f"home-{n:02}", "group": str(n)} for n in range(1, 401)],
            },
            "sites",
        ),
    ],
)
def test_refusals_name_the_field(changes, field):
    with pytest.raises(ValidationError) as caught:
        PortfolioRequest.model_validate(certain(**changes))
    assert ".".join(map(str, caught.value.errors()[0]["loc"])) == field
