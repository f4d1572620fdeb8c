"""SAM's Cashloan through a site plan. SAM's money is nominal, and a plan's is today's."""

import json
import math
from pathlib import Path

import pytest

from tests.random_requests import SUN
from tests.sites import KIND, series

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/finance.json").read_text())
CASES = {case["name"]: case for case in REFERENCE["cases"]}


def site(given):
    """A site that uses all of its PV. SAM states savings and upkeep in the money of year 1."""
    prices, escalation = 1 + given["inflation"], 1 + given["saving_escalation"]
    kwh, gets = given["first_year_kwh"], given["incentives"]
    kw, power = round(kwh / 1600), kwh / sum(SUN)
    incentives = {key: value for key, value in gets.items() if not key.startswith("rebate")}
    drift = math.log(escalation / prices)
    return {
        "discount_rate": (1 + given["discount_rate"]) / prices - 1,
        "compounding": "yearly",
        "decision_years": 0,
        "horizon_years": given["years"],
        "paths": 1000,
        "factors": {"electricity": {"process": "gbm", "drift": drift, "volatility": 0}},
        "finance": {key: given[key] for key in ("tax_rate", "inflation", "loan")}
        | {"savings_taxed": given["owner"] == "business"},
        "load": series([2 * power] * 8760),
        "tariff": {"import_price_per_kwh": given["first_year_saving"] / escalation / kwh},
        "pv": {
            "output": series(power * sun for sun in SUN),
            "nameplate_kw": kw,
            "sizes_kw": [kw],
            "cost_per_kw": given["cost"] / kw,
            "annual_upkeep_per_kw": given["first_year_upkeep"] / prices / kw,
            "lifetime_years": given["years"],
            "fade_per_year": given["fade_per_year"],
            "incentives": incentives | {"basis_rebate_per_kw": gets.get("rebate", 0) / kw},
            "depreciation": given["depreciation"],
        },
    }


@pytest.fixture(scope="module")
def jobs(api):
    return {name: api.submit(site(case["inputs"]), KIND) for name, case in CASES.items()}


@pytest.mark.parametrize("name", CASES)
def test_a_site_plan_gives_sams_cash_flows(api, jobs, name):
    result, sam = api.result(jobs[name]), CASES[name]["sam"]
    (built,), prices = result["configurations"], 1 + CASES[name]["inputs"]["inflation"]
    for flows in (built["net_cash_flows"], [year["net"] for year in result["cash_flows"]]):
        nominal = [flow * prices**year for year, flow in enumerate(flows)]
        assert nominal == pytest.approx(sam["after_tax_cash_flows"], rel=5e-4, abs=0.01)
    for npv in (built["npv"], result["npv"], result["plan"]["value"]):
        assert npv == pytest.approx(sam["npv"], rel=5e-4)
