"""Seeing to it that every accepted job ends, and that ended jobs expire."""

import contextlib
import logging
import time

from redis import RedisError
from redis.exceptions import NoPermissionError

from wattworth.settings import Settings
from wattworth.workers import outages, presence
from wattworth.workers.connection import Connection
from wattworth.workers.queue import LANES, Priority, Queue, broker_list, lane

_PATIENCE_MILLISECONDS = 5000
_SETTLE_SECONDS = 3
_PROBE_SECONDS = 4

log = logging.getLogger(__name__)


class Recovery:
    """The rounds that every worker host makes. Any number may run at once."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._connection = Connection(settings.store_url)
        self._queue = Queue(settings)
        self._store_back_at = time.monotonic()
        self._store_checked = False

    def make_round(self) -> None:
        """Requeue jobs whose worker or message was lost, and remove expired ones."""
        try:
            if not self._store_checked:
                with contextlib.suppress(NoPermissionError):
                    self._check_store()
            self.probe()
            # After an outage every lease looks stale; let living workers renew theirs first.
            if time.monotonic() - self._store_back_at > _SETTLE_SECONDS:
                self._resend("its worker was lost", "reclaim", self._settings.max_attempts, "", 1)
            for each in LANES:
                self._resend(
                    "its message was lost",
                    "stranded",
                    each,
                    broker_list(each),
                    _PATIENCE_MILLISECONDS,
                )
            self._connection.run("expire")
        except RedisError as error:
            self._store_back_at = time.monotonic()
            log.warning("the store is unavailable: %s (%s)", outages.explain(error), error)

    def probe(self) -> None:
        """Send an idle pool a message for no job. Trying to claim it shows that tasks do run."""
        for pool in presence.unproven(self._connection, _PROBE_SECONDS):
            front = lane(pool, Priority.RECOVERED)
            if not self._connection.redis.llen(broker_list(front)):
                self._queue.send([(b"probe", front.encode())])

    def hand_back(self, worker: str, crashed: bool) -> None:
        """Requeue the jobs of a worker that has exited, without waiting for their leases."""
        presence.announce(self._connection, worker, up=False)
        cap = self._settings.max_attempts
        try:
            self._resend("its worker exited", "reclaim", cap, f"{worker}/", int(crashed))
        except RedisError as error:
            log.warning("jobs of %s stay leased until the leases run out: %s", worker, error)

    def _check_store(self) -> None:
        """Warn of a store that is set up to forget."""
        info = self._connection.redis.info()
        if not info.get("aof_enabled"):
            log.warning("a restart of the store will lose jobs; set `appendonly yes`")
        if str(info.get("maxmemory_policy")).startswith("allkeys"):
            log.warning("a full store will evict jobs; set `maxmemory-policy noeviction`")
        self._store_checked = True

    def _resend(self, reason: str, script: str, *arguments: str | int) -> None:
        offered = self._connection.run(script, *arguments)
        for job_id, _ in offered:
            log.warning("job requeued: %s", reason, extra={"fields": {"job_id": job_id.decode()}})
        self._queue.send(offered)
