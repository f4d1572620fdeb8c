"""The connection to Redis or Valkey, and the Lua scripts that change its contents."""

from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

OPTIONS: dict[str, Any] = {"socket_timeout": 10, "socket_connect_timeout": 2, "protocol": 2}

# Every script must run when the store's memory is full; those that add work check for themselves.
_READ_ONLY = {
    "read",
    "document",
    "page",
    "replay",
    "outcomes",
    "series_read",
    "series_page",
    "usage",
    "workers_up",
}


@cache
def script_source(name: str) -> str:
    """Assemble a script from its flags, the prelude and its own file."""
    flags = "no-writes" if name in _READ_ONLY else "allow-oom"
    folder = files("wattworth.workers") / "lua"
    parts = [(folder / f"{part}.lua").read_text("utf-8") for part in ("prelude", name)]
    return "\n".join([f"#!lua flags={flags}", *parts])


class Connection:
    """A pool of connections that runs our scripts by name."""

    def __init__(self, url: str) -> None:
        # No silent retries: a script that ran but lost its reply must not run again unseen.
        self.redis = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), **OPTIONS)
        self._scripts: dict[str, Script] = {}

    def run(self, name: str, *arguments: str | bytes | float) -> Any:
        """Run the script `lua/NAME.lua`."""
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(script_source(name))
        return self._scripts[name](args=arguments)
