"""Polling and waiting for jobs without holding a thread."""

import asyncio
import contextlib
from collections import defaultdict
from typing import Any

import redis.asyncio
from redis import RedisError
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from wattworth.schemas.jobs import Job
from wattworth.workers import outages, records
from wattworth.workers.connection import OPTIONS, script_source, usable
from wattworth.workers.jobs import NoSuchJob

_Read = tuple[str, str, asyncio.Future[bytes | None]]
_MAX_BATCH = 500


class JobWatcher:
    """Reads jobs for one event loop. Reads that arrive together share one call to the store."""

    def __init__(self, url: str) -> None:
        # One retry, which is safe for reads, replaces a connection that a restart broke.
        self._redis = redis.asyncio.Redis.from_url(
            usable(url), retry=Retry(NoBackoff(), 1), **OPTIONS
        )
        self._read = self._redis.register_script(script_source("read", primary_only=True))
        self._read_anywhere = self._redis.register_script(script_source("read"))
        self._subscribed = False
        self._reads: asyncio.Queue[_Read] = asyncio.Queue()
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._tasks = [asyncio.create_task(self._serve()), asyncio.create_task(self._listen())]

    async def close(self) -> None:
        """Stop listening and disconnect."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._redis.aclose()

    async def get(self, owner: str, job_id: str) -> Job:
        """Return a job as it is now."""
        answer: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()
        self._reads.put_nowait((job_id, owner, answer))
        if view := await answer:
            return records.job_from(view)
        raise NoSuchJob

    async def wait(self, owner: str, job_id: str, seconds: float) -> Job:
        """Return a job once it ends, or as it is after `seconds`."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + seconds
        ended = asyncio.Event()
        self._waiters[job_id].add(ended)
        try:
            while not (job := await self.get(owner, job_id)).ended and loop.time() < deadline:
                # Notices can be missed while reconnecting, so look again every second anyway.
                pause = 1 if self._subscribed else 0.1
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(min(pause, deadline - loop.time())):
                        await ended.wait()
                ended.clear()
            return job
        finally:
            self._waiters[job_id].discard(ended)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def _serve(self) -> None:
        while True:
            batch = [await self._reads.get()]
            while not self._reads.empty() and len(batch) < _MAX_BATCH:
                batch.append(self._reads.get_nowait())
            try:
                outcomes = await self._views([part for read in batch for part in read[:2]])
            except Exception as error:
                outcomes = [error] * len(batch)
            for (_, _, answer), outcome in zip(batch, outcomes, strict=True):
                if answer.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)

    async def _views(self, arguments: list[str]) -> Any:
        try:
            return await self._read(args=arguments)
        except RedisError as error:
            if not outages.is_replica(error):
                raise
        # After a failover; this also makes the listener subscribe afresh.
        await self._redis.connection_pool.disconnect()
        return await self._read_anywhere(args=arguments)

    async def _listen(self) -> None:
        while True:
            with contextlib.suppress(RedisError, OSError):
                async with self._redis.pubsub() as notices:
                    await notices.subscribe("ww:ended")
                    while True:
                        if notice := await notices.get_message(timeout=5):
                            self._hear(notice)
            # The store is away, or its user has no right to the channel.
            self._subscribed = False
            await asyncio.sleep(1)

    def _hear(self, notice: dict[str, Any]) -> None:
        self._subscribed = True
        if notice["type"] == "message":
            for ended in self._waiters.get(notice["data"].decode(), ()):
                ended.set()
