"""Files sent to the real service: publishers' own, and ones past a limit."""

import gzip
import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from tests import downloads
from tests.stack import example, faults, small_job, until


def test_real_downloads(api, real_data):
    folder = real_data / "downloads"
    for entry in json.loads((folder / "expected.json").read_text()):
        file, expected = (folder / entry["file"]).read_bytes(), entry["expected"]
        found = api.post("/v1/series", content=file, params=entry["options"]).json()
        expected["mean"] = pytest.approx(expected["mean"], abs=5e-5)
        assert {name: found.get(name) for name in expected} == expected, (entry["file"], found)


def zip_of(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def two_far_cells():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    return file.getvalue()


ENTITIES = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>'
TOO_MUCH = {
    "gzip": (lambda: gzip.compress(b"0" * 2**26, 1) * 40, "limit of 64 MB"),
    "zip": (lambda: zip_of({"a.csv": b"0" * (2**26 + 1)}), "limit of 64 MB"),
    "zip in a zip": (lambda: zip_of({"a.zip": zip_of({"a.csv": "1"})}), "another archive"),
    "many files": (lambda: zip_of({str(n): "" for n in range(1001)}), "1,000 files"),
    "rows": (lambda: b"\n" * 4_000_000, "3,000,000 rows"),
    "columns": (lambda: b"1," * 3000, "2,000 columns"),
    "sparse sheet": (two_far_cells, "limit"),
    "nesting": (lambda: b"<a>" * 1_000_000, "40 levels"),
    "entities": (lambda: ENTITIES, "entities"),
    "open quote": (lambda: b'1,"2\n' + b"1,2\n" * 100_000, "quote"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_a_file_past_a_limit_is_refused(api, name):
    make, cause = TOO_MUCH[name]
    assert cause in faults(api.post("/v1/series", content=make()))[""]
    api.upload("2024-01-01,1\n2024-01-02,2", unit="other")


def test_polling_goes_on_while_a_reader_is_held_up(service, api):
    job = api.ended(api.submit(example("buffer-sizing"), "buffer-sizing"))
    file = downloads.pjm(downloads.rows("2024-01-01", "America/New_York", 5, days=366))

    def readers():
        return [
            each
            for each in service.family()
            if "side_processes.reading" in " ".join(each.cmdline())
        ]

    api.upload("2024-01-01,1\n2024-01-02,2", unit="other")
    held = until(readers)
    with ThreadPoolExecutor() as pool:
        try:
            for reader in held:
                reader.suspend()
            upload = pool.submit(api.post, "/v1/series", content=file)
            assert [api.poll(job) for _ in range(200)] == [job] * 200
            assert not upload.done()
        finally:
            for reader in held:
                reader.resume()
    assert upload.result().json()["count"] == 366 * 288


def test_an_uploaded_history_gives_a_factor_that_a_valuation_takes(api):
    history = example("calibration")["history"]
    file = downloads.text("Month;Price", map("{};{}".format, history["dates"], history["values"]))
    upload = api.upload(file, unit="per_kwh", decimal="point")
    factor = api.compute({"history": upload}, "calibration")["factor"]
    assert factor == api.compute(example("calibration"), "calibration")["factor"]
    request = small_job()
    request["factors"]["electricity"] = factor
    assert api.compute(request)["value"] > 0
    refusals = api.refusals(example("dispatch", prices=upload), "dispatch")
    assert "no series with steps" in refusals["/prices/series_id"]


def test_real_power_prices_need_averaging(api, real_data):
    upload = api.upload((real_data / "series/de-2023.csv").read_bytes(), unit="per_mwh")
    assert "averaging" in api.refusals({"history": upload}, "calibration")["/history"]
    assert api.compute({"history": upload, "average": "month"}, "calibration")["observations"] == 12
