"""The error in a year's bill from completing real loads: `python -m benchmarks.completion`."""

import csv
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from wattworth.schemas.series import TimeSeries
from wattworth.schemas.series.completion import whole_year


def loads(path: Path) -> Iterator[TimeSeries]:
    """Read each column of an hourly table."""
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    start = datetime.fromisoformat(rows[0][0]).astimezone(UTC)
    for values in np.array([row[1:] for row in rows], float).T:
        yield TimeSeries(start, 60, "kw", values, "-08:00")


def bill(load: TimeSeries, demand_charge: float) -> float:
    """Charge 0.40 from 16:00 to 21:00 and 0.20 otherwise, and for each month's peak."""
    hours, months = load.local_times().astype(np.int64) // 3600 % 24, load.months().astype(int) % 12
    peaks = sum(load.values[months == month].max() for month in range(12))
    return float(
        load.values @ np.where((hours >= 16) & (hours < 21), 0.4, 0.2) + demand_charge * peaks
    )


def errors(load: TimeSeries, days: int, demand_charge: float) -> Iterator[float]:
    """Keep some days from each of twelve starts, going round the year by whole weeks."""
    twice = np.concatenate([load.values[: 364 * 24], load.values[: 364 * 24], load.values[:48]])
    for first in range(0, 360 * 24, 30 * 24):
        start = load.start + timedelta(hours=first)
        whole = replace(load, start=start, values=twice[first : first + 8760])
        year = whole_year(replace(whole, values=whole.values[: 24 * days]), True).series
        yield abs(bill(year, demand_charge) / bill(whole, demand_charge) - 1)


def main() -> None:
    """Print the median and the worst error."""
    data = Path(os.environ["WATTWORTH_TEST_DATA"])
    for pattern, demand_charge in (("homes/loads-kwh.csv", 0), ("loads/*.csv", 15)):
        every = [load for path in sorted(data.glob(pattern)) for load in loads(path)]
        for days in (360, 273):
            found = [error for load in every for error in errors(load, days, demand_charge)]
            middle, high, worst = np.percentile(found, [50, 90, 100])
            print(f"{pattern}, {days} days, {len(found)} cuts: {middle:.2%} {high:.2%} {worst:.2%}")


if __name__ == "__main__":
    main()
