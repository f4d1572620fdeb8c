"""What every reader hands on."""

from collections.abc import Callable
from typing import NamedTuple

from wattworth.arrays import Floats, Integers
from wattworth.schemas.series.units import Unit


class Readings(NamedTuple):
    """Values at instants, in the file's own order, and what the file says about them."""

    instants: Integers
    """Unix times at which intervals start."""
    values: Floats
    """NaN where a row has none."""
    where: Callable[[int], str]
    """Names a reading's place in the file."""
    format: str
    unit: Unit | None
    zone: str | None
    """Where days begin."""
    column: str | None = None
    typical: bool = False
    from_table: bool = False
    """Whether the options that only a table can follow were followed."""
