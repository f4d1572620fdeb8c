"""Uploads of any type in the store: each is some facts as JSON, and a body."""

import json
from collections.abc import Sequence
from typing import Any

from wattworth.settings import Settings
from wattworth.workers import quotas, records
from wattworth.workers.connection import Connection
from wattworth.workers.pages import read_page

_PARTS_AT_ONCE = 100

Described = tuple[str, dict[str, Any]]
"""An upload's id, and its facts with `expires_at`."""


class NoSuchSeries(LookupError):
    """The upload never existed, is another caller's or of another type, or has been removed."""


class SeriesInUse(Exception):
    """A job that has not ended needs the upload."""


class Uploads:
    """All callers' uploads of one type; every method sees only those of one `owner`.

    All types count towards their owner's room alike, and last as long as any job that was
    submitted with their id among its `series_ids`.
    """

    def __init__(self, connection: Connection, settings: Settings, type_name: str) -> None:
        self._connection = connection
        self._settings = settings
        self._type = type_name

    def add(self, owner: str, facts: str, body: bytes, parts: Sequence[bytes] = ()) -> Described:
        """Store an upload under a new id, with any packed parts that can be fetched apart."""
        upload_id = records.new_id()
        outcome, *expires = self._connection.run(
            "series_add",
            upload_id,
            owner,
            self._type,
            self._settings.retention_milliseconds,
            records.FORMAT,
            facts,
            records.pack(body),
            *quotas.room(self._settings),
            *parts,
        )
        quotas.check(outcome, self._settings)
        return _described(upload_id, facts, *expires)

    def info(self, owner: str, upload_id: str) -> Described:
        """Describe an upload."""
        return _described(upload_id, *self._read(owner, upload_id, "facts", "expires_at"))

    def load(self, owner: str, upload_id: str) -> tuple[bytes, bytes]:
        """Return an upload's facts and body."""
        facts, stored = self._read(owner, upload_id, "facts", "values")
        return facts, records.unpack(stored)

    def parts(self, owner: str, upload_id: str, places: range) -> list[bytes]:
        """Return some of an upload's parts, unpacked."""
        found = []
        for batch in range(0, len(places), _PARTS_AT_ONCE):
            fields = (f"part:{place}" for place in places[batch : batch + _PARTS_AT_ONCE])
            found += [records.unpack(part) for part in self._read(owner, upload_id, *fields)]
        return found

    def page(
        self, owner: str, cursor: str | None, limit: int
    ) -> tuple[list[Described], str | None]:
        """Describe uploads, newest first, and give the next cursor."""
        rows, after = read_page(self._connection, "series_page", owner, cursor, limit, self._type)
        found = []
        for upload_id, version, facts, expires in rows:
            records.check_format(version)
            found.append(_described(upload_id.decode(), facts, expires))
        return found, after

    def delete(self, owner: str, upload_id: str) -> None:
        """Remove an upload that no open job needs."""
        outcome = self._connection.run("series_delete", upload_id, owner, self._type)
        if outcome == b"missing":
            raise NoSuchSeries
        if outcome == b"in_use":
            raise SeriesInUse

    def _read(self, owner: str, upload_id: str, *fields: str) -> list[Any]:
        found = self._connection.run("series_read", upload_id, owner, self._type, "format", *fields)
        if not found:
            raise NoSuchSeries
        records.check_format(found[0])
        return list(found[1:])


def _described(upload_id: str, facts: str | bytes, expires: int | bytes) -> Described:
    return upload_id, json.loads(facts) | {"expires_at": records.moment(expires)}
