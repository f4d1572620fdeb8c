"""Seeded random sites on real rate records, with a year thinned so that the twin can solve it."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.sites import series
from tests.tariffs import real_records
from wattworth.schemas.bill import BillRequest
from wattworth.schemas.site.year import one_year
from wattworth.valuation.engines.meter import Battery, Choice, Design, Line, Outage, Site
from wattworth.valuation.models.site.calendar import Calendar
from wattworth.valuation.models.site.tariffs import lay_out


def _tiers(record, name):
    return [tier for period in record.get(name) or () for tier in period]


def _steps(record, name):
    rates = ([t.get("rate", 0) + t.get("adj", 0) for t in own] for own in record.get(name) or ())
    return [step for own in rates for step in np.diff(own)]


FEATURES = {
    "rising tiers": lambda r: max(_steps(r, "energyratestructure"), default=0) > 0,
    "falling tiers": lambda r: min(_steps(r, "energyratestructure"), default=0) < 0,
    "tiers by demand": lambda r: any(
        "/k" in t.get("unit", "") for t in _tiers(r, "energyratestructure")
    ),
    "tiers by period": lambda r: (
        len(set(r.get("energyweekdayschedule", [[0]] * 7)[6])) > 1
        and _steps(r, "energyratestructure")
    ),
    "sell rates": lambda r: any(t.get("sell") for t in _tiers(r, "energyratestructure")),
    "demand tiers": lambda r: any(_steps(r, "flatdemandstructure")),
    "demand by period": lambda r: len(r.get("demandratestructure") or ()) > 1,
    "demand in kVA or hp": lambda r: r.get("flatdemandunit", "kW") != "kW",
    "demand credit": lambda r: any(
        tier.get("rate", 0) + tier.get("adj", 0) < 0
        for tier in _tiers(r, "demandratestructure") + _tiers(r, "flatdemandstructure")
    ),
    "demand window": lambda r: (r.get("demandwindow") or 0) > 15 and r.get("flatdemandstructure"),
    "ratchet": lambda r: r.get("lookbackpercent") and r.get("flatdemandstructure"),
    "coincident": lambda r: r.get("coincidentratestructure"),
    "reactive": lambda r: r.get("demandreactivepowercharge"),
    "minimum": lambda r: r.get("mincharge"),
}
METERINGS = [
    {"metering": "net_billing"},
    {"metering": "net_metering"},
    {"metering": "net_metering_money"},
    {"metering": "net_metering_hourly"},
    {"metering": "buy_all_sell_all"},
    {"metering": "net_billing", "export_while_importing": True},
    {"metering": "net_billing"},
]


def laid_out(tariff, load, step_minutes=60):
    """Return a request's tariff as the engine takes it, for a load in kW through 2018."""
    load = series(load, start="2018-01-01T00:00:00-08:00", step_minutes=step_minutes)
    request = BillRequest.model_validate({"load": load, "tariffs": [{"name": "one"} | tariff]})
    given = request.tariffs[0]
    year = one_year(request.load.data, given, None, 60)
    return lay_out(given, year, Calendar(year.load, given.true_up_month, None), 0.9, step_minutes)


@cache
def _by_feature(folder):
    records = list(real_records(folder).values())
    return [[record for record in records if has(record)] for has in FEATURES.values()]


def thinned(tariff, keep, months):
    """Keep some steps, and let each last so much longer that they fill their months."""
    place = np.full(len(tariff.buy), -1)
    place[keep] = np.arange(len(keep))
    blocks = [b._replace(steps=place[b.steps][place[b.steps] >= 0]) for b in tariff.blocks]
    peaks = [
        p._replace(windows=place[p.windows][place[p.windows[:, 0]] >= 0]) for p in tariff.peaks
    ]
    return replace(
        tariff,
        step_hours=730 * months / len(keep),
        months=tariff.months[keep],
        buy=tariff.buy[keep],
        sell=tariff.sell[keep],
        blocks=blocks,
        peaks=peaks,
        hours=None
        if tariff.hours is None
        else np.unique(tariff.hours[keep], return_inverse=True)[1],
    )


def random_choice(folder, seed, hours=range(2, 24, 3), months=3):
    """Keep `hours` of one weekday in each of a few months. Features and meterings take turns."""
    random, turn = np.random.default_rng(seed), seed % len(FEATURES)
    terms = METERINGS[(seed // len(FEATURES) + turn) % len(METERINGS)]
    is_short = list(FEATURES)[turn] == "demand window" or terms["metering"].endswith("hourly")
    per_hour = 2 if is_short else 1
    if list(FEATURES)[turn] != "sell rates" and terms["metering"] != "net_metering_money":
        terms = terms | {"export_price_per_kwh": random.choice([0, 0.01, 0.02, 0.02, -0.01, 0.15])}
    while True:
        record = random.choice(_by_feature(folder)[turn])
        if list(FEATURES)[turn] == "ratchet":  # Few records say for how long.
            record = record | {"lookbackrange": record["lookbackrange"] or 11}
        tariff = {"urdb": record} | terms
        try:
            tariff = laid_out(tariff, np.linspace(1, 2, 8760 * per_hour), 60 // per_hour)
            break
        except ValueError:
            continue
    days = np.busday_offset(np.arange("2018-01", "2019-01", dtype="M8[M]"), 8, roll="forward")
    firsts = (days - np.datetime64("2018-01-01")).astype(int)[:, None] * 24 + hours
    firsts = firsts[np.sort(random.choice(12, months, replace=False))]
    keep = (firsts.reshape(-1, 1) * per_hour + np.arange(per_hour)).ravel()
    tariff, clock = thinned(tariff, keep, months), keep / per_hour % 24
    slower = 365 / 12  # One day stands for a month, and so a battery must last that much longer.

    peak = 10 ** random.uniform(0.5, 3.5)
    load = peak * (0.4 + 0.3 * np.sin((clock - 9) / 4)) * random.uniform(0.6, 1.4, len(keep))
    sun = np.maximum(np.sin((clock - 6) / 3.8), 0) * random.uniform(0.2, 0.9, len(keep))
    rules = (random.random(2) < 0.7).tolist()
    levels = random.choice([0, 0.2]), random.choice([0.2, 0.5, 1]), random.random() < 0.3
    battery = Battery(0, 0, *random.uniform(0.85, 0.98, 2), *rules, *levels)
    limit = peak * random.choice([np.inf, np.inf, np.inf, 0, 0.2])
    kwh = tariff.step_hours
    site = Site(tariff, load * kwh, sun * kwh, battery, limit, random.random() < 0.5)
    highest = Design(*peak * random.uniform([0.5, 0.5, 2 * slower], [3, 1, 6 * slower]))
    if random.random() < 0.4:
        return Choice(site, highest, highest)
    prices = Design(*random.uniform([60, 5, 3 / slower], [200, 50, 25 / slower]) * months / 12)
    rebated = [Line(-2 * months * peak, prices), Line(0, prices._replace(pv_kw=0.7 * prices.pv_kw))]
    start = int(random.integers(len(keep)))
    outages = [Outage(start, np.full(3, 0.1 * peak * kwh))] if random.random() < 0.3 else []
    duration = 2 * slower if random.random() < 0.2 else None
    return Choice(
        site, Design(random.choice([0, 0.2 * peak]), 0, 0), highest, [rebated], duration, outages
    )
