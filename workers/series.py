"""Uploaded series in the store."""

import json
from typing import Any

from wattworth.schemas.series.uploads import SeriesFacts, SeriesInfo, Upload, Uploaded
from wattworth.settings import Settings
from wattworth.workers import quotas, records
from wattworth.workers.connection import Connection


class NoSuchSeries(LookupError):
    """The series never existed, is another caller's, or has been removed."""


class SeriesInUse(Exception):
    """A job that has not ended needs the series."""


class SeriesStore:
    """The series of all callers; every method acts for one `owner` and sees only that one's."""

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._settings = settings

    def add(self, owner: str, upload: Upload) -> SeriesInfo:
        """Store a series under a new id."""
        series_id = records.new_id()
        stored_facts = upload.facts.model_dump_json()
        outcome, *expires = self._connection.run(
            "series_add",
            series_id,
            owner,
            self._settings.retention_milliseconds,
            records.FORMAT,
            stored_facts,
            records.pack(upload.to_bytes()),
            *quotas.room(self._settings),
        )
        quotas.check(outcome, self._settings)
        return _info(series_id, stored_facts, *expires)

    def info(self, owner: str, series_id: str) -> SeriesInfo:
        """Describe a series."""
        return _info(series_id, *self._read(owner, series_id, "facts", "expires_at"))

    def load(self, owner: str, series_id: str) -> Uploaded:
        """Return a series' values with their calendar."""
        stored_facts, stored = self._read(owner, series_id, "facts", "values")
        facts = SeriesFacts.model_validate_json(stored_facts)
        return Upload.from_bytes(facts, records.unpack(stored)).restored()

    def delete(self, owner: str, series_id: str) -> None:
        """Remove a series that no open job needs."""
        outcome = self._connection.run("series_delete", series_id, owner)
        if outcome == b"missing":
            raise NoSuchSeries
        if outcome == b"in_use":
            raise SeriesInUse

    def loader(self, owner: str) -> "Loader":
        """Make the lookup that the validation of one request uses."""
        return Loader(self, owner)

    def _read(self, owner: str, series_id: str, *fields: str) -> list[Any]:
        found = self._connection.run("series_read", series_id, owner, "format", *fields)
        if not found:
            raise NoSuchSeries
        records.check_format(found[0])
        return list(found[1:])


class Loader:
    """Fetches each series once, and remembers which ones a request named."""

    def __init__(self, store: SeriesStore, owner: str) -> None:
        self._store = store
        self._owner = owner
        self.loaded: dict[str, Uploaded] = {}

    def __call__(self, series_id: str) -> Uploaded:
        if series_id not in self.loaded:
            try:
                self.loaded[series_id] = self._store.load(self._owner, series_id)
            except NoSuchSeries:
                raise ValueError(f"unknown series id {series_id!r}; it may have expired") from None
        return self.loaded[series_id]


def _info(series_id: str, facts: str | bytes, expires: int | bytes) -> SeriesInfo:
    return SeriesInfo.model_validate(
        json.loads(facts) | {"series_id": series_id, "expires_at": records.moment(expires)}
    )
