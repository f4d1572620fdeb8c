"""What lets pages of the origins in `WATTWORTH_CORS_ORIGINS` call the API from a browser."""

from collections.abc import Mapping

from fastapi import Response

from wattworth.service.http.errors import Refused
from wattworth.settings import Settings

_EXPOSED = (
    b"Location, Retry-After, Preference-Applied, Idempotent-Replayed, X-Request-Id, "
    b"Content-Disposition, WWW-Authenticate, Allow"
)
_ALLOWED = "Authorization, Content-Type, Idempotency-Key, Prefer"


class Cors:
    """Cross-origin rules. Starlette's own would refuse in plain text, and outside the log."""

    def __init__(self, settings: Settings) -> None:
        self._origins = set(settings.cors_origins)

    def marks(self, origin: str | None) -> list[tuple[bytes, bytes]]:
        """Return the headers that every answer to an origin carries, an error too."""
        marks = [(b"vary", b"Origin")] if self._origins else []
        if origin and self._allows(origin):
            marks += [
                (b"access-control-allow-origin", origin.encode("latin-1")),
                (b"access-control-expose-headers", _EXPOSED),
            ]
        return marks

    def preflight(self, method: str, headers: Mapping[bytes, str]) -> Response | None:
        """Answer a browser that asks before it calls, which it does with no key."""
        if method != "OPTIONS" or not headers.keys() >= {
            b"origin",
            b"access-control-request-method",
        }:
            return None
        if not self._allows(headers[b"origin"]):
            raise foreign_origin()
        granted = {
            "Access-Control-Allow-Methods": "GET, POST, DELETE",
            # Tools add headers of their own, for tracing say, and those do no harm.
            "Access-Control-Allow-Headers": headers.get(b"access-control-request-headers")
            or _ALLOWED,
            "Access-Control-Max-Age": "600",
        }
        if b"access-control-request-private-network" in headers:
            granted["Access-Control-Allow-Private-Network"] = "true"
        return Response(headers=granted)

    def _allows(self, origin: str) -> bool:
        return origin.lower() in self._origins or "*" in self._origins


def foreign_origin() -> Refused:
    """Refuse a page that is neither ours nor listed."""
    detail = "Pages of other sites may not call this. See WATTWORTH_CORS_ORIGINS."
    return Refused(403, "origin_not_allowed", detail)
