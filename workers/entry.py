"""The Celery task. A pool's process imports this by name, so it can be forked or spawned."""

from functools import cache
from typing import Any

from celery import shared_task, signals

from wattworth import logs
from wattworth.settings import Settings
from wattworth.workers.queue import RUN_JOB
from wattworth.workers.tasks import JobRunner


@cache
def _runner(worker: str) -> JobRunner:
    return JobRunner(Settings(), worker)


@shared_task(name=RUN_JOB, bind=True)
def run_job(task: Any, job_id: str) -> None:
    """Take a job to its end, in the name of the worker that received its message."""
    _runner(task.request.hostname).run(job_id)


def _configure_logging(**_: object) -> None:
    logs.configure(Settings().log_level)


signals.setup_logging.connect(_configure_logging, weak=False)
