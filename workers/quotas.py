"""The limits on what one caller, and all of them together, may have in the store."""

from wattworth.settings import MEGABYTE, Settings

STORE_FULL = "The store is full. It takes new work again once jobs expire or are deleted."


class StoreFull(Exception):
    """The store has no room for new work."""


class StorageQuota(Exception):
    """A caller's jobs and series take all the room that one caller may have."""


class QueueQuota(Exception):
    """A caller has as many unfinished jobs as one caller may have."""


def room(settings: Settings) -> tuple[float, float]:
    """Return the bytes allowed to one owner and to the whole store, as the scripts take them."""
    return settings.max_stored_mb * MEGABYTE, settings.store_memory_mb * MEGABYTE


def check(outcome: bytes, settings: Settings) -> None:
    """Raise if a script's outcome says that a limit was reached."""
    if outcome == b"store_full":
        raise StoreFull
    if outcome == b"storage_quota":
        raise StorageQuota(
            f"Your jobs and series have reached the limit of {settings.max_stored_mb:g} MB. "
            "Delete those that you no longer need."
        )
    if outcome == b"queue_quota":
        raise QueueQuota(
            f"This would pass your limit of {settings.max_queued_jobs:,} unfinished jobs, "
            "sweep cases included. Try again when some have ended."
        )


def overrun(outcome: bytes, settings: Settings) -> str:
    """Explain why a job that was accepted has been stopped by a limit on storage."""
    limit = f"your limit of {settings.max_stored_mb:g} MB of jobs and series"
    if outcome == b"store_full":
        limit = "the room in the store"
    return (
        f"Keeping this job would pass {limit}. "
        "Delete the jobs and series that you no longer need, or send fewer or smaller cases."
    )
