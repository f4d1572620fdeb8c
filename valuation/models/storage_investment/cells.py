"""A plant's capacity over its life. Each batch of cells has its own age."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import Ageing, Project
from wattworth.valuation.engines.ageing import Stress, capacity


class Life(NamedTuple):
    """Capacity in each year of operation, as a multiple of the first cells' when new."""

    middle: Floats
    end: Floats


def life_of(project: Project, years: int, stress_in: Callable[[int, float], Floats]) -> Life:
    """Age the cells. `stress_in` gives the two sums of a year, counted from 0, run at a size."""
    added = project.augmentations
    born = np.array([0, *(cells.after_years for cells in added)])
    shares = np.array([1, *(cells.energy_mwh / project.storage.energy_mwh for cells in added)])
    sums = np.zeros((len(born), 2))

    def size(year: int, part: float, stress: Floats) -> float:
        return sum(
            shares[batch] * _left(project.ageing, year + part - born[batch], own + part * stress)
            for batch, own in enumerate(sums)
            if born[batch] <= year
        )

    life, stress = Life(np.empty(years), np.empty(years)), stress_in(0, 1.0)
    for year in range(years):
        stress = stress_in(year, size(year, 0.5, stress))
        life.middle[year], life.end[year] = size(year, 0.5, stress), size(year, 1.0, stress)
        sums[born <= year] += stress
    return life


def _left(ageing: Ageing | None, age: float, sums: Floats) -> float:
    if ageing is None:
        return 1.0
    if curve := ageing.warranty:
        ages, shares = zip((0, 1.0), *((p.year, p.capacity) for p in curve), strict=True)
        return float(np.interp(age, ages, shares))
    return max(0.0, float(capacity(Stress(*sums), np.ones(1), ageing.scale)[0]))
