"""The API process. `wattworth serve` starts it with the number of a listening socket."""

import socket
import sys

import uvicorn

from wattworth import logs
from wattworth.service.http.app import create_app
from wattworth.settings import Settings


def serve_api(settings: Settings, listener: socket.socket) -> None:
    """Answer HTTP on a listening socket until told to stop."""
    logs.configure(settings.log_level)
    config = uvicorn.Config(
        create_app(settings),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    serve_api(Settings(), socket.socket(fileno=int(sys.argv[1])))
