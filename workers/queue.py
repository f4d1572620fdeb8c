"""The Celery app, and the lanes in which jobs wait for it."""

import logging
from collections.abc import Iterable, Sequence
from enum import IntEnum

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from wattworth.schemas.common import JobRequest
from wattworth.schemas.kinds import KINDS, kind_of
from wattworth.schemas.sweep import SweepRequest
from wattworth.settings import Settings

RUN_JOB = "wattworth.run_job"
POOLS = ("quick", "long")

log = logging.getLogger(__name__)


class Priority(IntEnum):
    """The order of service within a pool's queue."""

    RECOVERED = 0
    NORMAL = 1
    CHUNK = 2
    """Chunks and cases come last, so that a thousand of them hold up nobody's single job."""


def pool_of(request: JobRequest) -> str:
    """Name the pool of workers that computes a request, or a sweep's cases."""
    kind = KINDS[request.kind] if isinstance(request, SweepRequest) else kind_of(request)
    return "quick" if kind.quick else "long"


def lane(pool: str, priority: Priority) -> str:
    """Name a first-in, first-out line of messages."""
    return f"{pool}:{priority.value}"


LANES = [lane(pool, priority) for pool in POOLS for priority in Priority]


def queue_name(pool: str) -> str:
    """Name a pool's Celery queue. The broker reads what follows a colon as the priority."""
    return f"ww-queue-{pool}"


def broker_list(lane: str) -> str:
    """Name the Redis list in which the broker keeps a lane's messages."""
    return queue_name(lane.removesuffix(":0"))


def create_celery(settings: Settings) -> Celery:
    """Configure Celery to carry job ids and nothing else; our own records hold all state."""
    app = Celery("wattworth", set_as_current=False)
    app.conf.update(
        broker_transport="wattworth.workers.broker:Transport",
        broker_url="redis://store",  # Only a name for the log; the transport reads `store_url`.
        broker_transport_options={
            "store_url": settings.store_url,
            "priority_steps": [priority.value for priority in Priority],
            "sep": ":",
            # Leases do this job. The broker's own way would send a long job out again after its
            # visibility timeout, and would need room in a full store to take a message.
            "ack_emulation": False,
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        # Together: a worker takes a message only when it has a free process for it.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        # In kB. What one job leaves behind must not count against the next one's limit.
        worker_max_memory_per_child=round(512 * settings.job_memory_limit_mb),
    )
    return app


class Queue:
    """Sends the messages that wake workers."""

    def __init__(self, settings: Settings) -> None:
        self._celery = create_celery(settings)

    def send(self, offered: Iterable[Sequence[bytes]]) -> None:
        """Send a message for each id and lane that a script offered; recovery sends any missed."""
        try:
            for job_id, its_lane in offered:
                try:
                    self._send(job_id.decode(), its_lane.decode())
                except KombuError:
                    # The connection may date from before a failover; a spare message is harmless.
                    self._send(job_id.decode(), its_lane.decode())
        except (KombuError, RedisError, OSError) as error:
            log.warning("could not enqueue: %s", error)

    def _send(self, job_id: str, its_lane: str) -> None:
        pool, priority = its_lane.split(":")
        self._celery.send_task(RUN_JOB, (job_id,), queue=queue_name(pool), priority=int(priority))
