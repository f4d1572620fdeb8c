"""How long a caller may take to send a request."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

LEAST_BYTES_PER_SECOND = 500


def extended(deadline: float, received: int, timeout: float) -> float:
    """Move a body's deadline on for bytes received. A fast start buys no time for a later drip."""
    now = asyncio.get_running_loop().time()
    return min(deadline + received / LEAST_BYTES_PER_SECOND, now + timeout)


class TimedProtocol(HttpToolsProtocol):
    """Closes a connection that is slow to send what no route reads.

    That is headers, and the rest of a body whose answer has gone out. While a route is at work
    no clock runs here: `bodies.read_body` has its own, and a held wait needs none.
    """

    def __init__(self, *arguments: Any, read_timeout: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._read_timeout = read_timeout
        self._clock: asyncio.TimerHandle | None = None
        self._due = 0.0
        self._mid_request = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_clock()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_clock()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._start_clock()

    def on_message_begin(self) -> None:
        self._mid_request = True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._stop_clock()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        if self._clock:
            self._due = extended(self._due, len(body), self._read_timeout)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._mid_request = False
        self._stop_clock()
        super().on_message_complete()

    def on_response_complete(self) -> None:
        super().on_response_complete()  # type: ignore[no-untyped-call, unused-ignore]
        if self._mid_request:
            self._start_clock()

    def _start_clock(self) -> None:
        if not self._clock and (self.cycle is None or self.cycle.response_complete):
            self._due = self.loop.time() + self._read_timeout
            self._close_if_due()

    def _stop_clock(self) -> None:
        if self._clock:
            self._clock.cancel()
            self._clock = None

    def _close_if_due(self) -> None:
        if self.loop.time() < self._due:
            self._clock = self.loop.call_at(self._due, self._close_if_due)
        else:
            self.transport.close()
