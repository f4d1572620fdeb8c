"""What routes work with."""

from typing import Annotated

from fastapi import Depends, Request

from wattworth.service.http.access import Keys
from wattworth.service.http.holds import Holds
from wattworth.service.http.side_processes.readers import MeterReaders, Readers
from wattworth.service.http.side_processes.writers import Writers
from wattworth.settings import Settings
from wattworth.workers.callbacks import CallbackStore
from wattworth.workers.connection import Connection
from wattworth.workers.jobs import JobStore
from wattworth.workers.migration import Migration
from wattworth.workers.queue import Queue
from wattworth.workers.series import SeriesStore
from wattworth.workers.watcher import JobWatcher


class Backend:
    """One API process's settings and its ways into the store."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.connection = Connection(settings.store_url)
        self.migration = Migration(self.connection, Keys(settings).heirs())
        self.jobs = JobStore(self.connection, Queue(settings), settings)
        self.series = SeriesStore(self.connection, settings)
        self.readers = Readers(settings)
        self.meter_readers = MeterReaders(settings)
        self.writers = Writers(self.jobs, self.series)
        self.watcher = JobWatcher(settings.store_url)
        self.holds = Holds(self.watcher)
        self.callbacks = CallbackStore(self.connection, settings)


async def backend_of(request: Request) -> Backend:
    """Return the backend of the app that took a request."""
    backend: Backend = request.app.state.backend
    return backend


async def owner_of(request: Request) -> str:
    """Return who is calling, once their records are as this release expects them."""
    await request.app.state.backend.migration.finished()
    owner: str = request.user
    return owner


Services = Annotated[Backend, Depends(backend_of)]
Owner = Annotated[str, Depends(owner_of)]
