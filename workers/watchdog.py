"""The thread that keeps a running job's lease alive, and holds the job to its limits."""

import contextlib
import logging
import os
import threading
import time
from contextvars import copy_context
from typing import Self

import psutil
from redis import RedisError

from wattworth.settings import MEGABYTE, Settings
from wattworth.workers.lease import Lease

_BEAT_SECONDS = 0.25
_GRACE_SECONDS = 1.0

log = logging.getLogger(__name__)


class Stopped(BaseException):
    """Raised inside a model when its job is no longer wanted; no `except Exception` holds it."""


class Watchdog:
    """Watches over a job for the length of a `with` block."""

    def __init__(self, lease: Lease, settings: Settings) -> None:
        self._lease = lease
        self._settings = settings
        self._share = 0.0
        self._stop = False
        self._started = time.monotonic()
        self._left = threading.Event()
        self._thread = threading.Thread(target=copy_context().run, args=(self._watch,), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._thread.join()

    def progress(self, share: float) -> None:
        """Take a model's progress, and stop the model if its job is no longer wanted."""
        if self._stop:
            raise Stopped
        # Only a stored result makes it 1.
        self._share = min(max(self._share, float(share)), 0.99)

    def _watch(self) -> None:
        while not self._stop and not self._left.wait(_BEAT_SECONDS):
            # While the store is away, work on: the lease may well survive.
            with contextlib.suppress(RedisError):
                self._enforce_limits()
                self._stop = not self._lease.renew(round(self._share, 4))
        if not self._left.wait(_GRACE_SECONDS):
            # Native code cannot be interrupted, but Celery replaces a process that exits.
            log.warning("ending a worker process that did not stop when told to")
            os._exit(1)

    def _enforce_limits(self) -> None:
        """Fail a job that is past a limit, which voids its lease."""
        if self._lease.releasing:
            return
        seconds = self._settings.job_time_limit_seconds
        megabytes = self._settings.job_memory_limit_mb
        if psutil.Process().memory_info().rss > megabytes * MEGABYTE:
            detail = f"The job passed the limit of {megabytes:g} MB of memory. Make it smaller."
            self._lease.fail("memory_limit", detail)
        elif time.monotonic() - self._started > seconds:
            detail = f"The job passed the limit of {seconds:g} seconds. Make it smaller."
            self._lease.fail("time_limit", detail)
