"""Celery's way into the store: the same address as ours, and patience with a refusal."""

from functools import cache
from typing import Any

import redis
from kombu.transport import redis as stock
from redis.connection import parse_url

from wattworth.workers import outages
from wattworth.workers.connection import OPTIONS, usable


@cache
def _reconnecting(base: type) -> type:
    """Make a refusal a lost connection. Celery reconnects after that, and exits after any other."""

    def read_response(self: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return base.read_response(self, *arguments, **options)  # type: ignore[attr-defined]
        except redis.ResponseError as error:
            # redis-py introduces itself with CLIENT commands, and expects that they may be refused.
            if "'client" in str(error) or not (reason := outages.explain(error)):
                raise
            self.disconnect()
            raise redis.ConnectionError(reason) from error

    return type(base.__name__, (base,), {"read_response": read_response})


class Channel(stock.Channel):
    """Reads the address as redis-py does, where kombu would know few of its options."""

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        channel: Any = self
        url = channel.connection.client.transport_options["store_url"]
        given: dict[str, Any] = parse_url(usable(url))  # type: ignore[no-untyped-call]
        channel.connection_class = _reconnecting(given.get("connection_class", redis.Connection))
        wrapped = super()._connparams(asynchronous)["connection_class"]  # type: ignore[misc]
        defaults = OPTIONS | {"db": 0, "health_check_interval": 25}
        return defaults | given | {"connection_class": wrapped}


class Transport(stock.Transport):
    """kombu's Redis transport, with our channel."""

    Channel = Channel
