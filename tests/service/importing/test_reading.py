"""The general reader: one series saved in many ways, and files that leave a doubt."""

import gzip
import io
import zipfile
from datetime import timedelta

import pytest

from tests.downloads import rows, text, xls, xlsx

ZONE = "Europe/Berlin"
MADE = rows("2024-10-26", ZONE)
HEAD = "Zeit,Preis [€/MWh]"


def table(line="{0.start:%F %H:%M},{0.value}", head=HEAD, made=MADE, foot=""):
    return text(head, map(line.format, made), foot).decode()


def cells(stamp=lambda row: row.start.replace(tzinfo=None)):
    return [HEAD.split(","), *([stamp(row), row.value] for row in MADE)]


def zipped(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def serial(row):
    return (row.start.timestamp() + row.start.utcoffset().seconds) / 86_400 + 25_569


PLAIN, SEMICOLON = table(), HEAD.replace(",", ";")
LINES = PLAIN.splitlines(keepends=True)
SPELLINGS = (
    *("%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%m/%d/%y %-H:%M", "%Y%m%d%H%M"),
    *('"%b %-d, %Y %-I %p"', "%d-%b-%y %H:%M", "%a %d %B %Y %H:%M", "%FT%T%z", "%F %T.000 %Z"),
    *("%-d. Okt. %Y %H:%M Uhr", "%Y年%m月%d日 %H:%M"),
)
SAVED = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{form: table("{0.start:" + form + "},{0.value}") for form in SPELLINGS},
    "cp1251": PLAIN.replace("Zeit", "Время поставки").encode("cp1251"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\n,\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": table("{0.start:%d.%m.%Y %H:%M};{0.comma}", SEMICOLON),
    "quoted decimal commas": table('{0.start:%F %H:%M},"{0.comma}"'),
    "thousands and currency": table('{0.start:%F %H:%M},"€ {0.value:,.2f}"'),
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "title and footer": table(head="Prices\nSaved,2024-11-02\n\n" + HEAD, foot="\nSource: none"),
    "total": table(foot="Total,123.5"),
    "unit row": table(head="Zeit,Preis\n,EUR/MWh"),
    "header again": "".join([*LINES[:30], LINES[0], *LINES[30:]]),
    "newest first": table(made=MADE[::-1]),
    "shuffled": table("{0.utc:%FT%TZ},{0.value}", made=sorted(MADE, key=lambda row: row.value)),
    "repeated row": table(made=MADE + MADE[-1:]),
    "date and time": table("{0.start:%F,%H:%M},{0.value}", "Tag," + HEAD),
    "date and period": table("{0.start:%F},{0.period},{0.value}", "Date,Period,EUR/MWh"),
    "periods as decimals": table("{0.start:%F},{0.period}.0,{0.value}", "Date,Hour,EUR/MWh"),
    "range": table("{0.start:%F},{0.start:%H:%M}-{0.end:%H:%M},{0.value}", "Tag," + HEAD),
    "ends": table("{0.end:%F %H:%M},{0.value}", "Interval End,EUR/MWh"),
    "unix times": text(HEAD, (f"{row.start.timestamp():.0f},{row.value}" for row in MADE)),
    "xlsx": xlsx(Sheet=cells()),
    "xlsx, dates as text": xlsx(Sheet=cells(lambda row: f"{row.start:%d.%m.%Y %H:%M}")),
    "xlsx, dates as numbers": xlsx(Sheet=cells(serial)),
    "xlsx, in one column": xlsx(Sheet=[[line.strip()] for line in LINES]),
    "xlsx, two sheets": xlsx(A=cells()[:25], B=cells()[:1] + cells()[25:]),
    "xls": xls(Sheet=cells()),
    "web page": "<table>" + PLAIN.replace(",", "<td>").replace("\n2", "<tr><td>2"),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped(a="".join(LINES[:25]), b="".join(LINES[:1] + LINES[25:])),
}
SAVED["web page"] = SAVED["web page"].replace("Zeit", "<tr><td>Zeit")


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_series_however_it_is_saved(read, way):
    facts, values = read(SAVED[way], timezone=ZONE)
    assert values == [row.value for row in MADE]
    assert (facts.start, facts.step_minutes, facts.unit) == (MADE[0].utc, 60, "per_mwh")


@pytest.mark.parametrize("way", ["cp1252", "total", "newest first", "shuffled", "repeated row"])
def test_a_repair_is_a_warning(read, way):
    assert len(read(SAVED[way], timezone=ZONE)[0].warnings) == 1


def test_true_offsets_in_the_repeated_hour_are_not_taken_for_strays(read):
    made = rows("2024-10-27", ZONE, 30)
    assert read(table("{0.start:%FT%T%z},{0.value}", made=made))[1] == [row.value for row in made]


def test_a_file_with_no_header(read):
    facts, values = read("".join(LINES[1:]), timezone=ZONE, unit="kw")
    assert (values, facts.warnings) == ([row.value for row in MADE], [])


def test_a_row_for_each_day(read):
    head = "Date," + ",".join(f"H{hour}" for hour in range(1, 25)) + ",Total"
    lines = [f"2024-06-0{day}," + ",".join(map(str, range(day, day + 25))) for day in (1, 2)]
    facts, values = read(text(head, lines), timezone="UTC", unit="kwh")
    assert (facts.start.hour, values) == (0, [*range(1, 25), *range(2, 26)])


def test_interval_ends_by_option(read):
    facts, _ = read(table("{0.utc:%FT%TZ},{0.value}"), interval="end")
    assert facts.start == MADE[0].utc - timedelta(hours=1)


EARLY = rows("2024-02-01", ZONE, days=1)
TWO_PLACES = table("{0.utc:%FT%TZ},A,1\n{0.utc:%FT%TZ},B,{0.value}", "Time,Zone,EUR/MWh")


@pytest.mark.parametrize(
    ("file", "option", "candidates", "choice"),
    [
        (table("{0.start:%F %H:%M},{0.value},1", HEAD + ",Last"), "column", "'Last'", "preis"),
        (TWO_PLACES, "node", "'A', 'B'", "B"),
        (table("{0.start:%d/%m/%Y %H:%M},{0.value}", made=EARLY), "date_order", "'mdy'", "dmy"),
        (table(head="Zeit,Preis"), "unit", "'per_kwh'", "per_mwh"),
        (PLAIN, "timezone", "Europe/Berlin", ZONE),
        (table("{0.start:%F %H:%M};1.234", SEMICOLON), "decimal", "'comma'", "comma"),
        (xlsx(A=cells(), B=cells()), "sheet", "'A', 'B'", "2"),
    ],
    ids=range(7),
)
def test_a_doubt_names_the_option_that_settles_it(read, refused, file, option, candidates, choice):
    others = {} if option == "timezone" else {"timezone": ZONE}
    message = refused(file, **others)
    assert message.startswith(f"/{option}: ")
    assert candidates in message
    facts, values = read(file, **others, **{option: choice})
    assert facts.start in (MADE[0].utc, EARLY[0].utc)
    assert values[1] == (1234 if option == "decimal" else MADE[1].value)


def with_line(number, line):
    return "".join([*LINES[: number - 1], line, *LINES[number:]])


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (with_line(5, ""), "Row 5 follows a gap"),
        (with_line(5, "2024-10-26 03:00,n/a\n"), "Row 5 has no value"),
        (with_line(5, LINES[4] + "2024-10-26 03:00,7\n"), "Row 6 is a duplicate of row 5"),
        (with_line(5, "2024-10-26 03:00,1,5\n"), "Row 5 has more cells"),
        (with_line(5, "2024-10-26 03:00,12 or so\n"), "Row 5 has '12 or so'"),
        (with_line(5, "2024-10-26 03:07,1\n"), "Row 5 is off"),
        (with_line(2, "2024-10-36 00:00,1\n"), "Row 2 has a date that does not exist"),
        (with_line(2, "2024-1O-26 00:00,1\n"), "Row 2 has '2024-1O"),
        (with_line(5, "2024-10-26 03:00,1e99\n"), "Row 5 has a value beyond"),
        (table(made=rows("2024-03-31", "UTC")), "the clocks skip"),
        (table(made=rows("2024-10-26", "UTC")), "check `timezone`"),
        (table(made=MADE[:24:2]), "120 minutes"),
        ("", "No table"),
        ('{"values": [1, 2]}', "`step_minutes`"),
        (b"%PDF-1.7", "not a text file"),
        (xlsx(Sheet=cells())[:2000], "damaged"),
    ],
    ids=range(16),
)
def test_a_faulty_file_is_refused_with_its_cause(refused, file, cause):
    assert cause in refused(file, timezone=ZONE)


def test_gaps_and_conflicts_are_mended_on_request(read):
    lines = [f"2024-06-01T0{hour}:00Z,{value}" for hour, value in ((0, 1), (1, 1), (1, 3), (4, 8))]
    facts, values = read(text(HEAD, [*lines, "2024-06-01T05:00Z,0"]), gaps="interpolate")
    assert (values, len(facts.warnings)) == ([1, 2, 4, 6, 8, 0], 2)


def test_a_unit_that_contradicts_the_file_is_followed_with_a_warning(read):
    facts, _ = read(PLAIN, timezone=ZONE, unit="per_kwh")
    assert (facts.unit, "without conversion" in facts.warnings[0]) == ("per_kwh", True)


@pytest.mark.parametrize("header", ["per_kwh", "Per kWh", "Tariff (per kWh)", "Preis [pro kWh]"])
def test_a_header_that_starts_with_per_names_a_price(read, header):
    facts, _ = read(f"time,{header}\n2023-01-01T00:00Z,0.2\n2023-01-01T01:00Z,0.3\n")
    assert facts.unit == "per_kwh"
