import io
import json
import random
import re
import zipfile
from datetime import timedelta

import numpy as np
import pytest

from tests.formats import START, market_document, nem12, period, price_feed, stream
from wattworth.schemas.problems import InvalidInput

HOME = nem12(stream("E1", [1, 2]), stream("E2", [0.5, 0.25]), stream("B1", [4, 0]))


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("options", "days"),
    [
        ({"add": "E1,E2"}, [1.5, 2.25]),
        ({"node": "E"}, [1.5, 2.25]),
        ({"node": "import", "subtract": "B1"}, [-2.5, 2.25]),
        ({"node": "4000000017,b1"}, [4, 0]),
    ],
)
def test_streams_are_picked_added_and_subtracted(read, options, days):
    facts, values = read(HOME, **options)
    assert values == np.repeat(days, 48).tolist()
    assert (facts.start, facts.unit) == (START - timedelta(hours=10), "kwh")


def test_part_of_a_load_is_never_taken_in_silence(read, refused):
    assert "set `add` to 'E1,E2'" in refused(HOME)
    assert "'E2'" in read(HOME, node="E1")[0].warnings[0]
    two = nem12(stream("E1", [1]), stream("E1", [2], nmi="4000000025"))
    assert "'4000000025,E1'" in refused(two, node="E1")
    assert "cut short" in read(nem12(stream("E1", [1]), end=""))[0].warnings[0]


def test_null_data_is_a_gap_and_not_a_zero(read, refused):
    file = nem12(stream("E1", [1, 1]), stream("E2", [(2, "1,46,A", "47,48,N"), 2]))
    assert "gaps=" in refused(file, add="E1,E2")
    assert read(file, add="E1,E2", gaps="interpolate")[1] == [3] * 96
    assert read(file, add="E1,E2", gaps="zero")[1][45:49] == [3, 1, 1, 3]


def test_a_new_meter_keeps_the_energy_and_an_update_replaces_a_day(read):
    later = stream("E1", [100], unit="Wh", minutes=5, first=1, serial="8")
    update = stream("E1", [1.2]).replace("20240509031500", "20240601000000")
    facts, values = read(nem12(update, stream("E1", [9]), later, stream("Q1", [7], unit="kVArh")))
    assert (facts.step_minutes, facts.unit) == (5, "kwh")
    assert values == pytest.approx([0.2] * 288 + [0.1] * 288)


def test_omitted_points_repeat_only_where_the_curve_says_so(read, refused):
    assert read(market_document(period({1: 5, 4: -2})))[1] == [5] * 3 + [-2] * 21
    assert "gaps=" in refused(market_document(period({1: 5, 2: 5, 4: 2}, curve="A01")))


def test_resolutions_follow_one_another_but_are_not_mixed(read, refused):
    files = {"a": period({1: 5}), "b": period({1: 7}, day=1, minutes=15)}
    archive = zipped(**{name: market_document(each) for name, each in files.items()})
    assert read(archive)[1] == [5] * 96 + [7] * 96
    both = market_document(period({1: 5}), period({1: 7}, minutes=15))
    assert "set `node` to one of: 'PT60M', 'PT15M'" in refused(both)
    assert read(both, node="PT15M")[1] == [7] * 96


def test_two_zones_are_not_joined(read, refused):
    zone = "<in_Domain.mRID>{}</in_Domain.mRID>".format
    file = market_document(period({1: 5}, labels=zone("NL")), period({1: 7}, 1, labels=zone("BE")))
    assert "'NL', 'BE'" in refused(file)
    assert read(file, node="BE")[1] == [7] * 24


VALUES = [1.125, 7, 3.5, 2, 9.25, 4]
MOMENTS = [START + timedelta(hours=n) for n in range(7)]
ISO = [moment.isoformat() for moment in MOMENTS]
UNIX = [int(moment.timestamp()) for moment in MOMENTS]
LOCAL = [f"{moment + timedelta(hours=2):%Y-%m-%d %H:%M}" for moment in MOMENTS]


def records(make, values=VALUES):
    return [make(n, value) for n, value in enumerate(values)]


PLAIN = records(lambda n, v: {"startsAt": ISO[n], "kwh": v})
OTHER = records(lambda n, v: {"startsAt": ISO[n], "kwh": v + 1})
FEEDS = {
    "ends first": records(lambda n, v: {"validTill": ISO[n + 1], "validFrom": ISO[n], "kwh": v}),
    "ends only": records(lambda n, v: {"end_at": UNIX[n + 1], "kwh": v}),
    "published": records(lambda n, v: {"publishTime": ISO[n + 1], "time": ISO[n], "kwh": v}),
    "nested value": records(lambda n, v: {"time": ISO[n], "use": {"value": v, "unit": "kWh"}}),
    "pairs": {"unit": "kWh", "series": records(lambda n, v: [1000 * UNIX[n], v])},
    "header": {"columns": ["time", "kWh"], "data": records(lambda n, v: [ISO[n], v])},
    "map": {"unit": "kWh", "result": dict(zip(ISO, VALUES, strict=False))},
    "two days": {"home": [{"info": {"today": PLAIN[:3], "tomorrow": PLAIN[3:]}}]},
    "pages": [{"date": ISO[0], "n": 3, "rows": PLAIN[:3]}, {"date": ISO[3], "rows": PLAIN[3:]}],
    "named arrays": {"unix_seconds": UNIX[:6], "types": [{"name": "Load kWh", "data": VALUES}]},
    "zone and units": {
        "utc_offset_seconds": 7200,
        "hourly_units": {"time": "iso8601", "use": "kWh"},
        "hourly": {"time": LOCAL[:6], "use": VALUES},
    },
    "hours of a day": {
        "timezone": "UTC",
        "days": [
            {"date": "2024-05-01", "hours": records(lambda n, v: {"time": f"{n}:00", "kwh": v})}
        ],
    },
    "inline": {"start": ISO[0], "step_minutes": 60, "unit": "kwh", "values": VALUES},
}


@pytest.mark.parametrize("shape", [*FEEDS, "lines"])
def test_each_shape_of_feed_gives_the_same_series(read, shape):
    text = json.dumps(FEEDS[shape]) if shape in FEEDS else "\n".join(map(json.dumps, PLAIN))
    facts, values = read(text)
    assert (values, facts.start, facts.step_minutes, facts.unit) == (VALUES, START, 60, "kwh")


@pytest.mark.parametrize(
    ("feed", "option", "choice"),
    [
        ({"use": PLAIN, "feed_in": OTHER}, "sheet", "use"),
        ([{"type": "Use", "values": PLAIN}, {"type": "FeedIn", "values": OTHER}], "node", "Use"),
        ([{"values": PLAIN}, {"values": OTHER}], "node", "item 1"),
    ],
)
def test_a_feed_of_several_series_asks_which(read, refused, feed, option, choice):
    assert re.search(f"`{option}`.*'{choice}'", refused(json.dumps(feed)))
    assert read(json.dumps(feed), **{option: choice})[1] == VALUES


def test_bare_values_take_their_times_from_the_options(read, refused):
    file = json.dumps(VALUES)
    assert "`start`" in refused(file, unit="kw")
    clock = {"start": "2024-05-01T02:00", "timezone": "Europe/Berlin", "step_minutes": 15}
    facts, values = read(file, unit="kw", **clock)
    assert (values, facts.start, facts.step_minutes) == (VALUES, START, 15)


def test_a_feed_with_more_pages_says_so(read):
    assert "next page" in read(json.dumps({"next": "?page=2", "results": PLAIN}))[0].warnings[0]


ENTITIES = '<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]>'
BAD = {
    "nested more than 30": "[" * 100_000,
    "30 levels deep": '{"a":' * 100 + "1" + "}" * 100,
    "more than once": '{"a": 1, "a": 2}',
    "5 values for 6 times": json.dumps({"time": ISO[:6], "kwh": VALUES[:5]}),
    "2,000 columns": json.dumps([{"time": ISO[0], f"k{n}": 1} for n in range(3000)]),
    "entities": ENTITIES + market_document(period({1: "&y;"})),
    "40 levels deep": market_document("<a>" * 100_000),
    "position from 1 to 24": market_document(period({10**8: 1})),
    "the limit is": market_document(period({1: 1}, minutes=5)).replace("<end>2024", "<end>2090"),
    "must have 48 values": nem12(stream("E1", [1])).replace(",1,A", ",A"),
    "intervals from 1 to 48": nem12(stream("E1", [(1, "1,9999,N")])),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_faulty_document_is_refused_with_its_cause(refused, cause):
    assert cause in refused(BAD[cause])


SEEDS = {
    "nem12": nem12(stream("E1", [1, (2, "1,40,A", "41,48,S14")]), stream("E1", [3], first=2)),
    "entsoe": market_document(period({1: 5, 4: 2}), period({1: 7}, 1, 15)),
    "records": price_feed(5),
    **{shape: json.dumps(feed) for shape, feed in FEEDS.items()},
}
ODD = ["", "0", "-1", "1e999", "9" * 30, "null", "true", "[]", "{}", "[[]]", '""', "NaN", "²", "\n"]


def mutated(text, rng):
    pieces = re.findall(r'"[^"]*"|[\w.]+|.', text, re.DOTALL)
    words = [at for at, piece in enumerate(pieces) if len(piece) > 1 or piece.isalnum()]
    for _ in range(rng.randint(1, 3)):
        at = rng.choice(words if rng.random() < 0.9 else range(len(pieces)))
        pieces[at] = rng.choice(ODD) if rng.random() < 0.6 else pieces[rng.choice(words)]
    return "".join(pieces)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_document_gives_a_series_or_a_refusal(read, name):
    rng, refusals = random.Random(name), 0
    for _ in range(200):
        try:
            assert np.isfinite(read(mutated(SEEDS[name], rng))[1]).all()
        except InvalidInput:
            refusals += 1
    assert 0 < refusals < 200
