"""Bills worked by hand, and by NREL's System Advisor Model."""

import numpy as np
import pytest

from tests.oracles import sam
from tests.sites import ALWAYS, home, record, series
from wattworth.schemas.series import synthetic
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.valuation.models.site.bills import Bills

HOME = home(battery=None)
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ENDS = 24 * DAYS.cumsum()
EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12


def bill(tariff, kw, hours=8760, **clock):
    """Bill a load, given whole or as its few steps that are not zero."""
    if isinstance(kw, dict):
        kw = np.bincount(list(kw), list(kw.values()), hours)
    pv = HOME["pv"] | {"output": series(np.arange(len(kw)) % 2, **clock)}
    tariff = {"urdb": tariff} if "energyratestructure" in tariff else tariff
    request = HOME | {"load": series(kw, **clock), "pv": pv, "tariff": tariff}
    return Bills(SitePlanRequest.model_validate(request)).baseline.bill


@pytest.mark.parametrize(("day", "money"), [(59, 1), (60, 1), (61, 0), (62, 0), (63, 1)])
def test_weekdays_are_those_of_the_real_calendar_in_a_leap_year(day, money):
    tariff = record(1, 0, energyweekendschedule=[[1] * 24] * 12)  # Day 60 is Friday 1 March.
    assert bill(tariff, {24 * day + 12: 1}, 8784, start="2024-01-01T00:00:00Z").total == money


def test_sundays_on_which_the_clock_changes_have_23_and_25_hours():
    weekends = [[int(month in (2, 9))] * 24 for month in range(12)]
    berlin = {"start": "2025-01-01T00:00:00+01:00", "timezone": "Europe/Berlin"}
    energy = bill(record(0, 1, energyweekendschedule=weekends), np.ones(8760), **berlin).energy
    assert (energy[2] - 9 * 24, energy[9] - 7 * 24) == (23, 25)


def test_periods_follow_daylight_saving():
    tariff = record(0, 1, energyweekdayschedule=EVENINGS, energyweekendschedule=EVENINGS)
    berlin = {"start": "2025-01-01T00:00:00+01:00", "timezone": "Europe/Berlin"}
    energy = bill(tariff, {15: 1, 16: 2, ENDS[5] + 15: 4, ENDS[5] + 20: 8}, **berlin).energy
    assert (energy[0], energy[6]) == (2, 4)


def test_one_step_passes_through_every_tier():
    tiers = [{"rate": 0.1, "max": 100}, {"rate": 0.2, "max": 200}, {"rate": 0.25, "adj": 0.05}]
    assert bill(record(tiers), {5: 250}).total == pytest.approx(45)


def test_daily_tiers_grow_with_the_month():
    tiers = [{"rate": 0, "max": 10, "unit": "kWh daily"}, {"rate": 1}]
    assert bill(record(tiers), {0: 400, ENDS[0]: 400}).energy[:2] == pytest.approx([90, 120])


def test_a_month_that_only_exports_has_no_demand_charge():
    kw = np.where(np.arange(8760) < ENDS[0], -2, 1)
    demand = bill({"import_price_per_kwh": 0, "demand_charge_per_kw": 10}, kw).demand
    assert demand.tolist() == [0] + [10] * 11


def test_a_peak_in_a_months_last_step_stays_there():
    tariff = {"import_price_per_kwh": 0, "demand_charge_per_kw": 10}
    assert bill(tariff, {ENDS[0] - 1: 7, 8759: 3}).demand.tolist() == [70] + [0] * 10 + [30]


def test_a_year_from_july_bills_each_month_at_its_own_rates():
    tariff = record(0, 1, energyweekdayschedule=[[int(m == 6)] * 24 for m in range(12)])
    assert bill(tariff, np.ones(8760), start="2021-07-01T00:00:00Z").total == 22 * 24


@pytest.mark.parametrize(("window", "money"), [(0, 80), (30, 40), (60, 20)])
def test_demand_is_the_mean_over_its_window(window, money):
    tariff = record(0, flatdemandstructure=[[{"rate": 10}]], demandwindow=window)
    assert bill(tariff, {9: 8}, 35_040, step_minutes=15).total == pytest.approx(money)


@pytest.mark.parametrize(
    ("fields", "billed"),
    [
        ({}, [10] * 10 + [100, 10]),
        ({"lookbackpercent": 0.5, "lookbackrange": 3}, [50, 50] + [10] * 8 + [100, 50]),
        ({"lookbackpercent": 0.8, "lookbackmonths": [0] * 10 + [1, 0]}, [80] * 10 + [100, 80]),
        ({"lookbackpercent": 0.8, "lookbackmonths": [1] + [0] * 11}, [10] * 10 + [100, 10]),
        (
            {"demandratchetpercentage": [0] * 5 + [50] * 4 + [0] * 3},
            [10] * 5 + [50] * 4 + [10, 100, 10],
        ),
    ],
)
def test_a_ratchet_looks_back_round_the_year(fields, billed):
    kw = np.full(8760, 10)
    kw[ENDS[9] + 5] = 100
    tariff = record(0, flatdemandstructure=[[{"rate": 2}]], **fields)
    assert bill(tariff, kw).demand == pytest.approx(2 * np.array(billed))


def test_net_metering_carries_credit_forward_and_pays_for_what_is_left():
    tariff = {"import_price_per_kwh": 1, "export_price_per_kwh": 0.25, "metering": "net_metering"}
    found = bill(tariff, {0: 5, 1: -15, ENDS[1]: 14, 8759: -8})
    assert (found.energy.tolist(), found.export.sum()) == ([0, 0, 4] + [0] * 9, -2)


@pytest.mark.parametrize(
    ("fields", "money"),
    [
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 730 + 50),
        ({"fixedchargefirstmeter": 24, "fixedchargeunits": "$/year"}, 24 + 50),
        ({"mincharge": 10}, 11 * 10 + 50),
        ({"mincharge": 80, "minchargeunits": "$/year"}, 80),
        ({"minmonthlycharge": 3, "fixedmonthlycharge": 1}, 11 * 3 + 51),
        ({"fueladjustmentsmonthly": [0.5] + [9] * 11}, 75),
    ],
)
def test_standing_charges(fields, money):
    assert bill(record(1, **fields), {0: 50}).total == pytest.approx(money)


TIERS = [{"rate": 0.1, "max": 300, "unit": "kWh"}, {"rate": 0.2, "unit": "kWh"}]
MADE_UP = {
    "tiers": record(TIERS, fixedchargefirstmeter=9, fixedchargeunits="$/month"),
    "minimum": record(0.1, mincharge=40, minchargeunits="$/month"),
    "demand": record(
        [{"rate": 0.1, "adj": 0.01, "sell": 0.03}],
        [{"rate": 0.3, "sell": 0.08}],
        energyweekdayschedule=EVENINGS,
        demandratestructure=[[{"rate": 1}], [{"rate": 9, "max": 2}, {"rate": 5}]],
        demandweekdayschedule=EVENINGS,
        demandweekendschedule=ALWAYS,
        flatdemandstructure=[[{"rate": 2}], [{"rate": 4, "max": 1.5}, {"rate": 6}]],
        flatdemandmonths=[0] * 5 + [1] * 4 + [0] * 3,
    ),
}


@pytest.mark.parametrize("name", MADE_UP)
@pytest.mark.parametrize("rule", ["Net Metering", "Net Billing Instantaneous"])
def test_monthly_bills_agree_with_sam(name, rule):
    tariff = MADE_UP[name] | {"dgrules": rule}
    load, pv = (np.array(s["values"]) for s in (synthetic.household_load(), synthetic.pv_output(3)))
    ours = bill(tariff, load - pv, start=f"{sam.MONDAY_YEAR}-01-01T00:00:00Z")
    assert np.sum(ours, axis=0) == pytest.approx(sam.monthly_bills(tariff, load, pv), rel=1e-3)
