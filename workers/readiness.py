"""Whether a job submitted now would run."""

from typing import NamedTuple

from redis import RedisError

from wattworth.settings import Settings
from wattworth.workers import outages, presence, quotas
from wattworth.workers.connection import Connection
from wattworth.workers.queue import POOLS, queue_name

# Each must be a well-formed call: asked about one with too few arguments, a server can crash.
_ON_RECORDS = {
    "": "DEL EXISTS GET SMEMBERS ZPOPMIN",
    "0": "HDEL HGET HMGET SADD SET SREM ZREM ZSCORE",
    "0 0": "HINCRBY HSET HSETNX ZADD ZCOUNT ZRANGE ZRANGEBYSCORE ZREMRANGEBYSCORE ZREVRANGEBYSCORE",
}
_ON_QUEUES = [
    "LPUSH {} 0",
    "BRPOP {} 1",
    "LLEN {}",
    "SADD _kombu.binding.{} 0",
    "SMEMBERS _kombu.binding.{}",
]
NEEDS = [
    *("INFO", "PING", "MULTI", "EXEC"),
    *(f"{name} ww:job:0 {rest}" for rest, names in _ON_RECORDS.items() for name in names.split()),
    *(call.format(queue_name(pool)) for pool in POOLS for call in _ON_QUEUES),
]
"""The calls without which no job gets from submission to its result."""


class Obstacle(NamedTuple):
    """What would keep a job from running."""

    code: str
    detail: str


def obstacle(connection: Connection, settings: Settings) -> Obstacle | None:
    """Find the first thing that would keep a new job from running, if there is one."""
    try:
        missing, full = connection.run("ready", quotas.room(settings)[1], *NEEDS)
        if missing:
            return Obstacle("store_unavailable", outages.lacks([each.decode() for each in missing]))
        if full:
            return Obstacle("store_full", quotas.STORE_FULL)
        if not presence.all_pools_up(connection):
            return Obstacle("no_worker", "No worker is up.")
        if idle := presence.unproven(connection, max(10, settings.lease_seconds)):
            detail = f"The workers of the {idle[0]} pool are up but run no tasks. See their log."
            return Obstacle("no_worker", detail)
    except RedisError as error:
        return Obstacle("store_unavailable", outages.explain(error) or "The store is down.")
    return None
