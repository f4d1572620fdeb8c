"""Why the store will not do as it is told, in words for its operator."""

import re

from redis import exceptions

_MISSING_RIGHT = re.compile("NOPERM|no permissions|ACL failure|user executing the script", re.I)
_REFUSALS = {
    "MISCONF": "The store refuses writes because it cannot save them (MISCONF). "
    "Its disk may be full.",
    "NOREPLICAS": "The store refuses writes until it has enough replicas (NOREPLICAS).",
    "BUSY": "The store is busy with a script (BUSY).",
    "UNBLOCKED": "The store is changing from primary to replica.",
}


def is_replica(error: Exception) -> bool:
    """Say whether an error comes from a store that is not, or is no longer, the primary."""
    return isinstance(error, exceptions.ReadOnlyError) or "link with master" in str(error).lower()


def explain(error: Exception) -> str | None:
    """Name the outage behind an error, and no address or user. None if waiting cannot cure it."""
    text = str(error)
    if is_replica(error):
        return "The store is a read-only replica (READONLY)."
    if isinstance(error, exceptions.OutOfMemoryError):
        return "The store is full: it has reached its `maxmemory`."
    if isinstance(error, exceptions.AuthenticationError):
        return "The store refuses the user or password in WATTWORTH_REDIS_URL."
    if isinstance(error, exceptions.NoPermissionError) or _MISSING_RIGHT.search(text):
        command = re.search(r"'([\w|]+)' command", text)
        return lacks([f"+{command[1]}"] if command else ["to a key or command that it needs"])
    if isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError):
        return "The store is down."
    return _REFUSALS.get(text.partition(" ")[0])


def lacks(rights: list[str]) -> str:
    """Say that the store's user needs more rights."""
    return f"The store's user lacks the right {', '.join(rights)}. See docs/store.md."
