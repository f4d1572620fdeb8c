"""Who is calling."""

import hashlib
import hmac

from wattworth.service.http.errors import Refused
from wattworth.settings import Settings

ANYONE = "local"


class Keys:
    """The API keys, kept only as digests. Each key is an owner of its own."""

    def __init__(self, settings: Settings) -> None:
        self._digests = [_digest(key.get_secret_value()) for key in settings.api_keys]

    def owner(self, authorization: str) -> str:
        """Name the owner that an Authorization header stands for, or refuse it."""
        if not self._digests:
            return ANYONE
        scheme, _, key = authorization.partition(" ")
        offered = _digest(key.strip())
        # Every digest is compared in full, so timing tells nothing about any of them.
        matches = sum(hmac.compare_digest(offered, known) for known in self._digests)
        if not matches or scheme.lower() != "bearer":
            detail = "Send a valid API key as `Authorization: Bearer KEY`."
            raise Refused(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        return offered.hex()[:32]


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()
