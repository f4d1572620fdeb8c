"""A private service that lasts for one command."""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from wattworth.client import Client
from wattworth.service.launcher.children import READY, LaunchError, spawn


@contextmanager
def temporary_service() -> Iterator[Client]:
    """Run `wattworth serve` on a free port and an empty folder, and give a client for it."""
    key = secrets.token_urlsafe()
    environment = {
        "WATTWORTH_LOG_LEVEL": "error",
        **os.environ,
        "WATTWORTH_REDIS_URL": "",
        "WATTWORTH_API_KEYS": key,
        "WATTWORTH_CALLERS": "",
        "WATTWORTH_DRAIN_SECONDS": "0",
    }
    with tempfile.TemporaryDirectory(prefix="wattworth-") as folder:
        command = [sys.executable, "-m", "wattworth", "serve", "--data-dir", folder]
        command += ["--host", "127.0.0.1", "--port", "0"]
        environment["TMPDIR"] = folder
        with spawn(command, signal.SIGTERM, env=environment, stdout=subprocess.PIPE) as service:
            try:
                line = service.stdout.readline().decode() if service.stdout else ""
                if not line.startswith(READY):
                    raise LaunchError("The embedded service did not start.")
                with Client(line.removeprefix(READY).strip(), key) as client:
                    yield client
            finally:
                service.terminate()
