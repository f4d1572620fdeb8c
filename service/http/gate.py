"""What every call passes through: an id, the access check and a line in the log."""

import asyncio
import logging
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wattworth import logs
from wattworth.service.http.access import Keys
from wattworth.service.http.cors import Cors
from wattworth.service.http.errors import Refused
from wattworth.service.http.hosts import Hosts
from wattworth.service.http.links import mount
from wattworth.settings import Settings

log = logging.getLogger(__name__)


class Gate:
    """ASGI middleware. Checking keys here leaves no `/v1` route that could forget to."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._keys = Keys(settings)
        self._hosts = Hosts(settings)
        self._cors = Cors(settings)
        self._prefix = settings.root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        request_id = secrets.token_hex(8)
        logs.request_id.set(request_id)
        status = 0
        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        path = mount(scope, self._prefix)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                    *self._cors.marks(headers.get(b"origin")),
                ]
            await send(message)

        try:
            self._hosts.check(headers.get(b"host", ""), headers.get(b"origin"))
            preflight = self._cors.preflight(scope["method"], headers)
            if not preflight and path.startswith("/v1"):
                scope["user"] = self._keys.owner(headers.get(b"authorization", ""))
            await (preflight or self._app)(scope, receive, send_marked)
        except Refused as refused:
            await refused.response()(scope, receive, send_marked)
        except asyncio.CancelledError:
            # The server is stopping and has waited long enough. The task ends with this answer.
            if status:
                raise
            detail = "The service is stopping. Call again, with the same Idempotency-Key if any."
            stopping = Refused(503, "stopping", detail, {"Retry-After": "2"})
            await stopping.response()(scope, receive, send_marked)
        except Exception:
            log.exception("request failed")
            if not status:
                detail = f"The service failed. Its log has the details under {request_id}."
                await Refused(500, "internal_error", detail).response()(scope, receive, send_marked)

        # Polls and health checks would drown everything else.
        level = (
            logging.DEBUG
            if scope["method"] in ("GET", "OPTIONS") and status < 400
            else logging.INFO
        )
        if log.isEnabledFor(level):
            fields = {
                "method": scope["method"],
                "path": scope["path"],
                "status": status,
                "seconds": round(time.perf_counter() - started, 4),
            }
            log.log(level, "request", extra={"fields": fields})
        return None
