"""One Celery worker, as the launcher starts it: `python -m wattworth.workers POOL@NAME SIZE`."""

import os
import sys
from typing import Any

import billiard
from celery import bootsteps

from wattworth.schemas.kinds import KINDS
from wattworth.settings import Settings
from wattworth.workers import presence
from wattworth.workers.connection import Connection
from wattworth.workers.queue import create_celery, queue_name


def main(name: str, processes: str) -> None:
    """Serve one pool's queue until told to stop."""
    settings = Settings()
    pool = name.partition("@")[0]
    connection = Connection(settings.store_url)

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

    app = create_celery(settings)
    # Forked processes share these imports, so a replacement starts at once. Spawned ones, as on
    # macOS, inherit only the app's configuration and make the imports themselves.
    models = [kind.model for kind in KINDS.values() if kind.quick == (pool == "quick")]
    app.conf.imports = ["wattworth.workers.entry", *models]
    if billiard.get_start_method() != "fork":
        os.environ["FORKED_BY_MULTIPROCESSING"] = "1"  # Older Celery does not notice by itself.
    app.steps["consumer"].add(Presence)
    options = ["--hostname", name, "--queues", queue_name(pool), "--concurrency", processes]
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", *options, *quiet])


if __name__ == "__main__":
    main(*sys.argv[1:])
