"""The connection to Redis or Valkey, and the Lua scripts that change its contents."""

from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import unquote

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from wattworth.workers import outages

OPTIONS: dict[str, Any] = {"socket_timeout": 10, "socket_connect_timeout": 2, "protocol": 2}

# Every script must run when the store's memory is full; those that add work check for themselves.
_READ_ONLY = {
    "read",
    "document",
    "page",
    "replay",
    "outcomes",
    "chunks",
    "series_read",
    "series_page",
    "usage",
    "workers_up",
    "proven",
}


# A replica would answer a read, however stale, on a connection that was made before a failover.
_PRIMARY_ONLY = """
local replication = redis.pcall('INFO', 'replication')
if type(replication) == 'string' and string.find(replication, 'role:slave', 1, true) then
  return redis.error_reply('READONLY This is a replica.')
end"""

# Options of an address that would change how replies are read, or starve our threads.
_IGNORED = {"decode_responses", "encoding", "protocol", "max_connections", "timeout"}


def usable(url: str) -> str:
    """Drop from an address the options that are ours to choose."""
    address, _, query = url.partition("?")
    kept = [each for each in query.split("&") if unquote(each.partition("=")[0]) not in _IGNORED]
    return f"{address}?{'&'.join(kept)}".removesuffix("?")


@cache
def script_source(name: str, primary_only: bool = False) -> str:
    """Assemble a script from its flags, the prelude and its own file."""
    flags = "no-writes" if name in _READ_ONLY else "allow-oom"
    folder = files("wattworth.workers") / "lua"
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("prelude", name)]
    guard = _PRIMARY_ONLY if primary_only and name in _READ_ONLY else ""
    return "\n".join([f"#!lua flags={flags}", guard, *parts])


class Connection:
    """A pool of connections that runs our scripts by name."""

    def __init__(self, url: str) -> None:
        # No silent retries: a script that ran but lost its reply must not run again unseen.
        self.redis = redis.Redis.from_url(usable(url), retry=Retry(NoBackoff(), 0), **OPTIONS)
        self._scripts: dict[tuple[str, bool], Script] = {}

    def run(self, name: str, *arguments: str | bytes | float) -> Any:
        """Run the script `lua/NAME.lua`, reconnecting once if a failover has left us behind."""
        try:
            return self._script(name, primary_only=True)(args=arguments)
        except redis.ResponseError as error:
            if not outages.is_replica(error):
                raise
        # A replica refuses a script before it starts, so this cannot run it twice.
        self.redis.connection_pool.disconnect(inuse_connections=False)
        return self._script(name, primary_only=False)(args=arguments)

    def _script(self, name: str, primary_only: bool) -> Script:
        key = name, primary_only
        if key not in self._scripts:
            self._scripts[key] = self.redis.register_script(script_source(*key))
        return self._scripts[key]
