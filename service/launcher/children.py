"""Child processes that are restarted when they die and never outlive their parent."""

import contextlib
import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

READY = "Wattworth is serving on "
_PR_SET_PDEATHSIG = 1

log = logging.getLogger(__name__)


class LaunchError(Exception):
    """The service cannot start, for a reason that its operator can put right."""


def spawn(
    command: Sequence[str], orphan_signal: int = signal.SIGKILL, **options: Any
) -> "subprocess.Popen[bytes]":
    """Start a process that gets `orphan_signal` should this one be killed outright (Linux).

    It has a session of its own, so Ctrl-C reaches only the parent, which stops things in order.
    """
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, orphan_signal)) if prctl else None,
        **options,
    )


class Child:
    """One supervised process, with any processes that it starts in turn."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        descriptors: Sequence[int] = (),
        on_exit: Callable[[bool], None] = lambda crashed: None,
    ) -> None:
        self.name = name
        self._start = partial(spawn, command, env=environment, pass_fds=descriptors)
        self._on_exit = on_exit
        self._process = self._start()
        self._started_at = time.monotonic()

    @property
    def alive(self) -> bool:
        """Say whether the process runs."""
        return self._process.poll() is None

    def keep_alive(self) -> None:
        """Restart the process if it has died, at most once a second."""
        if not self.alive and time.monotonic() - self._started_at > 1:
            log.warning("%s exited with %s; restarting it", self.name, self._process.returncode)
            self._clear_away(crashed=True)
            self._process = self._start()
            self._started_at = time.monotonic()

    def ask_to_stop(self) -> None:
        """Send SIGTERM."""
        self._process.terminate()

    def stop_by(self, deadline: float) -> None:
        """Wait for the process until a time on the monotonic clock, then kill what is left."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, deadline - time.monotonic()))
        self._clear_away(crashed=False)

    def _clear_away(self, crashed: bool) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._on_exit(crashed)


def stop_all(children: Sequence[Child], seconds: float) -> None:
    """Stop several children side by side, giving them `seconds` to finish."""
    deadline = time.monotonic() + seconds
    for child in children:
        child.ask_to_stop()
    for child in children:
        child.stop_by(deadline)
