"""Weighted sums over sites, and the bytes in which a chunk's travel."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from wattworth.arrays import Floats

FIGURES = "adopters", "pv_kw", "battery_kwh", "import_kwh", "export_kwh", "revenue"


class Sums(NamedTuple):
    """What adds up over sites."""

    today: Floats
    """Imports, exports and revenue with nothing bought."""
    means: Floats
    """[figure, year]: `FIGURES`, then the revenue with nothing bought."""
    scenarios: Floats
    """[figure, year, path]."""
    loads: Floats
    """The kW in each step: with nothing bought, then in each year at mean uptake."""


class Totals(dict[tuple[int, str], Sums]):
    """Sums by case and group. Case 0 is the request itself, and only it is split by group."""

    def add(self, key: tuple[int, str], sums: Sums, weight: float = 1.0) -> None:
        """Count some sums so many times."""
        if key not in self:
            self[key] = Sums(*(np.zeros(own.shape) for own in sums))
        for total, own in zip(self[key], sums, strict=True):
            total += own if weight == 1 else weight * own


@dataclass
class Part:
    """A chunk's findings."""

    rows: list[tuple[int, list[dict[str, Any]]]] = field(default_factory=list)
    """Each site's place among the meters, and its row in each case."""
    skipped: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    totals: Totals = field(default_factory=Totals)

    def packed(self) -> bytes:
        """Write it, with seven digits of the long arrays."""
        out = io.BytesIO()
        out.write(json.dumps([self.rows, self.skipped, self.warnings, list(self.totals)]).encode())
        out.write(b"\n")
        for today, means, *long in self.totals.values():
            for array in (today, means, *(own.astype(np.float32) for own in long)):
                np.save(out, np.asarray(array), allow_pickle=False)
        return out.getvalue()

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        """Read what `packed` wrote."""
        source = io.BytesIO(packed)
        rows, skipped, warnings, keys = json.loads(source.readline())

        def arrays() -> Iterator[Floats]:
            return (np.load(source, allow_pickle=False) for _ in Sums._fields)

        return cls(rows, skipped, warnings, Totals({tuple(key): Sums(*arrays()) for key in keys}))
