"""Reading files: a year of quarter-hours, and how the time grows with the rows."""

from functools import partial

from benchmarks.harness import Figure, best_seconds, tenfold
from tests import downloads
from tests.stack import service
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing.reading import Limits, read_series


def year_as(layout, years=1):
    return layout(downloads.rows("2015-01-01", "Europe/Berlin", 15, 365 * years))


def workbook(made):
    cells = [[row.utc.replace(tzinfo=None), row.value] for row in made]
    return downloads.xlsx(Prices=[["Time (UTC)", "EUR/MWh"], *cells])


def registers(made):
    lines = (
        f"{row.utc:%FT%TZ},{9000 + n * 0.11:.2f},{7000 + n * 0.07:.2f}"
        for n, row in enumerate(made)
    )
    return downloads.text("time,Import T1 kWh,Import T2 kWh", lines)


def streams(made):
    lines = (
        f"{row.start:%F;%T};{way} {'Dag' if 7 <= row.start.hour < 22 else 'Nacht'};{row.comma};kWh"
        for row in made
        for way in ("Afname", "Injectie")
    )
    return downloads.text("Datum;Tijd;Register;Volume;Eenheid", lines)


GROWING = {
    "prices": (downloads.entsoe, UploadOptions()),
    "registers to add": (registers, UploadOptions(add="2,3")),
    "a stream in rows": (streams, UploadOptions(node="Afname", timezone="Europe/Berlin")),
}


def measure():
    with service() as role:
        for name, layout in (("ENTSO-E's layout", downloads.entsoe), ("a workbook", workbook)):
            seconds = best_seconds(partial(role.api.upload, year_as(layout)))
            yield Figure(f"A 15-minute year in {name}", seconds, "s", at_most=1, detail="over HTTP")
    for name, (layout, options) in GROWING.items():
        files = year_as(layout, 1), year_as(layout, 10)
        one, ten = tenfold(*(partial(read_series, own, options, Limits()) for own in files))
        detail = f"{ten:.2f} s against {one:.2f} s"
        yield Figure(
            f"Ten times the rows: {name}", ten / one, "× the time", at_most=12, detail=detail
        )
