"""Which addresses a callback may go to."""

import httpx

from wattworth.schemas.problems import InvalidInput
from wattworth.settings import Settings

_PORTS = {"http": 80, "https": 443}


def check_address(text: str, settings: Settings) -> httpx.URL:
    """Refuse all but a listed host. What is checked is the very object that is then called."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode().lower()
    except (httpx.InvalidURL, ValueError):
        raise _refusal("this is no valid URL") from None
    if url.scheme not in _PORTS or not host or not 0 < (url.port or 1) < 65536 or url.port == 0:
        raise _refusal("must be an http:// or https:// URL with a host")
    if url.userinfo:
        raise _refusal("must hold no user name or password; callbacks are signed instead")
    if not settings.callback_hosts:
        raise _refusal(
            "callbacks are off until the operator lists hosts in WATTWORTH_CALLBACK_HOSTS"
        )
    name = f"[{host}]" if ":" in host else host
    spellings = {host, name, f"{name}:{url.port or _PORTS[url.scheme]}"}
    if spellings.isdisjoint(listed.lower() for listed in settings.callback_hosts):
        raise _refusal(f"the operator has not listed {name} in WATTWORTH_CALLBACK_HOSTS")
    return url


def _refusal(message: str) -> InvalidInput:
    return InvalidInput.at(("callback_url",), message)
