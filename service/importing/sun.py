"""Checking a weather file's clock against the sun that its irradiance shows."""

from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats

_SAMPLES = 1500
_NOTICEABLE_MINUTES = 20


class Fit(NamedTuple):
    """How irradiance sits with the sun."""

    minutes: int
    """How much later than stated the light clearly belongs; 0 if it fits, or nothing does."""
    doubtful: bool
    """Whether it fits badly even then."""


def height(minutes: Floats, latitude: float, longitude: float) -> Floats:
    """Return the cosine of the zenith at minutes from New Year in UTC (Spencer, 1971)."""
    # pvlib has the same series, but takes seconds to load, which each upload would wait for.
    year = 2 * np.pi * (minutes / 1440 - 0.5) / 365
    cos, sin = ([wave(n * year) for n in (1, 2, 3)] for wave in (np.cos, np.sin))
    declination = 0.006918 - 0.399912 * cos[0] + 0.070257 * sin[0] - 0.006758 * cos[1]
    declination += 0.000907 * sin[1] - 0.002697 * cos[2] + 0.00148 * sin[2]
    ahead = 0.0000075 + 0.001868 * cos[0] - 0.032077 * sin[0] - 0.014615 * cos[1]
    ahead -= 0.040849 * sin[1]
    angle = np.radians(minutes / 4 - 180 + longitude) + ahead
    north = np.radians(latitude)
    level = np.sin(north) * np.sin(declination)
    return np.asarray(level + np.cos(north) * np.cos(declination) * np.cos(angle))


def fit(minutes: Floats, latitude: float, longitude: float, irradiance: Floats) -> Fit:
    """Find the shift at which global irradiance is the diffuse plus the beam on the ground."""
    lit = np.flatnonzero(irradiance[0] > 0)
    if not len(lit):
        return Fit(0, doubtful=True)
    lit = np.random.default_rng(0).permutation(lit)[:_SAMPLES]
    total, beam, diffuse = irradiance[:, lit]

    def misfit(shift: int) -> float:
        up = np.maximum(height(minutes[lit] + shift, latitude, longitude), 0)
        return float(np.abs(total - diffuse - beam * up).sum() / total.sum())

    rough = min(range(-720, 721, 30), key=misfit)
    best = min(range(rough - 20, rough + 21, 2), key=misfit)
    is_clear = misfit(best) < min(0.7 * misfit(0), 0.08)
    shift = best if is_clear and abs(best) >= _NOTICEABLE_MINUTES else 0
    # A beam that was worked out from the wrong clock fits it, but leaves light in the night.
    night = height(minutes[lit] + shift, latitude, longitude) < -0.1
    return Fit(shift, misfit(shift) > 0.15 or total[night].sum() > 0.003 * total.sum())
