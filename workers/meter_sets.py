"""Uploaded meter sets in the store. Each meter is a part of its own, to be fetched alone."""

import json
from typing import NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.meter_sets import (
    MeterList,
    MeterSet,
    MeterSetFacts,
    MeterSetInfo,
    MeterSetPage,
    MeterSetSummary,
)
from wattworth.settings import Settings
from wattworth.workers import records
from wattworth.workers.connection import Connection
from wattworth.workers.uploads import Uploads


class PackedMeters(NamedTuple):
    """A file of meters as it was read, and as it is stored."""

    facts: MeterSetFacts
    listed: MeterList
    values: list[bytes]
    """For each of `listed.meters`, what `pack` made of its values."""


def pack(values: Floats) -> bytes:
    """Compress one meter's values."""
    return records.pack(values.astype("<f8").tobytes())


class MeterSetStore:
    """The sets of all callers; every method acts for one `owner` and sees only that one's."""

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._uploads = Uploads(connection, settings, "meter-set")

    def add(self, owner: str, upload: PackedMeters) -> MeterSetInfo:
        """Store a set under a new id."""
        facts, listed = upload.facts.model_dump_json(), upload.listed.model_dump_json().encode()
        set_id, described = self._uploads.add(owner, facts, listed, upload.values)
        return MeterSetInfo(meter_set_id=set_id, **described, **dict(upload.listed))

    def info(self, owner: str, set_id: str) -> MeterSetInfo:
        """Describe a set and its meters."""
        _, described = self._uploads.info(owner, set_id)
        _, listed = self._uploads.load(owner, set_id)
        return MeterSetInfo(meter_set_id=set_id, **described, **json.loads(listed))

    def page(self, owner: str, cursor: str | None, limit: int) -> MeterSetPage:
        """List sets, newest first."""
        found, next_cursor = self._uploads.page(owner, cursor, limit)
        sets = [MeterSetSummary(meter_set_id=set_id, **facts) for set_id, facts in found]
        return MeterSetPage(meter_sets=sets, next_cursor=next_cursor)

    def open(self, owner: str, set_id: str) -> MeterSet:
        """Return a set with the means to fetch its values."""

        def values(places: range) -> list[Floats]:
            parts = self._uploads.parts(owner, set_id, places)
            return [np.frombuffer(part, "<f8").astype(np.float64) for part in parts]

        return MeterSet(self.info(owner, set_id), values)

    def delete(self, owner: str, set_id: str) -> None:
        """Remove a set that no open job needs."""
        self._uploads.delete(owner, set_id)
