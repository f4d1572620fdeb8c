"""The traits of meter files, each in layouts of no particular publisher."""

import random
from itertools import accumulate

import pytest

from tests.downloads import rows, text
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import columns, files, tabular
from wattworth.service.importing.finding import the_table

ZONE = "Europe/Berlin"
MADE = rows("2024-06-20", ZONE, days=3)
AUTUMN = rows("2024-10-26", ZONE, 15, days=3)
_draw = random.Random(1).randint
USE = [_draw(40, 60) / 100 for _ in AUTUMN]
HOURLY = USE[: len(MADE)]
DAY = [use * (7 <= row.start.hour < 22) for row, use in zip(MADE, USE, strict=False)]
NIGHT = [use - day for use, day in zip(USE, DAY, strict=False)]


def table(head, *values, made=MADE, stamp="{0.start:%FT%T%z}"):
    lines = zip(made, *values, strict=False)
    return text(head, (",".join([stamp.format(row), *map(str, rest)]) for row, *rest in lines))


def totals(use, first=5000):
    return [round(total, 2) for total in accumulate(use, initial=first)]


@pytest.mark.parametrize(
    "head", ["HT kWh,NT kWh", "HP (kWh),HC (kWh)", "1.8.1 kWh,1.8.2 kWh", "Ημέρα kWh,Νύχτα kWh"]
)
@pytest.mark.parametrize("as_totals", [False, True])
def test_half_a_load_is_refused_in_any_language(read, refused, head, as_totals):
    parts = [totals(part) if as_totals else [use or "" for use in part] for part in (DAY, NIGHT)]
    file = table("Time," + head, *parts)
    assert f"`add={head}`" in refused(file, column="2")
    assert read(file, add=head)[1] == pytest.approx(HOURLY[: -1 if as_totals else None])
    assert "Left out" in read(file, add="2")[0].warnings[0]


@pytest.mark.parametrize("head", ["Import kWh,Export kWh", "Day EUR/MWh,Night EUR/MWh"])
def test_other_columns_that_take_turns_are_no_parts(read, head):
    assert read(table("Time," + head, DAY, NIGHT), column="2")[1] == DAY


def test_sums_that_make_no_sense_are_refused(refused):
    file = table("Time,A kWh,B kW", DAY, NIGHT)
    assert "different units" in refused(file, add="A,B")
    assert "twice" in refused(file, column="A", subtract="2")
    assert "tells the time" in refused(file, add="1,2")


def test_a_day_of_blank_rows_is_a_gap_and_an_hour_is_zero(read, refused):
    def blank(hours):
        return table("Time,A kWh,B kWh", *[[1] * 5 + [""] * hours + [1] * 30] * 2)

    assert read(blank(1), add="A,B")[1][4:7] == [2, 0, 2]
    assert "`gaps=zero`" in refused(blank(24), add="A,B")


@pytest.mark.parametrize("order", [1, -1])
def test_totals_across_a_change_of_clocks(read, order):
    head, *lines = table("Zeit,kWh", totals(USE), made=AUTUMN, stamp="{0.start:%F %R}").splitlines()
    facts, values = read(b"\n".join([head, *lines[::order]]), timezone=ZONE)
    assert (facts.start, values) == (AUTUMN[0].utc, pytest.approx(USE[:-1]))


def test_a_meter_that_rolls_over_is_carried_on(read):
    facts, values = read(table("Time,kWh", [round(t % 1e5, 2) for t in totals(HOURLY, 99_990)]))
    assert values == pytest.approx(HOURLY[:-1])
    assert "rolled over" in facts.warnings[1]


@pytest.mark.parametrize("new", [0, 80_000])
def test_a_replaced_meter_is_named(read, refused, new):
    file = table("Time,kWh", totals(HOURLY[:29]) + totals(HOURLY[30:], new))
    assert "Row 32" in refused(file)
    facts, values = read(file, gaps="interpolate")
    assert values == pytest.approx([*USE[:29], (USE[28] + USE[30]) / 2, *HOURLY[30:-1]])
    assert "replaced" in facts.warnings[1]


def test_missed_readings_keep_the_total(read, refused):
    readings = totals(HOURLY)
    file = table("Time,kWh", [*readings[:9], "", "", *readings[11:]])
    assert "`gaps=interpolate`" in refused(file)
    assert sum(read(file, gaps="interpolate")[1]) == pytest.approx(sum(HOURLY[:-1]))


def test_cumulative_overrules_and_a_doubt_is_a_warning(read, refused):
    assert read(table("Time,kWh", totals(HOURLY)), cumulative=False)[1][0] == 5000
    assert "`cumulative=false`" in refused(table("Time,kWh", HOURLY), cumulative=True)
    assert "`cumulative=true`" in read(table("Time,kWh", totals(USE[:9], 0)))[0].warnings[0]


@pytest.mark.parametrize("stamp", ["{0.end:%F %R}", "{0.start:%F},{0.end:%R}"])
def test_times_from_one_step_to_midnight_are_ends(read, stamp):
    file = table("Tag," * stamp.count(",") + "Zeit,kWh", USE, stamp=stamp)
    facts, values = read(file, timezone=ZONE)
    assert (facts.start, values) == (MADE[0].utc, HOURLY)


def test_zeros_fill_gaps_and_both_ends(read):
    file = table("Time,kWh", ["", 1, 3, 2, ""], made=MADE[:3] + MADE[4:])
    assert read(file, gaps="zero")[1] == [0, 1, 3, 0, 2, 0]


def test_a_stream_is_read_with_all_its_registers(read, refused):
    bands = {"Bezug HT": DAY, "Bezug NT": NIGHT, "Einspeisung HT": NIGHT, "Einspeisung NT": DAY}
    lines = [
        f"{row.utc:%FT%TZ},{name},{use[at]}"
        for at, row in enumerate(MADE)
        for name, use in bands.items()
    ]
    file = text("Zeit,Art,kWh", lines)
    assert refused(file).endswith("'Bezug', 'Einspeisung'")
    assert read(file, node="bezug")[1] == pytest.approx(HOURLY)
    assert "Several series match" in refused(file, node="HT")
    assert "`node=Bezug`" in read(file, node="Bezug HT")[0].warnings[0]
    assert "only loads add up" in refused(file, node="Bezug", unit="per_mwh")


def test_blocks_under_titles_of_their_own(read, refused):
    file = table("Consumo\nFecha,kWh", DAY) + b"\n" + table("Excedente\nFecha,kWh", NIGHT)
    assert refused(file).endswith("'Consumo', 'Excedente'")
    assert read(file, node="excedente")[1] == NIGHT


def test_a_merged_autumn_hour_is_split_and_a_missing_one_is_a_gap(read, refused):
    def file(hour):
        use, made = USE[:104] + hour + USE[112:], AUTUMN[:108] + AUTUMN[112:]
        return table("Zeit,kWh", use, made=made, stamp="{0.start:%F %R}")

    merged = [USE[at] + USE[at + 4] for at in range(104, 108)]
    values = read(file(merged), timezone=ZONE)[1]
    assert values == pytest.approx(USE[:104] + [use / 2 for use in merged] * 2 + USE[112:])
    assert "check `timezone`" in refused(file(USE[104:108]), timezone=ZONE)


@pytest.mark.parametrize(
    ("unit", "first", "others"), [("EUR/MW", 4, 5), ("(EUR/MW)/h", 20, 20), ("EUR/MWh", 20, 20)]
)
@pytest.mark.parametrize("label", ["POS_{:02}_{:02}", "{:02}:00-{:02}:00"])
def test_a_block_is_spread_over_the_hours_that_it_has(read, label, unit, first, others):
    lines = [f"2024-10-27,{label.format(hour, hour + 4)},20" for hour in range(0, 24, 4)]
    facts, values = read(text(f"Date,Product,Price [{unit}]", lines), timezone=ZONE)
    assert (facts.unit, values) == ("per_mwh", [first] * 5 + [others] * 20)


NINJA = (
    "# Renewables.ninja Solar PV - 52.5, 13.4\n"
    "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW\n"
    "time,local_time,electricity"
)


@pytest.mark.parametrize("options", [{}, {"timezone": ZONE}, {"time_column": "local_time"}])
def test_a_zone_and_a_unit_stated_above_the_table(read, options):
    facts, values = read(table(NINJA, USE, stamp="{0.utc:%F %R},{0.start:%F %R}"), **options)
    assert (facts.start, facts.unit, values) == (MADE[0].utc, "kw", HOURLY)


def test_a_title_that_only_mentions_a_zone_or_a_size_states_neither(refused):
    file = table(
        "Saved 2024-07-01 09:00 UTC\nUnit: 5 kW\nTime,Output", USE, stamp="{0.start:%F %R}"
    )
    assert refused(file).startswith("/timezone")
    assert refused(file, timezone=ZONE).startswith("/unit")


BARE = {"start": "2023-01-01T00:00", "step_minutes": 30, "timezone": ZONE, "unit": "kw"}


@pytest.mark.parametrize(
    "file",
    [
        *("1.5\n2\n3.25\n", "Load\n1,5\n2\n3,25", "1.5,2,3.25", "Hour,kW\n1,1.5\n2,2\n3,3.25"),
        "[1.5, 2, 3.25]",
    ],
)
def test_values_with_no_times(read, file):
    facts, values = read(file, **BARE)
    assert (f"{facts.start:%F %R}", values) == ("2022-12-31 23:00", [1.5, 2, 3.25])


def test_doubts_about_values_with_no_times(refused):
    assert "Row 3 has no value" in refused("1\n2\n\n3\n4", **BARE)
    assert refused("1,5\n2,5\n7,1", **BARE).startswith("/decimal")
    assert refused("1\n2", start="2023-01-01T00:00Z").startswith("/step_minutes")
    assert "times of its own" in refused(table("Time,kW", USE), **BARE)


def test_one_frame_gives_each_of_many_columns():
    sheet = files.text_sheet("", table("Time,A kWh,B kWh", DAY, totals(USE)).decode(), 1000)
    frame = tabular.Frame.of(the_table([sheet], None, []), UploadOptions())
    found = [
        frame.readings(columns.Choice([at], []), []).values.tolist()
        for at in columns.value_columns(frame.table, frame.times)
    ]
    assert found == [DAY, pytest.approx(HOURLY[:-1])]


def test_what_may_be_missing_is_never_passed_over_in_silence(read, refused):
    file = table("Time,Label,kWh", ["Use"] * 30 + ["Other"] * 42, USE)
    assert "other label" in read(file, node="Use")[0].warnings[0]
    file = table("Time,A kWh,B kWh", ["n/a", *USE], USE)
    assert "'n/a'" in read(file, add="A,B")[0].warnings[0]
    assert "where a number belongs" in refused("#DIV/0!\n1\n2", **BARE)
    assert "Row 1 is empty" in read("\n1\n2", **BARE)[0].warnings[0]


def test_a_unit_with_a_space_keeps_its_prefix(read):
    assert read(table("Time,Use (K Wh)", USE))[0].unit == "kwh"
