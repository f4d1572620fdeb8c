"""The three ways to run: everything together, the API alone, and workers alone."""

import logging
import os
import secrets
import signal
import socket
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from pydantic import SecretStr
from redis import RedisError, ResponseError

from wattworth import logs
from wattworth.addresses import is_loopback
from wattworth.service.launcher.children import READY, Child, LaunchError, stop_all
from wattworth.service.launcher.embedded_store import embedded_store
from wattworth.settings import Settings
from wattworth.workers import presence, readiness
from wattworth.workers.connection import Connection
from wattworth.workers.queue import POOLS
from wattworth.workers.recovery import Recovery

_PROOF_SECONDS = 20

log = logging.getLogger(__name__)

# Every worker process has a core to itself; threads on top of that only get in each other's way.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve(settings: Settings) -> None:
    """Run the store (unless one is given), the workers and the API."""
    stopping = _catch_signals()
    logs.configure(settings.log_level)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        stores = []
        if settings.redis_url is None:
            store, url = stack.enter_context(embedded_store(settings))
            settings = settings.model_copy(update={"redis_url": SecretStr(url)})
            stores.append(store)
        _require_store(settings)
        recovery = Recovery(settings)
        children = _start_workers(settings, recovery)
        stack.callback(stop_all, children, settings.drain_seconds)
        # The socket stays open here, so callers wait out a restart of the API instead of failing.
        descriptor = listener.fileno()
        command = [sys.executable, "-m", "wattworth.service.launcher.api_server", str(descriptor)]
        children.append(Child("the API", command, _environment(settings), [descriptor]))
        _await_workers(settings, children, recovery, stopping)
        if not stopping():
            print(READY + _address(listener), flush=True)
        _supervise([*stores, *children], recovery, stopping)


def api(settings: Settings) -> None:
    """Run the API alone."""
    from wattworth.service.launcher.api_server import serve_api  # Other roles never load FastAPI.

    _require_store(settings)
    with _listen(settings) as listener:
        print(READY + _address(listener), flush=True)
        serve_api(settings, listener)


def worker(settings: Settings) -> None:
    """Run workers alone."""
    _require_store(settings)
    stopping = _catch_signals()
    logs.configure(settings.log_level)
    recovery = Recovery(settings)
    children = _start_workers(settings, recovery)
    try:
        _supervise(children, recovery, stopping)
    finally:
        stop_all(children, settings.drain_seconds)


def check_worker(settings: Settings) -> None:
    """Raise unless this host's workers are taking jobs."""
    _require_store(settings)
    with suppress(RedisError):
        if presence.all_pools_up(Connection(settings.store_url), socket.gethostname()):
            return
    raise LaunchError("This host's workers are not taking jobs.")


def _require_store(settings: Settings) -> None:
    if settings.redis_url is None:
        raise LaunchError("Set WATTWORTH_REDIS_URL, or use `wattworth serve`, which has a store.")
    try:
        Connection(settings.store_url).redis.connection_pool.make_connection()
    except (TypeError, ValueError, RedisError) as error:
        raise LaunchError(f"Cannot use an option in WATTWORTH_REDIS_URL: {error}") from None


def _listen(settings: Settings) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(settings.host, settings.port)[0]
        if not (settings.keys or settings.allow_unauthenticated or is_loopback(str(address[0]))):
            raise LaunchError(
                f"Other machines could reach {settings.host}. Set WATTWORTH_API_KEYS, or "
                "WATTWORTH_ALLOW_UNAUTHENTICATED=true to let anyone in."
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        raise LaunchError(f"Cannot listen on {settings.host}:{settings.port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _environment(settings: Settings) -> dict[str, str]:
    return {
        **_ONE_THREAD,
        **os.environ,
        "WATTWORTH_REDIS_URL": settings.store_url,
        # Celery's warning about root is a warning about pickle, which we never accept.
        "C_FORCE_ROOT": "1",
        "PYTHONWARNINGS": "ignore:You're running the worker with superuser",
    }


def _start_workers(settings: Settings, recovery: Recovery) -> list[Child]:
    children = []
    for pool, size in zip(POOLS, (settings.quick_workers, settings.workers), strict=True):
        name = f"{pool}@{socket.gethostname()}-{secrets.token_hex(4)}"
        command = [sys.executable, "-m", "wattworth.workers", name, str(size)]
        hand_back = partial(recovery.hand_back, name)
        children.append(Child(name, command, _environment(settings), on_exit=hand_back))
    return children


def _await_workers(
    settings: Settings, children: Sequence[Child], recovery: Recovery, stopping: Callable[[], bool]
) -> None:
    connection = Connection(settings.store_url)
    try:
        connection.redis.ping()
    except ResponseError:
        pass  # It is there but refuses, which may pass.
    except RedisError as error:
        raise LaunchError(f"Cannot reach the store at WATTWORTH_REDIS_URL: {error}") from None
    deadline = float("inf")
    while not stopping():
        if dead := [child.name for child in children if not child.alive]:
            raise LaunchError(f"Could not start {dead[0]}; its messages are above.")
        if not (found := readiness.obstacle(connection, settings)):
            return
        if found.code != "no_worker" or time.monotonic() > deadline:
            log.warning("serving, but not ready: %s", found.detail)
            return
        with suppress(RedisError):
            if presence.all_pools_up(connection):
                deadline = min(deadline, time.monotonic() + _PROOF_SECONDS)
                recovery.probe()
        time.sleep(0.05)


def _catch_signals() -> Callable[[], bool]:
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # A signal that is being ignored, as under nohup, stays so.
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: caught.append(number))
    return lambda: bool(caught)


def _supervise(children: Sequence[Child], recovery: Recovery, stopping: Callable[[], bool]) -> None:
    next_round = 0.0
    while not stopping():
        for child in children:
            child.keep_alive()
        if time.monotonic() >= next_round:
            recovery.make_round()
            next_round = time.monotonic() + 1
        time.sleep(0.1)
