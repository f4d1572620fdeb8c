"""A fixed array's output from the weather, by the PVWatts chain in pvlib (Dobos, 2014)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import iam, inverter, irradiance, pvsystem, solarposition, temperature

from wattworth.arrays import Floats, Integers

_POWER_PER_KELVIN = -0.0037
_USUAL_ALBEDO = 0.2


class Array(NamedTuple):
    """Angles are in degrees, with azimuth clockwise from north."""

    tilt: float
    azimuth: float
    losses: float
    dc_ac_ratio: float
    inverter_efficiency: float
    on_roof: bool


def output_per_kw(
    array: Array, place: tuple[float, float, float], instants: Integers, weather: Floats
) -> Floats:
    """Return AC power for each kW of DC nameplate.

    `place` is latitude, longitude and elevation in metres, and `instants` are Unix times. The rows
    of `weather` are global, direct normal and diffuse irradiance (W/m²), air temperature (°C),
    wind speed (m/s) and albedo.
    """
    horizontal, direct, diffuse, air, wind, albedo = weather
    times = pd.to_datetime(instants, unit="s", utc=True)
    sun = solarposition.get_solarposition(times, *place)
    facing = array.tilt, array.azimuth, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):  # Perez's model divides by the dark sky.
        plane = irradiance.get_total_irradiance(
            *facing,
            direct,
            horizontal,
            diffuse,
            dni_extra=irradiance.get_extra_radiation(times).to_numpy(),
            albedo=np.where((albedo > 0) & (albedo < 1), albedo, _USUAL_ALBEDO),
            model="perez",
        )
    beam, sky, ground = (
        np.nan_to_num(plane[f"poa_{part}"]) for part in ("direct", "sky_diffuse", "ground_diffuse")
    )
    passed = beam * iam.physical(irradiance.aoi(*facing)) + sky + ground
    mounting = "close_mount_glass_glass" if array.on_roof else "open_rack_glass_polymer"
    cooling = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][mounting]
    cells = temperature.sapm_cell(beam + sky + ground, air, wind, **cooling)
    dc = pvsystem.pvwatts_dc(passed, cells, 1.0, _POWER_PER_KELVIN) * (1 - array.losses)
    rating = 1 / array.dc_ac_ratio / array.inverter_efficiency
    return np.asarray(inverter.pvwatts(dc, rating, array.inverter_efficiency), np.float64)
