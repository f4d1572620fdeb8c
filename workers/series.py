"""Uploaded series in the store."""

from wattworth.schemas.meter_sets import MeterSet
from wattworth.schemas.series.uploads import SeriesFacts, SeriesInfo, SeriesPage, Upload, Uploaded
from wattworth.settings import Settings
from wattworth.workers.connection import Connection
from wattworth.workers.meter_sets import MeterSetStore
from wattworth.workers.uploads import Described, NoSuchSeries, Uploads


class SeriesStore:
    """The series of all callers; every method acts for one `owner` and sees only that one's."""

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._uploads = Uploads(connection, settings, "series")
        self.meter_sets = MeterSetStore(connection, settings)

    def add(self, owner: str, upload: Upload) -> SeriesInfo:
        """Store a series under a new id."""
        return _info(self._uploads.add(owner, upload.facts.model_dump_json(), upload.to_bytes()))

    def info(self, owner: str, series_id: str) -> SeriesInfo:
        """Describe a series."""
        return _info(self._uploads.info(owner, series_id))

    def page(self, owner: str, cursor: str | None, limit: int) -> SeriesPage:
        """List series, newest first."""
        found, next_cursor = self._uploads.page(owner, cursor, limit)
        return SeriesPage(series=[_info(each) for each in found], next_cursor=next_cursor)

    def load(self, owner: str, series_id: str) -> Uploaded:
        """Return a series' values with their calendar."""
        facts, columns = self._uploads.load(owner, series_id)
        return Upload.from_bytes(SeriesFacts.model_validate_json(facts), columns).restored()

    def delete(self, owner: str, series_id: str) -> None:
        """Remove a series that no open job needs."""
        self._uploads.delete(owner, series_id)

    def loader(self, owner: str) -> "Loader":
        """Make the lookup that the validation of one request uses."""
        return Loader(self, owner)


class Loader:
    """Fetches each upload once, and remembers which ones a request named."""

    def __init__(self, store: SeriesStore, owner: str) -> None:
        self._store = store
        self._owner = owner
        self.loaded: dict[str, Uploaded] = {}
        self._sets: dict[str, MeterSet] = {}

    @property
    def named(self) -> list[str]:
        """Return the ids of the series and meter sets fetched so far."""
        return [*self.loaded, *self._sets]

    def meter_set(self, meter_set_id: str) -> MeterSet:
        """Find a set of meters, without their values."""
        if meter_set_id not in self._sets:
            try:
                self._sets[meter_set_id] = self._store.meter_sets.open(self._owner, meter_set_id)
            except NoSuchSeries:
                unknown = f"unknown meter set id {meter_set_id!r}; it may have expired"
                raise ValueError(unknown) from None
        return self._sets[meter_set_id]

    def __call__(self, series_id: str) -> Uploaded:
        if series_id not in self.loaded:
            try:
                self.loaded[series_id] = self._store.load(self._owner, series_id)
            except NoSuchSeries:
                raise ValueError(f"unknown series id {series_id!r}; it may have expired") from None
        return self.loaded[series_id]


def _info(described: Described) -> SeriesInfo:
    series_id, facts = described
    return SeriesInfo.model_validate(facts | {"series_id": series_id})
