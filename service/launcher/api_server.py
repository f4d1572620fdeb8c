"""The API process. `wattworth serve` starts it with the number of a listening socket."""

import asyncio
import socket
import sys
from functools import partial
from typing import Any

import uvicorn

from wattworth import logs
from wattworth.service.http.app import create_app
from wattworth.service.http.pace import TimedProtocol
from wattworth.settings import Settings


class _Server(uvicorn.Server):
    """A server that answers every call in hand before it stops."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        app: Any = self.config.app
        app.state.backend.holds.release()
        await super().shutdown(sockets)
        if cancelled := self.server_state.tasks:
            await asyncio.wait(cancelled, timeout=1)


def serve_api(settings: Settings, listener: socket.socket) -> None:
    """Answer HTTP on a listening socket until told to stop."""
    logs.configure(settings.log_level)
    protocol: Any = partial(TimedProtocol, read_timeout=settings.read_timeout_seconds)
    config = uvicorn.Config(
        create_app(settings),
        http=protocol,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2,
    )
    _Server(config).run([listener])


if __name__ == "__main__":
    serve_api(Settings(), socket.socket(fileno=int(sys.argv[1])))
