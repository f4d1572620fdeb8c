"""Files of many meters, in every layout."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from wattworth.schemas.meter_sets import MeterSetOptions
from wattworth.schemas.problems import InvalidInput
from wattworth.service.importing.meters.reading import read_meters
from wattworth.service.importing.meters.sources import SetLimits
from wattworth.workers.records import unpack

TIMES = pd.date_range("2023-03-24", periods=120, freq="h", tz="Europe/Berlin", name="time")
NAMES = ["+1 Main St", "<b>Müller</b>", "007", *(f"home-{n}" for n in range(42))]
LOADS = pd.DataFrame(
    np.random.default_rng(0).gamma(2, 0.4, (len(TIMES), len(NAMES))).round(3), TIMES, NAMES
)


def long(loads, name="meter"):
    return loads.reset_index().melt("time", var_name=name, value_name="kWh")


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(loads):
    loads.tz_localize(None).to_excel(buffer := io.BytesIO())
    return buffer.getvalue()


def read(content, limits=None, **options):
    content = content.encode() if isinstance(content, str) else content
    options = MeterSetOptions(**{"unit": "kwh"} | options)
    return read_meters(content, options, limits or SetLimits())


def values(upload):
    both = zip(upload.listed.meters, upload.values, strict=True)
    return {meter.name: np.frombuffer(unpack(packed)).tolist() for meter, packed in both}


FILES = {
    "wide": lambda loads: loads.to_csv(),
    "wide, counted": lambda loads: loads.reset_index().to_csv(),
    "wide, German": lambda loads: loads.to_csv(sep=";", decimal=",").encode("cp1252"),
    "wide, Parquet": lambda loads: loads.to_parquet(),
    "wide, workbook": workbook,
    "wide, zipped": lambda loads: zipped({"all.csv": loads.to_csv()}),
    "long": lambda loads: long(loads).to_csv(index=False),
    "long, by time": lambda loads: long(loads).sort_values("time").to_csv(index=False),
    "long, any header": lambda loads: long(loads, "Anlage").to_csv(index=False),
    "long, gzipped": lambda loads: gzip.compress(long(loads).to_csv(index=False).encode()),
    "long, Parquet": lambda loads: long(loads).to_parquet(),
    "files": lambda loads: zipped(
        {f"a/{name.replace('/', '|')}.csv": loads[name].rename("kWh").to_csv() for name in loads}
    ),
}


@pytest.mark.parametrize("layout", FILES)
def test_every_layout_gives_the_same_meters_and_skips_one_with_a_gap(layout):
    loads = LOADS.copy()
    loads.iloc[50:53, [4, 43]] = np.nan
    upload = read(FILES[layout](loads), timezone="Europe/Berlin")
    good = loads.dropna(axis="columns")
    found = {name.replace("|", "/"): own for name, own in values(upload).items()}
    assert found == good.to_dict("list")
    assert upload.facts.layout == layout.split(",")[0]
    assert {(meter.start, meter.step_minutes) for meter in upload.listed.meters} == {(TIMES[0], 60)}
    assert {each.name for each in upload.listed.skipped} == {NAMES[4], NAMES[43]}
    assert all("gaps" in each.reason for each in upload.listed.skipped)


def test_parquet_keeps_its_zone():
    assert read(LOADS.to_parquet()).listed.meters[0].timezone == "Europe/Berlin"


def test_an_option_applies_to_every_meter_and_a_repair_is_told_of_its_own():
    loads = LOADS.iloc[:, :3].copy()
    loads.iloc[50, 1] = np.nan
    meters = read(loads.to_csv(), gaps="interpolate").listed.meters
    assert [bool(meter.warnings) for meter in meters] == [False, True, False]


def test_bad_columns_are_skipped_by_name():
    loads = LOADS.iloc[:, :6].astype(object)
    loads.columns = ["a (kWh)", "b (EUR/MWh)", "c (kWh)", "d (kWh)", "a (kWh)", "e (Wh)"]
    loads.iloc[7, 2], loads.iloc[:, 3] = "broken", np.nan
    upload = read(loads.to_csv(), unit=None)
    assert [(m.name, m.unit) for m in upload.listed.meters] == [
        ("a (kWh)", "kwh"),
        ("e (Wh)", "wh"),
    ]
    causes = ["per_mwh", "'broken'", "two or more", "same name"]
    assert all(c in s.reason for c, s in zip(causes, upload.listed.skipped, strict=True))


def test_a_long_table_may_number_its_meters_and_give_each_its_own_times():
    rows = long(LOADS.iloc[:, :3].set_axis([11, 12, 13], axis="columns"), "customer_id")
    text = rows.drop(range(120, 144)).to_csv(index=False) + "soon,13,1.0\n"
    upload = read(text)
    assert [(m.name, m.start) for m in upload.listed.meters] == [
        ("11", TIMES[0]),
        ("12", TIMES[24]),
    ]
    assert [each.name for each in upload.listed.skipped] == ["13"]


def test_a_row_for_each_meter_and_day():
    header = "Customer,date," + ",".join(f"{hour:02}:00" for hour in range(24))
    rows = [
        f"{name},2023-01-{day:02},"
        + ",".join(f"{name + hour % 2}.{day}{hour:02}1" for hour in range(24))
        for name in (1, 2)
        for day in (1, 2, 3)
    ]
    found = values(read("\n".join([header, *rows]), timezone="UTC"))
    assert (list(found), len(found["2"]), found["2"][25]) == (["1", "2"], 72, 3.2011)


def test_the_column_of_names_can_be_given():
    text = long(LOADS.iloc[:, :2].set_axis([1, 2], axis="columns"), "box").to_csv(index=False)
    with pytest.raises(InvalidInput, match="meter_column"):
        read(text)
    assert list(values(read(text, meter_column="box", column="kWh"))) == ["1", "2"]


SMALL = SetLimits(values=5000, unpacked_bytes=2**20)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (lambda: zipped({"a.csv": bytes(2**21), "b.csv": ""}), {}, "limit of 1 MB"),
        (lambda: gzip.compress(bytes(2**21)), {}, "limit of 1 MB"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), {}, "10,000 meters"),
        (LOADS.to_csv, {}, "5,000 values"),
        (LOADS.to_parquet, {}, "5,000 values"),
        (lambda: LOADS.to_parquet()[:-20], {}, "damaged"),
        (lambda: zipped({"a.csv": "1", "b.csv": "2"})[:-9], {}, "damaged"),
        (lambda: zipped({}), {}, "no meter"),
        (lambda: "", {}, "No table"),
        (LOADS[:9].tz_localize(None).to_csv, {}, "set `timezone`"),
        (LOADS[:9].to_csv, {"unit": None}, "set `unit`"),
        (LOADS[:9].to_csv, {"add": "007"}, "leave `add` out"),
    ],
    ids=range(12),
)
def test_a_file_is_refused_with_its_cause(content, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(content(), SMALL, **options)
