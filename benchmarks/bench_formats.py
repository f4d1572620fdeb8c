"""Reading NEM12, JSON and ENTSO-E's XML: how the time grows with the rows."""

from functools import partial

from benchmarks.harness import Figure, tenfold
from tests import formats
from wattworth.schemas.series.uploads import UploadOptions
from wattworth.service.importing.reading import Limits, read_series

POINTS = {position: position / 4 for position in range(1, 97)}
WRITERS = {
    "NEM12": lambda days: formats.nem12(formats.stream("E1", [0.25] * days, minutes=15)),
    "JSON": lambda days: formats.price_feed(96 * days),
    "ENTSO-E's XML": lambda days: formats.market_document(
        *(formats.period(POINTS, day, 15) for day in range(days))
    ),
}


def measure():
    for name, write in WRITERS.items():
        files = write(180).encode(), write(1800).encode()
        one, ten = tenfold(*(partial(read_series, f, UploadOptions(), Limits()) for f in files))
        detail = f"{ten:.2f} s against {one:.2f} s"
        yield Figure(
            f"Ten times the rows, {name}", ten / one, "× the time", at_most=12, detail=detail
        )
