"""Bringing a store up to this release's format, and to the callers' present names.

Each batch is one script that finds its own work in the store. So a migration may stop at any
point, and any number may run at once, while workers go on with the jobs.
"""

import asyncio
import contextlib
import logging
from collections.abc import Iterator, Mapping
from itertools import chain

from redis import RedisError

from wattworth.workers.connection import Connection

_RETRY_SECONDS = 1

log = logging.getLogger(__name__)


def batches(connection: Connection, heirs: Mapping[str, str]) -> Iterator[bool]:
    """Migrate one batch at each step. `heirs` maps owners to who they are now, or to themselves."""
    connection.run("bequeath", *chain.from_iterable(heirs.items()))
    cursor = 0
    while cursor := int(connection.run("migrate_series", cursor)):
        yield True
    for owner in heirs:
        while changed := connection.run("migrate_owner", owner):
            log.info("records migrated", extra={"fields": {"count": changed}})
            yield True


class Migration:
    """Migrates in the background of one event loop, as soon as the store lets it."""

    def __init__(self, connection: Connection, heirs: Mapping[str, str]) -> None:
        self._connection = connection
        self._heirs = heirs
        self._done = False
        self._attempt = asyncio.create_task(self._run())
        self._insisting = asyncio.create_task(self._insist())

    async def finished(self) -> None:
        """Wait until the store is migrated, or raise the error that stands in the way."""
        if not self._done:
            if self._attempt.done():
                self._attempt = asyncio.create_task(self._run())
            await asyncio.shield(self._attempt)

    async def close(self) -> None:
        """Stop after the batch in hand."""
        self._insisting.cancel()
        self._attempt.cancel()
        await asyncio.gather(self._insisting, self._attempt, return_exceptions=True)

    async def _run(self) -> None:
        steps = batches(self._connection, self._heirs)
        while not self._done:
            self._done = not await asyncio.to_thread(next, steps, False)

    async def _insist(self) -> None:
        while not self._done:
            with contextlib.suppress(RedisError):
                await self.finished()
            await asyncio.sleep(_RETRY_SECONDS)
