"""Who is calling."""

import hashlib
import hmac

from wattworth.service.http.errors import Refused
from wattworth.settings import Settings

ANYONE = "local"
_NAMED = "caller:"


class Keys:
    """The API keys, kept only as digests. A key with no name is an owner of its own."""

    def __init__(self, settings: Settings) -> None:
        self._owners = {
            _digest(key): _NAMED + name if name else _unnamed(_digest(key))
            for key, name in settings.keys.items()
        }

    def owner(self, authorization: str) -> str:
        """Name the owner that an Authorization header stands for, or refuse it."""
        if not self._owners:
            return ANYONE
        scheme, _, key = authorization.partition(" ")
        offered = _digest(key.strip())
        # Every digest is compared in full, so timing tells nothing about any of them.
        matches = sum(hmac.compare_digest(offered, known) for known in self._owners)
        if not matches or scheme.lower() != "bearer":
            detail = "Send a valid API key as `Authorization: Bearer KEY`."
            raise Refused(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        return self._owners[offered]

    def heirs(self) -> dict[str, str]:
        """Map the owner that each key is without a name to the owner that it is now."""
        return {_unnamed(key): owner for key, owner in self._owners.items()} or {ANYONE: ANYONE}


def caller_name(owner: str) -> str | None:
    """Return the name that the operator gave an owner, if any."""
    return owner.removeprefix(_NAMED) if owner.startswith(_NAMED) else None


def _unnamed(digest: bytes) -> str:
    return digest.hex()[:32]


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()
