"""Where calls may come from."""

from urllib.parse import urlsplit

from wattworth.addresses import is_loopback
from wattworth.service.http.cors import foreign_origin
from wattworth.service.http.errors import Refused
from wattworth.settings import Settings


class Hosts:
    """The names by which the service may be called.

    Without keys, any web page open on this machine could reach the service: directly, or by
    pointing a name of its own at 127.0.0.1. The Origin and Host headers give such a page away.
    """

    def __init__(self, settings: Settings) -> None:
        self._names = {name.lower() for name in settings.allowed_hosts}
        self._keyless = not settings.keys
        self._origins = set(settings.cors_origins)
        self._any = not self._names and (not self._keyless or settings.allow_unauthenticated)

    def check(self, host: str, origin: str | None) -> None:
        """Refuse a call under a foreign name, or from a foreign page that is not listed."""
        if not self._any and not is_loopback(name := _name(host)) and name not in self._names:
            detail = "The Host header names another machine. See WATTWORTH_ALLOWED_HOSTS."
            raise Refused(400, "host_not_allowed", detail)
        foreign = origin and origin.partition("://")[2].lower() != host.lower()
        if self._keyless and foreign and str(origin).lower() not in self._origins:
            raise foreign_origin()


def _name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
