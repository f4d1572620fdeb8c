"""Answers held back until a job ends, or the API stops."""

import asyncio
import contextlib

import redis

from wattworth.schemas.jobs import Job
from wattworth.workers.watcher import JobWatcher

_LAST_LOOK_SECONDS = 1


class Holds:
    """One API process's held waits."""

    def __init__(self, watcher: JobWatcher) -> None:
        self._watcher = watcher
        self._held: set[asyncio.Timeout] = set()
        self._released = False

    async def wait(self, owner: str, job_id: str, seconds: float) -> Job:
        """Return a job once it ends, or as it is after `seconds` or on release."""
        if not self._released:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(None) as hold:
                    self._held.add(hold)
                    try:
                        return await self._watcher.wait(owner, job_id, seconds)
                    finally:
                        self._held.discard(hold)
        try:
            async with asyncio.timeout(_LAST_LOOK_SECONDS):
                return await self._watcher.get(owner, job_id)
        except TimeoutError:
            raise redis.TimeoutError("no answer before the API stopped") from None

    def release(self) -> None:
        """End every wait now, and hold none from here on."""
        self._released = True
        while self._held:
            self._held.pop().reschedule(0)
