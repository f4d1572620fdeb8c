"""From a file to a series, whatever its format."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.garbage import uncollected
from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series import completion, units
from wattworth.schemas.series.timeseries import MAX_MAGNITUDE, TimeSeries
from wattworth.schemas.series.uploads import SeriesFacts, Upload, UploadOptions
from wattworth.service.importing import bare, documents, files, tabular, text, weather
from wattworth.service.importing.faults import choose, unreadable
from wattworth.service.importing.finding import the_sheets, the_table
from wattworth.service.importing.grid import HISTORY_STEP, MENDING, Grid, usual_step
from wattworth.service.importing.readings import Readings


class Limits(NamedTuple):
    """How large a file may turn out to be."""

    values: int = 2_000_000
    unpacked_bytes: int = 64 * 2**20

    @property
    def rows(self) -> int:
        """Return how many rows may be searched; a long table has more than its series has."""
        return max(self.values + 1000, 3_000_000)


@uncollected()
def read_series(content: bytes, options: UploadOptions, limits: Limits) -> Upload:
    """Read a file, or raise InvalidInput saying what is wrong or which option to set."""
    warnings: list[str] = []
    readings = _readings(content, options, limits, warnings)
    if isinstance(readings, weather.Layout):
        year = weather.read(readings, options.timezone, warnings)
        facts = _facts(year.calendar, readings.name, warnings)
        return Upload(facts.model_copy(update={"station": year.station}), year.rows)
    return as_upload(readings, options, limits, warnings)


def as_upload(
    readings: Readings, options: UploadOptions, limits: Limits, warnings: list[str]
) -> Upload:
    """Make a series or a history of any reader's readings."""
    unit = _unit(readings, options.unit, warnings)
    if (np.abs(readings.values) > MAX_MAGNITUDE).any():
        raise unreadable(f"A value is beyond the limit of ±{MAX_MAGNITUDE:g}")
    by_like_days, zero = options.gaps == "like_days", options.gaps == "zero"
    mend = options.gaps in MENDING
    grid = Grid(
        readings.instants, readings.values, readings.where, mend, warnings, zero, by_like_days
    )
    if not (timezone := options.timezone or readings.zone):
        raise InvalidInput.option("timezone", "The file names no time zone; set `timezone`")
    if options.year and not readings.typical:
        raise InvalidInput.option(
            "year", "This file has dates of its own; `year` is for typical years"
        )

    if usual_step(readings.instants) >= HISTORY_STEP:
        columns = grid.as_history()
        series = TimeSeries(grid.start, 0, unit, columns[0], timezone)
    else:
        step, values = grid.as_series(unit in units.KWH, limits.values)
        series = TimeSeries(grid.start, step // 60, unit, values, timezone)
        series = _filled(series, warnings) if np.isnan(values).any() else series
        series = _dated(series, options.year, warnings) if readings.typical else series
        columns = series.values[None]
    return Upload(_facts(series, readings.format, warnings, readings.column), columns)


def _facts(
    series: TimeSeries, layout: str, warnings: list[str], column: str | None = None
) -> SeriesFacts:
    """Describe a series, or a history, whose step is 0."""
    return SeriesFacts(
        count=len(series),
        step_minutes=series.step_minutes or None,
        start=series.start,
        timezone=series.timezone,
        typical_year=series.typical,
        unit=series.unit,
        mean=float(series.values.mean()),
        min=float(series.values.min()),
        max=float(series.values.max()),
        format=layout,
        column=column,
        warnings=list(dict.fromkeys(warnings + _doubts(series.values, series.unit)))[:20],
    )


def _readings(
    content: bytes, options: UploadOptions, limits: Limits, warnings: list[str]
) -> Readings | weather.Layout:
    sheets, texts = [], {}
    for name, member in files.unpacked(content, limits.unpacked_bytes).items():
        if files.is_workbook(member):
            sheets += files.workbook_sheets(member, limits.rows)
            continue
        decoded = text.decode(member, options.encoding, warnings)
        if documents.is_document(decoded):
            texts[name] = decoded
        else:
            sheets.append(files.text_sheet(name, decoded, limits.rows))
    if found := documents.read(texts, sheets, options, (limits.values, limits.rows), warnings):
        if not (isinstance(found, Readings) and found.from_table):
            has_streams = isinstance(found, Readings) and found.format == "nem12"
            sums = () if has_streams else ("add", "subtract")
            for option in (*sums, "cumulative", "start", "step_minutes"):
                if getattr(options, option):
                    message = f"`{option}` is for tables, and this file is none; leave it out"
                    raise InvalidInput.option(option, message)
        return found
    if len(sheets) == 1:
        sheets = [sheets[0] if options.sheet else sheets[0]._replace(name="")]
    if bare.is_asked(options):
        return tabular.read(
            bare.the_table(the_sheets(sheets, options.sheet), options, warnings), options, warnings
        )
    return tabular.read(the_table(sheets, options.sheet, warnings), options, warnings)


def _unit(readings: Readings, given: units.Unit | None, warnings: list[str]) -> units.Unit:
    if not (unit := given or readings.unit):
        raise choose("unit", "The file does not state its unit", units.NAMES)
    if readings.unit not in (None, unit) and unit != "other":
        warnings.append(
            f"The file gives its unit as {readings.unit}, but `unit` says {unit}. The values were "
            f"taken as {unit}, without conversion."
        )
    return unit


def _filled(series: TimeSeries, warnings: list[str]) -> TimeSeries:
    try:
        done = completion.filled(series)
    except ValueError as error:
        raise InvalidInput.option("gaps", f"In this file {error}; set `gaps=interpolate`") from None
    warnings += done.warnings
    return done.series


def _dated(series: TimeSeries, year: int | None, warnings: list[str]) -> TimeSeries:
    """Put a typical year on a given one, or mark it as fitting any."""
    if series.hours != 8760:
        raise unreadable(f"The dates have no year, but cover {series.hours:,g} hours and not 8,760")
    typical = replace(series, typical=True)
    if year is None:
        warnings.append(
            "This is a typical year. A job lays it on the calendar of its other series; alone, it "
            "stands for the year shown, unless `year` is set."
        )
        return typical
    if (dated := typical.in_year(year)).hours > 8760:
        warnings.append(f"{year} is a leap year; 29 February repeats the day before.")
    return dated


def _doubts(values: Floats, unit: units.Unit) -> list[str]:
    doubts = []
    if (marks := np.isin(values, (-999, -9999, -99999, -999.9, -9999.9))).any():
        doubts.append(
            f"{marks.sum():,} values are {values[marks][0]:g}, which often stands for no value. "
            "They were kept."
        )
    rises = np.diff(values)
    if unit in units.KWH and len(values) > 48 and rises.min() >= 0 and (rises > 0).mean() > 0.2:
        doubts.append(
            "The values never fall, like a meter's running total; each must be one interval's."
        )
    return doubts
