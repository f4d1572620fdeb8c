"""Typed periods against prices worked out moment by moment, and a tariff's other charges."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pydantic import ValidationError

from tests.sites import ALWAYS, record, series
from wattworth.schemas.bill import BillRequest, NamedTariff
from wattworth.valuation import evaluate

BERLIN = {"start": "2025-01-01T00:00:00+01:00", "timezone": "Europe/Berlin"}
FIRST = datetime(2024, 12, 31, 23, tzinfo=UTC)
CLOCK = [
    (FIRST + timedelta(minutes=15 * n)).astimezone(ZoneInfo("Europe/Berlin")) for n in range(35_040)
]
HOLIDAYS = {(1, 1), (4, 18), (4, 21), (5, 1), (5, 29), (6, 9), (10, 3), (12, 25), (12, 26)}
WINTER = [1, 2, 3, 10, 11, 12]
PEAK = {"name": "peak", "months": WINTER, "days": ["weekdays"], "from": "16:15", "to": "20:45"}
PEAK |= {"import_price_per_kwh": 0.4, "export_price_per_kwh": 0.15, "demand_charge_per_kw": 7}
# It ends within the hour that is skipped in March and repeated in October.
NIGHT = {"name": "night", "from": "22:30", "to": "02:30", "import_price_per_kwh": 0.1}


def bills(kw, *tariffs, **more):
    named = [{"name": str(index)} | tariff for index, tariff in enumerate(tariffs)]
    load = series(kw, step_minutes=8760 * 60 // len(kw), **BERLIN)
    return evaluate(BillRequest.model_validate({"load": load, "tariffs": named} | more)).bills


def is_peak(at):
    works = at.weekday() < 5 and (at.month, at.day) not in HOLIDAYS
    return works and at.month in WINTER and (16, 15) <= (at.hour, at.minute) < (20, 45)


@pytest.mark.parametrize("step", [60, 15])
def test_periods_give_the_bill_of_the_same_prices_in_a_series(step):
    kw = np.random.default_rng(step).uniform(-1, 3, 8760 * 60 // step)
    peak = np.array([is_peak(at) for at in CLOCK])
    night = [not (2, 30) <= (at.hour, at.minute) < (22, 30) for at in CLOCK]
    buy = (np.select([peak, night], [0.4, 0.1], 0.2) + 0.05) * 1.19
    sell = np.where(peak, 0.15, 0.06)
    typed = {"import_price_per_kwh": 0.2, "export_price_per_kwh": 0.06, "periods": [PEAK, NIGHT]}
    typed |= {"holidays": "DE", "fee_per_kwh": 0.05, "vat": 0.19}
    prices = {"import_prices": buy, "export_prices": sell}
    listed = {k: series(v, "per_kwh", step_minutes=15, **BERLIN) for k, v in prices.items()}
    ours, theirs = bills(kw, typed, listed)

    energy, highest = np.zeros(12), defaultdict(float)
    for index, (at, power) in enumerate(zip(CLOCK, np.repeat(kw, step // 15), strict=True)):
        energy[at.month - 1] += power / 4 * (buy if power > 0 else sell)[index]
        highest[at.month] = max(highest[at.month], power * peak[index])
    assert theirs.monthly_bills == pytest.approx(energy)
    assert ours.monthly_bills == pytest.approx(energy + 7 * np.array([*highest.values()]))


def test_a_fee_and_vat_make_a_spot_series_a_retail_tariff():
    spot = np.random.default_rng(0).uniform(-50, 200, 8760)
    tariff = {"import_prices": series(spot, "per_mwh", **BERLIN), "fee_per_kwh": 0.1, "vat": 0.2}
    (bill,) = bills(np.ones(8760), tariff)
    assert bill.annual_bill == pytest.approx(1.2 * (spot.sum() / 1000 + 876))


def test_holidays_are_sundays_unless_a_period_names_them():
    def hours(day):
        period = {"name": "free", "days": [day], "import_price_per_kwh": 1}
        return {"import_price_per_kwh": 0, "holidays": "DE", "periods": [period]}

    found = bills(np.ones(8760), hours("sun"), hours("holidays"))
    assert [bill.annual_bill / 24 for bill in found] == [52 + 9, 9]


def test_a_coincident_peak_is_charged_once_on_the_highest_of_its_intervals():
    kw = np.ones(8760)
    kw[[10, 11, 800]] = 5, 9, 3
    peak = {"starts": ["2025-01-01T10:00:00+01:00", "2025-02-03T07:00:00Z"], "charge_per_kw": 100}
    tariffs = [[peak], [peak | {"minutes": 120}], [peak | {"starts": peak["starts"][1:]}]]
    found = bills(kw, *({"import_price_per_kwh": 0, "coincident_peaks": own} for own in tariffs))
    assert [bill.coincident_peak_charge for bill in found] == [500, 700, 300]
    assert found[0].monthly_bills == [0, 500] + [0] * 10
    late = peak | {"starts": ["2026-01-01T00:00:00+01:00"]}
    with pytest.raises(ValidationError, match=r"(?s)coincident_peaks.0.starts.0.*outside the year"):
        bills(kw, {"import_price_per_kwh": 0, "coincident_peaks": [late]})


@pytest.mark.parametrize(
    ("sell", "demand", "money"),
    [(0.3, 0, 8760 * (0.2 - 0.3)), (0.05, 0, 876), (0.3, 1000, 876 + 12_000)],
)
def test_a_second_meter_sells_generation_only_where_that_pays(sell, demand, money):
    tariff = {"import_price_per_kwh": 0.1, "export_price_per_kwh": sell}
    tariff |= {"demand_charge_per_kw": demand, "export_while_importing": True}
    (bill,) = bills(np.full(8760, 2), tariff, generation=series(np.ones(8760), **BERLIN))
    assert bill.annual_bill == pytest.approx(money)


def test_any_odd_value_in_a_record_is_billed_or_refused():
    tiers = [{"rate": 0.1, "max": 100, "unit": "kWh/kW daily", "sell": 0.02}, {"rate": 0.2}]
    whole = record(tiers, flatdemandstructure=[[{"rate": 2, "max": 1}, {"rate": 3}]])
    whole |= {"coincidentratestructure": [[{"rate": 1}]], "coincidentschedule": ALWAYS}
    whole |= {"lookbackpercent": 0.5, "lookbackrange": 3, "demandwindow": 120}
    names = [*whole, "enddate", "servicetype", "energycomments", "energyattrs", "dgrules", "items"]
    names += [
        "demandunits",
        "peakkwcapacitymax",
        "peakkwhusagemin",
        "mincharge",
        "flatdemandmonths",
    ]
    odd = [None, "", "x", "inf", "\ud7ff²", -1, 0, 1e-300, 1e308, 10**400, True, [], [[]], [{}], {}]
    records = [whole | {name: value} for name in names for value in odd]
    for name in tiers[0]:
        records += [whole | record([tiers[0] | {name: value}, tiers[1]]) for value in odd]
    billed, refused = [], []
    for urdb in records:
        try:
            NamedTariff(name="a", urdb=urdb)
        except ValidationError as error:
            refused += [each["loc"][0] for each in error.errors()]
        else:
            billed.append({"urdb": urdb})
    assert set(refused) == {"urdb"}
    assert 100 < len(billed) < len(records) - 100
    assert np.isfinite([bill.annual_bill for bill in bills(np.arange(8760) % 5 - 1, *billed)]).all()
