"""One Celery worker, as the launcher starts it: `python -m wattworth.workers POOL@NAME SIZE`."""

import sys
from importlib import import_module
from typing import Any

from celery import bootsteps, signals

from wattworth import logs
from wattworth.schemas.kinds import KINDS
from wattworth.settings import Settings
from wattworth.workers import presence
from wattworth.workers.connection import Connection
from wattworth.workers.queue import RUN_JOB, create_celery, queue_name
from wattworth.workers.tasks import JobRunner


def main(name: str, processes: str) -> None:
    """Serve one pool's queue until told to stop."""
    settings = Settings()
    pool = name.partition("@")[0]
    connection = Connection(settings.store_url)
    runner = JobRunner(settings, name)
    # Imported before forking, the models are shared and a replacement process starts at once.
    for kind in KINDS.values():
        if kind.quick == (pool == "quick"):
            import_module(kind.model)

    class Presence(bootsteps.StartStopStep):
        """Announces the worker from the loop that takes its messages."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, parent: Any) -> None:
            presence.announce(connection, name)
            self.timer = parent.timer.call_repeatedly(
                presence.ANNOUNCE_SECONDS, presence.announce, (connection, name)
            )

        def stop(self, parent: Any) -> None:
            if self.timer:
                self.timer.cancel()

    def configure_logging(**_: object) -> None:
        logs.configure(settings.log_level)

    def run_job(job_id: str) -> None:
        runner.run(job_id)

    signals.setup_logging.connect(configure_logging, weak=False)
    app = create_celery(settings)
    app.task(name=RUN_JOB)(run_job)
    app.steps["consumer"].add(Presence)
    options = ["--hostname", name, "--queues", queue_name(pool), "--concurrency", processes]
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", *options, *quiet])


if __name__ == "__main__":
    main(*sys.argv[1:])
