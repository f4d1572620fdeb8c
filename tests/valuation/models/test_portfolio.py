import csv

import numpy as np
import pytest
from pydantic import ValidationError

from tests.portfolios import SUN, USE, certain, homes, meters, run
from tests.real_series import inline
from tests.sites import series
from wattworth.schemas.portfolio import PortfolioRequest
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.models import site_plan
from wattworth.valuation.models.portfolio import assemble, value_chunk
from wattworth.valuation.models.portfolio.sums import FIGURES

BASS = {"rule": "payback", "innovation": 0.02, "imitation": 0.4}
EARLIER = "2022-01-01T00:00:00Z"
YEARS = np.arange(11)


def means(rows, name):
    return np.array([getattr(row, name).mean for row in rows])


def own_plan(request, load, **changes):
    shared = {name: own for name, own in request.items() if name in SitePlanRequest.model_fields}
    tariff = {name: own for name, own in request["tariffs"][0].items() if name != "name"}
    given = shared | {"load": load, "tariff": tariff, "include_schedule": False} | changes
    return site_plan.evaluate(SitePlanRequest.model_validate(given))


def test_measured_homes_match_their_own_site_plans(real_data):
    folder = real_data / "homes"
    times, *columns = zip(*csv.reader((folder / "loads-kwh.csv").read_text().split()), strict=True)
    loads = {own[0]: series(own[1:], "kwh", times[1], timezone="-08:00") for own in columns}
    prices = inline(folder / "prices.csv", "per_kwh", "-08:00")
    tariff = {"name": "time of use", "import_prices": prices, "export_price_per_kwh": 0.05}
    request = homes(meters=meters(**loads), tariffs=[tariff], sites=[], cases=[], paths=2000)
    request["pv"] |= {"output": inline(folder / "pv-1kw.csv", "kw", "-08:00"), "nameplate_kw": 1}
    request["pv"] |= {"sizes_kw": [3, 5, 8], "cost_per_kw": 2500}
    request["battery"] |= {"sizes_kwh": [5, 13.5], "cost_per_kwh": 800}
    result = run(request)
    assert [site.name for site in result.sites] == list(loads)
    for site in result.sites:
        plan = own_plan(request, loads[site.name], paths=10_000, seed=5)
        best = max(plan.configurations, key=lambda own: own.npv)
        assert (site.baseline_bill, site.best_configuration) == (plan.baseline_bill, best.name)
        assert (site.best_annual_bill, site.npv_now) == pytest.approx((best.annual_bill, best.npv))
        assert site.value == pytest.approx(plan.plan.value, rel=0.005)
    assert sum("zero" in " ".join(site.warnings) for site in result.sites) >= 2


@pytest.mark.parametrize("adoption", [{}, {"rule": "npv"}, BASS])
def test_totals_are_the_weighted_sums_of_the_sites(adoption):
    sites = [{"name": f"home-0{n}", "group": "ab"[n % 2], "weight": 2.5 * n} for n in (1, 2, 3)]
    given = homes(meters=[{"example": "homes", "count": 3}], sites=sites, adoption=adoption)
    request = PortfolioRequest.model_validate(given)
    result = assemble(request, [value_chunk(request, range(3))])
    apart = [assemble(request, [value_chunk(request, range(n, n + 1))]) for n in range(3)]
    weights, last = np.array([2.5, 5, 7.5]), result.by_year[-1]
    for total, name in [
        (result.today.revenue, "baseline_bill"),
        (result.value, "value"),
        (last.revenue.mean, "final_bill"),
        (last.adopters.mean, "invest_probability"),
    ]:
        assert total == pytest.approx(weights @ [getattr(site, name) for site in result.sites])
    for name in FIGURES:
        for parts in (apart, result.groups):
            summed = sum(means(own.by_year, name) for own in parts)
            assert means(result.by_year, name) == pytest.approx(summed)
    load = np.sum(list(result.net_load.last_year_kw.values()), axis=0)
    assert load.sum() == pytest.approx(last.import_kwh.mean - last.export_kwh.mean, rel=1e-5)
    assert (load.max(), load.min()) == pytest.approx((last.peak_kw, last.lowest_kw), rel=1e-5)
    assert last.revenue.p10 < last.revenue.mean < last.revenue.p90


@pytest.mark.parametrize("start", [0, 3.5])
def test_payback_follows_the_closed_form_of_bass(start):
    decay = np.exp(-0.42 * (YEARS + start))
    shares = 0.6 * (1 - decay) / (1 + 20 * decay)
    adoption = BASS | {"market_share": 0.6, "initial_share": shares[0]}
    result = run(certain(adoption=adoption, growth=0.02, sites=[{"name": "a", "weight": 100}]))
    new = 100 * (shares - shares[0])
    assert means(result.by_year, "adopters") == pytest.approx(100 * shares)
    assert means(result.by_year, "pv_kw") == pytest.approx(2 * new)
    revenue = (350_400 - 438 * new) * np.exp(0.02 * YEARS)
    assert means(result.by_year, "revenue") == pytest.approx(revenue)
    assert all(row.revenue.p10 == row.revenue.p90 for row in result.by_year)


def test_the_market_follows_the_survey_and_uptake_never_falls():
    fast = BASS | {"innovation": 1, "imitation": 5}
    steady = run(certain({"cost_per_kw": 219 * 7}, adoption=fast))
    assert steady.by_year[-1].adopters.mean == pytest.approx((0.523 + 0.36) / 2)
    dearer = means(run(certain(pv_drift=0.2, adoption=fast)).by_year, "adopters")
    assert dearer[1] > 0.5
    assert dearer[1:] == pytest.approx(dearer[1])


@pytest.mark.parametrize("rule", ["npv", "optimal"])
def test_years_worked_by_hand(rule):
    # Bought in year t, it earns until year 30, and what is left of its 40 years is refunded then.
    request = certain({"cost_per_kw": 4500, "lifetime_years": 40}, -0.1, adoption={"rule": rule})
    earned = np.array([438 * np.exp(-0.05 * np.arange(t + 1, 31)).sum() for t in YEARS])
    refund = 9000 * np.exp(-0.15 * 30) * (10 + YEARS) / 40
    npvs = earned - 9000 * np.exp(-0.15 * YEARS) + refund
    year = int(np.argmax(npvs > 0 if rule == "npv" else npvs))
    assert year == {"npv": 4, "optimal": 10}[rule]
    result = run(request)
    (site,) = result.sites
    assert (site.mean_invest_year, site.decision_now.action) == (year, "wait")
    assert site.value == pytest.approx(npvs[year], rel=0.02)
    assert means(result.by_year, "adopters").tolist() == (year <= YEARS).tolist()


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
    assert result.value == pytest.approx(own_plan(request, series(USE)).plan.value)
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
