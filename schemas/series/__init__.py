"""Time series: how requests carry them, and their units and calendars."""

from wattworth.schemas.series.fields import (
    ExampleSeries,
    InlineSeries,
    PowerSeries,
    PriceSeries,
    Series,
    SeriesLoader,
    StoredSeries,
)
from wattworth.schemas.series.timeseries import TimeSeries

__all__ = [
    "ExampleSeries",
    "InlineSeries",
    "PowerSeries",
    "PriceSeries",
    "Series",
    "SeriesLoader",
    "StoredSeries",
    "TimeSeries",
]
