"""Portfolios through the real service, against site plans, closed forms and years by hand."""

import numpy as np
import pytest

from tests.portfolios import BASS, certain, homes, means, own_plan
from wattworth.schemas.portfolio import PortfolioResult
from wattworth.schemas.site_plan import SitePlanResult
from wattworth.valuation.models.portfolio.sums import FIGURES

YEARS = np.arange(11)


@pytest.fixture
def run(api):
    return lambda request: PortfolioResult.model_validate(api.compute(request, "portfolio"))


def test_measured_homes_match_their_own_site_plans(api, run, real_data):
    loads, prices, output = (
        (real_data / "homes" / f"{name}.csv").read_bytes()
        for name in ("loads-kwh", "prices", "pv-1kw")
    )
    uploaded = api.post("/v1/meter-sets?unit=kwh", content=loads).json()
    tariff = {"name": "time of use", "export_price_per_kwh": 0.05}
    tariff["import_prices"] = api.upload(prices)
    sites = [{"name": own["name"], "weight": n} for n, own in enumerate(uploaded["meters"], 1)]
    meters = [{"meter_set_id": uploaded["meter_set_id"]}]
    request = homes(meters=meters, tariffs=[tariff], sites=sites, cases=[], paths=2000)
    request["pv"] |= {"output": api.upload(output, unit="kw"), "nameplate_kw": 1}
    request["pv"] |= {"sizes_kw": [3, 5, 8], "cost_per_kw": 2500}
    request["battery"] |= {"sizes_kwh": [5, 13.5], "cost_per_kwh": 800}
    result = run(request)
    assert [site.name for site in result.sites] == [f"home-{n:02}" for n in range(1, 18)]

    plans = []
    for site in result.sites:
        load = api.upload(loads, unit="kwh", column=site.name)
        job = own_plan(request, load, paths=10_000, seed=5)
        plans.append(plan := SitePlanResult.model_validate(api.compute(job, "site-plan")))
        best = max(plan.configurations, key=lambda own: own.npv)
        assert (site.baseline_bill, site.best_configuration) == (plan.baseline_bill, best.name)
        assert (site.best_annual_bill, site.npv_now) == pytest.approx((best.annual_bill, best.npv))
        assert site.value == pytest.approx(plan.plan.value, rel=0.005)
    bills = [plan.baseline_bill for plan in plans]
    assert result.today.revenue == pytest.approx(np.arange(1, 18) @ bills)
    assert sum("zero" in " ".join(site.warnings) for site in result.sites) >= 2


@pytest.mark.parametrize("adoption", [{}, {"rule": "npv"}, BASS])
def test_totals_are_the_weighted_sums_of_the_sites(run, adoption):
    sites = [{"name": f"home-0{n}", "group": str(n), "weight": 2.5 * n} for n in (1, 2, 3)]
    request = homes(meters=[{"example": "homes", "count": 3}], adoption=adoption, cases=[])
    result = run(request | {"sites": sites})
    apart = run(request | {"sites": [site | {"weight": 1} for site in sites]}).groups
    weights, last = np.array([2.5, 5, 7.5]), result.by_year[-1]
    for total, name in [
        (result.today.revenue, "baseline_bill"),
        (result.value, "value"),
        (last.revenue.mean, "final_bill"),
        (last.adopters.mean, "invest_probability"),
    ]:
        assert total == pytest.approx(weights @ [getattr(site, name) for site in result.sites])
    for name in FIGURES:
        total = pytest.approx(means(result.by_year, name))
        assert weights @ [means(own.by_year, name) for own in apart] == total
        assert sum(means(own.by_year, name) for own in result.groups) == total
    load = np.sum(list(result.net_load.last_year_kw.values()), axis=0)
    assert load.sum() == pytest.approx(last.import_kwh.mean - last.export_kwh.mean, rel=1e-5)
    assert (load.max(), load.min()) == pytest.approx((last.peak_kw, last.lowest_kw), rel=1e-5)
    assert last.revenue.p10 < last.revenue.mean < last.revenue.p90


@pytest.mark.parametrize("start", [0, 3.5])
def test_payback_follows_the_closed_form_of_bass(run, start):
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


@pytest.mark.parametrize("rule", ["npv", "optimal"])
def test_years_worked_by_hand(run, rule):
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
    assert any("last chance" in words for words in result.warnings) == (rule == "optimal")
