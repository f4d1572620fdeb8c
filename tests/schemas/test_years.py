"""Loads that are short of a year, and series of other dates than the load's."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pydantic import ValidationError

from wattworth.schemas.bill import BillRequest
from wattworth.schemas.series import TimeSeries, synthetic
from wattworth.schemas.series.completion import whole_year
from wattworth.schemas.site import SiteTariff
from wattworth.schemas.site.year import one_year
from wattworth.valuation import evaluate

FLAT = SiteTariff(import_price_per_kwh=0.3)


def series(first, days, rule, zone="Europe/Berlin", step=60, unit="kw"):
    """Apply a rule to each interval's local time, by the standard library's clock."""
    start = datetime.fromisoformat(first).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    times = (start + timedelta(minutes=step * n) for n in range(days * 1440 // step))
    values = np.array([rule(time.astimezone(ZoneInfo(zone))) for time in times], float)
    return TimeSeries(start, step, unit, values, zone)


def weekly(time):
    return 100 * max(time.weekday(), 4) + time.hour + time.minute / 60


def dated(time):
    return 10_000 * time.month + 100 * time.day + time.hour


def sunny(time):
    return float(9 <= time.hour < 15)


def inline(own):
    given = {"start": own.start.isoformat(), "step_minutes": own.step_minutes, "unit": own.unit}
    return given | {"values": own.values.tolist(), "timezone": own.timezone}


@pytest.mark.parametrize(
    ("first", "days", "year", "zone", "step"),
    [
        ("2023-01-03", 360, "2023-01-01", "Europe/Berlin", 60),
        ("2023-04-01", 274, "2023-01-01", "Europe/Berlin", 15),
        ("2023-01-01", 273, "2023-01-01", "Australia/Adelaide", 30),
        ("2022-06-10", 280, "2022-06-01", "America/New_York", 60),
        ("2022-03-28", 362, "2022-03-28", "Europe/Berlin", 60),
    ],
)
def test_a_weekly_pattern_is_completed_exactly_across_clock_changes(first, days, year, zone, step):
    done = whole_year(series(first, days, weekly, zone, step), complete_year=days < 360)
    whole = series(year, 365, weekly, zone, step)
    assert done.series.start == whole.start
    assert np.array_equal(done.series.values[: len(whole)], whole.values)
    assert 365 <= done.series.hours / 24 < 365.1
    assert (~done.made_up).sum() == days * 1440 // step
    assert ("bias" in done.warnings[0]) == (days < 360)


def test_like_days_are_near_in_the_season_and_no_holiday():
    load = series("2024-01-01", 362, lambda t: 0 if t.day == 25 else 1 + (3 < t.month < 11))
    done = whole_year(load)
    assert done.series.hours == 8784
    assert set(done.series.values[done.made_up]) == {1}
    assert "4 days of December 2024" in done.warnings[0]


@pytest.mark.parametrize(
    ("days", "asked", "words"),
    [(359, False, "Set complete_year"), (269, True, "nine months"), (200, False, "nine months")],
)
def test_too_short_a_load_is_refused(days, asked, words):
    with pytest.raises(ValidationError, match=words):
        one_year(series("2023-01-01", days, weekly), FLAT, complete_year=asked)


@pytest.mark.parametrize(("own", "days", "loads"), [(2020, 366, 2023), (2019, 365, 2024)])
def test_output_of_another_year_keeps_its_dates(own, days, loads):
    load = series(f"{loads}-01-01", 731 - days, weekly, "UTC")
    year = one_year(load, FLAT, series(f"{own}-01-01", days, dated, "UTC"))
    wanted = series(f"{loads}-01-01", 731 - days, dated, "UTC").values
    wanted[wanted // 100 == 229] -= 100
    assert np.array_equal(year.pv.values, wanted)
    assert "laid on the load's calendar" in year.warnings[0]


def test_output_on_another_clock_and_step_keeps_its_instants_and_energy():
    load = series("2022-07-01", 365, weekly, "Asia/Kolkata")
    year = one_year(load, FLAT, series("2019-01-01", 365, dated, "UTC", unit="kwh"))
    wanted = series("2022-06-30T18:30", 365, dated, "UTC", 30)
    assert (year.load.step_minutes, year.pv.start) == (30, load.start)
    assert np.array_equal(year.pv.kw(), wanted.values)


def test_a_typical_year_on_another_clock_needs_the_sun_by_day():
    output = replace(series("2001-01-01", 365, sunny, "UTC"), typical=True)
    year = one_year(series("2023-01-01", 365, weekly), FLAT, output)
    assert np.flatnonzero(year.pv.values[:24]).tolist() == list(range(10, 16))
    assert "typical year" in year.warnings[0]
    with pytest.raises(ValidationError, match="wrong hours"):
        one_year(series("2023-01-01", 365, weekly, "America/Denver"), FLAT, output)


def test_output_that_is_short_is_made_up_in_standard_time():
    output = series("2023-04-01", 270, sunny, "Etc/GMT-1")
    load = series("2023-01-01", 365, weekly)
    year = one_year(load, FLAT, output, complete_year=True)
    assert np.array_equal(year.pv.values, series("2023-01-01", 365, sunny, "Etc/GMT-1").values)
    assert "pv.output lacks 95 days" in year.warnings[0]
    with pytest.raises(ValidationError, match=r"(?s)pv\.output.*Set complete_year"):
        one_year(load, FLAT, output)


def priced(first, days, rule=dated):
    prices = series(first, days, rule, step=30, unit="per_mwh")
    return SiteTariff.model_validate({"import_prices": inline(prices)})


def test_prices_are_the_real_ones_or_else_follow_the_load():
    load = series("2023-01-01", 273, dated)
    year = one_year(load, priced("2023-01-01", 273), complete_year=True)
    assert np.array_equal(year.import_prices.values, year.load.values)
    assert "tariff.import_prices lacks 92 days" in year.price_warnings[0]
    year = one_year(load, priced("2022-12-01", 400), complete_year=True)
    assert np.array_equal(
        year.import_prices.values, series("2023-01-01", 365, dated, step=30).values
    )
    assert not year.price_warnings
    with pytest.raises(ValidationError, match="same time"):
        one_year(load, priced("2023-01-02", 365), complete_year=True)


def test_a_bill_says_which_months_were_made_up():
    request = {
        "load": inline(series("2023-01-01", 272, lambda _: 2)),
        "generation": synthetic.pv_output(1, year=2021) | {"scale": 0},
        "tariffs": [{"name": "flat", "import_price_per_kwh": 0.25}],
        "complete_year": True,
    }
    result = evaluate(BillRequest.model_validate(request))
    assert result.bills[0].annual_bill == pytest.approx(8760 * 2 * 0.25)
    assert "October 2023, November 2023 and December 2023" in result.warnings[0]
    assert "generation covers 2021" in result.warnings[1]
