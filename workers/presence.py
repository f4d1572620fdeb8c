"""Which workers are up."""

import contextlib
from collections import Counter

from redis import RedisError

from wattworth.workers.connection import Connection
from wattworth.workers.queue import POOLS

ANNOUNCE_SECONDS = 2


def announce(connection: Connection, worker: str, up: bool = True) -> None:
    """Tell the store that a worker is taking messages, or no longer is."""
    with contextlib.suppress(RedisError):
        connection.run("presence", worker, 3000 * ANNOUNCE_SECONDS if up else 0)


def pools_up(connection: Connection, host: str | None = None) -> Counter[str]:
    """Count each pool's live workers, on one host or all. Their names are POOL@HOST-SUFFIX."""
    names = (name.decode().partition("@") for name in connection.run("workers_up"))
    return Counter(pool for pool, _, rest in names if host in (None, rest.rpartition("-")[0]))


def all_pools_up(connection: Connection, host: str | None = None) -> bool:
    """Say whether there is a worker for every kind of job."""
    return pools_up(connection, host).keys() >= set(POOLS)


def unproven(connection: Connection, seconds: float) -> list[str]:
    """Name the pools in which no live worker's process has run a task within `seconds`."""
    names = connection.run("proven", round(1000 * seconds))
    proven = {name.decode().partition("@")[0] for name in names}
    return [pool for pool in POOLS if pool not in proven]
