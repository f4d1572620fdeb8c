"""Kind `bill` over HTTP: cases of plain arithmetic, real records, and bad input."""

import csv
import io
import json
import os
import re

import numpy as np
import pytest
from pydantic import ValidationError

from tests import cases
from tests.sites import ALWAYS, record, series
from tests.stack import faults
from tests.tariffs import START, real_load, real_records, reference_bills
from wattworth.schemas.bill import NamedTariff

KIND = "bill"
WORKED = cases.load("tariffs")
CASES = {case["name"]: case for case in WORKED["cases"]}
STEADY = series(np.ones(8760), start=START)
EVERY_RECORD = bool(os.environ.get("WATTWORTH_TEST_ALL_TARIFFS"))


def shaped(
    step, base_kw, peak_kw=0, peak_hours=(), peak_months=range(1, 13), peak_minutes=range(60)
):
    minutes = np.arange(0, 8760 * 60, step)
    months = (np.datetime64("2018-01-01T00:00") + minutes).astype("M8[M]").astype(int) % 12 + 1
    high = np.isin(minutes // 60 % 24, peak_hours) & np.isin(months, peak_months)
    high &= np.isin(minutes % 60, peak_minutes)
    return series(np.where(high, peak_kw, base_kw), start=START, step_minutes=step)


def request_of(case):
    """A case writes a schedule as the digits of one day, and leaves out those of one period."""
    urdb = record() | {
        name: [[int(digit) for digit in value]] * 12 if name.endswith("schedule") else value
        for name, value in case["tariff"]["urdb"].items()
    }
    step = case.get("step_minutes", 60)
    request = {name: shaped(step, **case[name]) for name in ("load", "generation") if name in case}
    request |= {name: case[name] for name in ["power_factor"] if name in case}
    return request | {"tariffs": [case["tariff"] | {"name": case["name"], "urdb": urdb}]}


def on(*tariffs, load=STEADY, **more):
    return {"load": load, "tariffs": [{"name": f"t{n}"} | t for n, t in enumerate(tariffs)]} | more


@pytest.fixture(scope="module")
def submitted(api):
    return {name: api.submit(request_of(case), KIND) for name, case in CASES.items()}


@pytest.mark.parametrize("name", CASES)
def test_a_bill_is_as_worked_out(api, submitted, name):
    (bill,), case = api.result(submitted[name])["bills"], CASES[name]
    for field in {"annual_bill", "monthly_bills"} & set(case):
        assert bill[field] == pytest.approx(case[field], abs=case.get("tolerance", 0.01))
    charges = sum(value for part, value in bill.items() if part.endswith("_charge"))
    assert charges - bill["export_credit"] == pytest.approx(bill["annual_bill"])
    assert sum(bill["monthly_bills"]) == pytest.approx(bill["annual_bill"])
    if "warns" in case:
        words = "\n".join(bill["warnings"])
        found = [k for k, v in WORKED["patterns"].items() if re.search(v, words, re.IGNORECASE)]
        assert found == case["warns"]


def sample(items, size):
    order = np.random.default_rng(0).permutation(len(items))
    return [items[at] for at in order[: None if EVERY_RECORD else size]]


def annual_bills(api, tariffs, **site):
    batches = [on(*tariffs[at : at + 1000], **site) for at in range(0, len(tariffs), 1000)]
    return [bill["annual_bill"] for own in batches for bill in api.compute(own, KIND)["bills"]]


def test_real_records_are_billed_as_sam_bills_them(api, real_data):
    records, wanted = real_records(real_data), reference_bills(real_data)
    labels, taken = sample(sorted(records), 1000), []
    for label in labels:
        try:
            taken.append(NamedTariff(name=label, urdb=records[label]).name)
        except ValidationError:
            assert label not in wanted["without_pv"]
    assert len(taken) >= 0.99 * len(labels)
    store = real_load(real_data, "loads/doe-losangeles-retail.csv")
    bills = annual_bills(api, [{"urdb": records[label]} for label in taken], load=store)
    ours = {k: bill for k, bill in zip(taken, bills, strict=True) if k in wanted["without_pv"]}
    assert len(ours) > 900
    assert ours == pytest.approx({k: wanted["without_pv"][k] for k in ours}, rel=1e-3, abs=0.01)

    with_pv = sample(wanted["with_pv"], 300)
    bills = annual_bills(
        api,
        [{"urdb": records[case["label"]]} | case["tariff"] for case in with_pv],
        load=real_load(real_data, "loads/doe-losangeles-smalloffice.csv"),
        generation=real_load(real_data, "series/pv-daggett-6kw.csv", 8),
    )
    assert bills == pytest.approx([case["annual_bill"] for case in with_pv], rel=1e-3, abs=0.01)


def test_the_summary_names_the_cheapest_and_the_cheapest_that_fits(api):
    tariffs = [{"import_price_per_kwh": price} for price in (0.3, 0.2)]
    result = api.compute(on(*tariffs, {"urdb": record(0.1, servicetype="Delivery")}), KIND)
    assert [(b["name"], b["rank"]) for b in result["bills"]] == [("t0", 3), ("t1", 2), ("t2", 1)]
    assert (result["margin"], result["saving"]) == pytest.approx((876, 1752))
    assert (result["cheapest"], result["cheapest_that_fits"]) == ("t2", "t1")
    assert re.search(r"t2 is cheapest.*876 less than t1.*fit, t1", result["summary"])


def test_a_tariff_in_kva_warns_until_it_has_a_power_factor(api):
    kva = {"urdb": record(0.1, flatdemandstructure=[[{"rate": 5}]], flatdemandunit="kVA")}
    for given, warns in (({}, True), ({"power_factor": 0.9}, False)):
        (bill,) = api.compute(on(kva, **given), KIND)["bills"]
        assert any("power_factor" in words for words in bill["warnings"]) == warns


def test_a_thousand_tariffs_are_billed_and_more_are_refused_unread(api):
    many = [{"import_price_per_kwh": 1 - n / 1000} for n in range(1000)]
    assert api.compute(on(*many), KIND)["cheapest"] == "t999"
    assert list(api.refusals(on(*[{"urdb": {}}] * 1001), KIND)) == ["/tariffs"]


def test_names_stay_text(api):
    names = ["=1+1", "<script>alert(1)</script>", r"$\frac$ _x"]
    tariffs = [{"name": name, "urdb": record(0.1, energycomments=f"$ {name}")} for name in names]
    job = api.submit(on(*tariffs), KIND)
    assert [bill["name"] for bill in api.result(job)["bills"]] == names
    page = api.get(f"{job['links']['self']}/report").raise_for_status().text
    assert "&lt;script&gt;alert" in page
    assert "<script>alert" not in page
    table = api.get(f"{job['links']['self']}/tables/bills.csv").raise_for_status().text
    assert [row["name"] for row in csv.DictReader(io.StringIO(table))] == ["'=1+1", *names[1:]]


def demand(**fields):
    return record(1, flatdemandstructure=[[{"rate": 3}]], **fields)


@pytest.mark.parametrize(
    ("urdb", "pointer"),
    [
        (record(), "energyratestructure"),
        (record([]), "energyratestructure/0"),
        (record([None]), "energyratestructure/0/0"),
        (record("NaN"), "energyratestructure/0/0/rate"),
        (record("cheap"), "energyratestructure/0/0/rate"),
        (record(float("inf")), "energyratestructure/0/0/rate"),
        (record(1, energyattrs=[{"note": "\ud800"}]), "energyattrs"),
        (record(True), "energyratestructure/0/0/rate"),
        (record(1e300), "energyratestructure/0/0/rate"),
        (record([{"rate": 1, "Rate": 2}]), "energyratestructure/0/0/Rate"),
        (record([{"max": 5, "unit": "therms"}, {"rate": 2}]), "energyratestructure/0/0/unit"),
        (record([{"max": 5}, {"max": 5}, {"rate": 2}]), "energyratestructure/0/1/max"),
        (record(1, energyweekdayschedule=ALWAYS[1:]), "energyweekdayschedule"),
        (record(1, energyweekendschedule=[[10**30] * 24] * 12), "energyweekendschedule/0"),
        (record(1, demandratestructure=[[{"rate": 3}]]), "demandweekdayschedule"),
        (record(1, fixedchargeunits="$/week"), "fixedchargeunits"),
        (record(1, rider={"rate": 0.02}), "rider"),
        (demand(flatdemandunit="MW"), "flatdemandunit"),
        (demand(flatdemandmonths=[1] * 12), "flatdemandmonths/0"),
        (demand(demandwindow=61), "demandwindow"),
        (demand(lookbackmonths=[1]), "lookbackmonths"),
    ],
)
def test_a_bad_record_is_refused_by_field_and_never_told_to_drop_a_charge(api, urdb, pointer):
    body, as_json = json.dumps(on({"urdb": record(1)}, {"urdb": urdb})), "application/json"
    found = faults(api.post(f"/v1/jobs/{KIND}", content=body, headers={"Content-Type": as_json}))
    assert not re.search("remove|drop|delete|omit|leave", found[f"/tariffs/1/urdb/{pointer}"])


def test_overlapping_periods_are_refused_by_both_names(api):
    night = {"name": "night", "from": "22:00", "to": "06:15", "import_price_per_kwh": 0.1}
    early = night | {"name": "early", "from": "06:00", "to": "08:00", "days": ["fri"]}
    found = api.refusals(on({"import_price_per_kwh": 0.2, "periods": [night, early]}), KIND)
    assert re.search("'early' overlaps 'night'.*Friday.*06:00", found["/tariffs/0/periods/1"])


def test_a_name_is_used_once(api):
    twice = [{"name": "a", "import_price_per_kwh": 1}] * 2
    assert "twice" in api.refusals(on(*twice), KIND)["/tariffs/1/name"]
