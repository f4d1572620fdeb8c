"""The owner's cash against SAM's Cashloan, and against REopt's cost of a unit spent."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from wattworth.valuation.engines.finance import (
    Loan,
    Owner,
    Rebates,
    Relief,
    depreciation_shares,
    settled,
)

CASES = json.loads((Path(__file__).parents[2] / "reference/finance.json").read_text())["cases"]
PERCENT = {
    "none": [],
    "macrs_5": [20, 32, 19.2, 11.52, 11.52, 5.76],
    "macrs_7": [14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46],
}


@pytest.mark.parametrize("money", ["nominal", "today's"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_sams_cash_flows_to_a_cent(case, money):
    given = case["inputs"]
    incentives, rule, last = given["incentives"], given["depreciation"], given["years"]
    inflation = 0 if money == "nominal" else given["inflation"]
    owner = Owner(
        np.log((1 + given["discount_rate"]) / (1 + inflation)),
        given["tax_rate"],
        savings_taxed=given["owner"] == "business",
        inflation=inflation,
        loan=given["loan"] and Loan(**given["loan"]),
    )
    relief = Relief(
        credit=incentives["credit"],
        depreciation=depreciation_shares(rule["schedule"], rule.get("years"), rule.get("bonus", 0)),
        credit_basis_reduction=rule.get("credit_basis_reduction", 0),
    )
    amounts = given["cost"], *Rebates(basis=incentives.get("rebate", 0)).on(given["cost"])
    cash = settled(owner, np.tensordot(amounts, owner.purchase(relief), 1), 0, last)

    age, prices = np.arange(last), (1 + inflation) ** np.arange(last + 1)
    left = (1 - given["fade_per_year"]) ** age
    paid = incentives.get("production_per_kwh", 0) * (age < incentives.get("production_years", 0))
    nominal = {
        "savings": given["first_year_saving"] * (1 + given["saving_escalation"]) ** age * left,
        "upkeep": -given["first_year_upkeep"] * (1 + given["inflation"]) ** age,
        "production_incentive": paid * given["first_year_kwh"] * left,
    }
    for purpose, flows in nominal.items():
        cash[:, 1:] += np.outer(owner.after_tax(purpose), flows / prices[1:])

    sam = case["sam"]
    assert cash.sum(axis=0) * prices == pytest.approx(sam["after_tax_cash_flows"], abs=0.01)
    assert owner.worth(cash) == pytest.approx(sam["npv"], abs=0.01)


@pytest.mark.parametrize("schedule", PERCENT)
def test_reopts_cost_of_a_unit_spent(schedule):
    for r, t, c, b, k in product((0, 0.0624), (0, 0.26), (0, 0.3), (0, 0.6, 1), (0, 0.5)):
        table = sum(m / 100 / (1 + r) ** y for y, m in enumerate(PERCENT[schedule], 1))
        deducted = 0 if schedule == "none" else b / (1 + r) + (1 - b) * table
        n = 1 - c / (1 + r) - t * (1 - k * c) * deducted

        owner, shares = Owner(np.log1p(r), t), depreciation_shares(schedule, bonus=b)
        cash = owner.purchase(Relief(c, depreciation=shares, credit_basis_reduction=k))
        # The price costs n, a rebate on the basis saves n, and any other rebate saves itself.
        assert owner.worth(cash) == pytest.approx([-n, n, 1], abs=1e-12)


def test_a_loan_at_the_discount_rate_gains_nothing():
    owner = Owner(np.log(1.07 / 1.02), inflation=0.02, loan=Loan(0.8, 0.07, 12, False))
    assert owner.worth(owner.purchase(Relief())) == pytest.approx([-1, 1, 1])


@pytest.mark.parametrize(("start", "horizon"), [(0, 30), (0, 3), (4, 9), (5, 5)])
def test_settling_at_the_horizon_keeps_the_present_value(start, horizon):
    owner = Owner(0.06, 0.3, inflation=0.02, loan=Loan(0.5, 0.03, 15, True))
    cash = owner.purchase(Relief(0.3, depreciation=depreciation_shares("macrs_7")))
    laid = settled(owner, cash, start, horizon)
    assert owner.worth(laid) == pytest.approx(owner.worth(cash) * np.exp(-0.06 * start))


def test_rebates_are_capped_and_never_exceed_the_price():
    rebates = Rebates(share=0.2, most=150, basis=100, other=300)
    basis, other = rebates.on(np.array([50, 400, 1000]))
    assert (basis.tolist(), other.tolist()) == ([50, 180, 250], [0, 220, 300])
