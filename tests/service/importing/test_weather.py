import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.real_series import inline
from tests.sites import KIND, PACIFIC, home, record, series
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing import sun
from wattworth.service.importing.reading import Limits, read_series

TMY3 = Path(pvlib.__file__).parent / "data/723170TYA.CSV"


@pytest.fixture(scope="module")
def greensboro():
    """One year's weather in all three layouts; pvlib reads the first, for the other two."""
    table, place = pvlib.iotools.read_tmy3(TMY3, map_variables=True)
    clock = np.datetime64("2001-01-01T00") + np.arange(8760)
    times = [(time.month, time.day, time.hour) for time in clock.tolist()]
    values = table[["ghi", "dni", "dhi", "temp_air", "wind_speed", "albedo"]].to_numpy()
    where = f"{place['latitude']},{place['longitude']},{place['TZ']},{place['altitude']}"
    nsrdb = ["Latitude,Longitude,Time Zone,Elevation", where]
    nsrdb += ["Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed,Surface Albedo"]
    epw = [f"LOCATION,Greensboro,NC,USA,TMY3,723170,{where}", *["COMMENTS 1,"] * 6]
    epw += ["DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    for (month, day, hour), row in zip(times, values, strict=True):
        nsrdb.append(",".join(map(str, [1990, month, day, hour, 30, *row])))
        cells = [1990, month, day, hour + 1, *[0] * 31]
        cells[13:16], cells[6], cells[21], cells[32] = row[:3], *row[3:]
        epw.append(",".join(map(str, cells)))
    return values, {"tmy3": TMY3.read_text(), "nsrdb": "\n".join(nsrdb), "epw": "\r\n".join(epw)}


@pytest.mark.parametrize("layout", ["tmy3", "nsrdb", "epw"])
def test_each_layout_gives_what_pvlib_reads(greensboro, layout):
    values, files = greensboro
    facts, rows = read_series(files[layout].encode(), UploadOptions(), Limits())
    np.testing.assert_allclose(rows, values.T)
    assert (facts.format, facts.timezone, facts.typical_year) == (layout, "-05:00", True)
    assert (facts.station.latitude, facts.station.sun_minutes) == (36.1, 30)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows[:-24], "one whole year; this has 8,736 rows"),
        (lambda rows: [*rows[:10], rows[11], rows[10], *rows[12:]], "Row 11 is out of its place"),
        (lambda rows: [*rows[:3], "1990,1,1,0,30,-9999,0,0,1,1,0", *rows[4:]], "Row 4 has no GHI"),
        (lambda rows: [*rows[:2], rows[2].replace("DNI", "x"), *rows[3:]], "no column of DNI"),
    ],
)
def test_a_spoilt_file_is_refused(greensboro, refused, spoil, words):
    assert words in refused("\n".join(spoil(greensboro[1]["nsrdb"].splitlines())))


def test_the_suns_height_agrees_with_pvlib():
    minutes = np.arange(0, 525_600, 997)
    times = pd.Timestamp("2023", tz="UTC") + pd.to_timedelta(minutes, "min")
    zenith = pvlib.solarposition.get_solarposition(times, -33.9, 151.2)["zenith"]
    np.testing.assert_allclose(
        sun.height(minutes, -33.9, 151.2), np.cos(np.radians(zenith)), 0, 0.01
    )


@pytest.mark.parametrize("hours", [-1, 1, 5])
def test_light_at_the_wrong_hour_is_moved_to_the_sun(greensboro, hours):
    values, files = greensboro
    lines = files["nsrdb"].splitlines()
    for at, row in enumerate(np.roll(values, hours, axis=0), 3):
        lines[at] = ",".join([*lines[at].split(",")[:5], *map(str, row)])
    facts, rows = read_series("\n".join(lines).encode(), UploadOptions(), Limits())
    np.testing.assert_allclose(rows, values.T)
    assert facts.station.sun_minutes == pytest.approx(30, abs=6)
    assert "fits the sun" in facts.warnings[0]


def test_a_wrong_place_is_caught(greensboro, read, refused):
    file = greensboro[1]["nsrdb"]
    assert not read(file)[0].warnings
    assert "correct the longitude" in refused(file.replace("-79.95", "79.95", 1))
    assert "does not fit" in read(file.replace("36.1", "-36.1", 1))[0].warnings[0]


def test_pvgis_is_moved_from_utc_to_standard_time(greensboro):
    in_utc = np.roll(greensboro[0], 5, axis=0)
    names = ["time(UTC)", "G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"]
    stamps = pd.date_range("2011", periods=8760, freq="h").strftime("%Y%m%d:%H%M")
    hours = [[stamp, *row[:5]] for stamp, row in zip(stamps, in_utc.tolist(), strict=True)]
    lines = ["Latitude (decimal degrees): 36.1", "Longitude (decimal degrees): -79.95"]
    lines += ["Elevation (m): 273", "Irradiance Time Offset (h): 0.5", "month,year"]
    lines += [f"{month},2011" for month in range(1, 13)]
    table = "\n".join(
        [*lines, *(",".join(map(str, row)) for row in [names, *hours]), "", "T2m: air"]
    )
    theirs = pvlib.iotools.read_pvgis_tmy(io.BytesIO(table.encode()), "csv", map_variables=False)[0]
    place = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    records = [dict(zip(names, hour, strict=True)) for hour in hours]
    feed = json.dumps({"inputs": {"location": place}, "outputs": {"tmy_hourly": records}})
    for file in (table, feed):
        facts, rows = read_series(file.encode(), UploadOptions(timezone=PACIFIC), Limits())
        np.testing.assert_allclose(rows[:5], np.roll(theirs[names[1:]].to_numpy().T, -8, axis=1))
        assert (facts.timezone, facts.station.sun_minutes, facts.warnings) == ("-08:00", 30, [])


def test_solaranywhere_writes_midnight_as_the_next_day(greensboro):
    values = greensboro[0]
    ends = pd.date_range("2022-01-01 01:00", periods=8760, freq="h").strftime("%m/%d/%Y %H:%M")
    lines = [
        "0,Greensboro,NC,-5,36.1,-79.95,273,Made up",
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,"
        "Direct Normal Irradiance (DNI) W/m2,Diffuse Horizontal Irradiance (DIF) W/m2,"
        "AmbientTemperature (deg C),WindSpeed (m/s),Albedo",
        *(",".join(map(str, [end, *row])) for end, row in zip(ends, values, strict=True)),
    ]
    facts, rows = read_series("\n".join(lines).encode(), UploadOptions(), Limits())
    np.testing.assert_allclose(rows, values.T)
    assert (facts.station.sun_minutes, facts.warnings) == (30, [])


def test_weather_and_series_do_not_stand_for_each_other(api, greensboro):
    weather, load = (
        api.upload(greensboro[1]["epw"]),
        api.upload("2023-01-01T00:00Z,1\n2023-01-01T01:00Z,1", unit="kw"),
    )
    assert "weather file" in api.refusals(home(load=weather), KIND)["/load/series_id"]
    assert "no NSRDB" in api.refusals(home({"weather": load}), KIND)["/pv/weather/series_id"]


def test_output_from_weather_agrees_with_pvwatts(api, real_data):
    weather = api.upload((real_data / "downloads/nsrdb_daggett_psmv3_tmy.csv").read_bytes())
    output = inline(real_data / "series/pv-daggett-6kw.csv", "kw", PACIFIC)
    array = {"weather": weather, "output": None, "nameplate_kw": None}
    array |= {"tilt_degrees": 20, "azimuth_degrees": 180, "sizes_kw": [6]}
    load = series([10] * 8760, start=output["start"], timezone="-08:00")

    def kwh_in(hour):
        """What is saved where only that hour has a price is the output in that hour."""
        days = [[int(each == hour) for each in range(24)]] * 12
        tariff = record(0, 1, energyweekdayschedule=days, energyweekendschedule=days)
        result = api.compute(home(array, None, load=load, tariff={"urdb": tariff}), KIND)
        return result["configurations"][0]

    by_hour = np.reshape(output["values"], (365, 24)).sum(axis=0)
    peak = int(by_hour.argmax())
    ours = [kwh_in(hour) for hour in (peak - 1, peak, peak + 1)]
    assert ours[0]["pv_kwh"] == pytest.approx(by_hour.sum(), rel=0.03)
    assert np.argmax([each["annual_saving"] for each in ours]) == 1
