"""A year of weather at one place."""

from typing import NamedTuple

from wattworth.arrays import Floats
from wattworth.schemas.common import Output
from wattworth.schemas.series.timeseries import TimeSeries


class Station(Output):
    """Where and how a weather file was taken."""

    latitude: float
    """In degrees north."""
    longitude: float
    """In degrees east."""
    elevation_m: float
    """In metres above the sea."""
    sun_minutes: float
    """How far into each interval the sun's position is taken, in minutes."""


class Weather(NamedTuple):
    """A typical year, in local standard time."""

    station: Station
    calendar: TimeSeries
    """The first of `rows`, with its times."""
    rows: Floats
    """Global, direct normal and diffuse irradiance (W/m²), air temperature (°C), wind speed (m/s)
    and albedo, which is 0 where it is not known."""
