"""Delivering the callbacks that are owed. Every API process takes part, and no worker does."""

import asyncio
import contextlib
import logging
import random
from collections import Counter

import httpx
from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from wattworth import __version__
from wattworth.addresses import is_loopback
from wattworth.schemas.problems import InvalidInput
from wattworth.service.http.callbacks.addresses import check_address
from wattworth.service.http.callbacks.signing import signed_headers
from wattworth.service.http.links import public
from wattworth.settings import Settings
from wattworth.workers.callbacks import CallbackStore, Owed

_TIMEOUT_SECONDS = 15
_PAUSES = 1, 2, 5, 15, 60, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400
"""Seconds after each failed attempt: nearly three days in all."""
_AT_ONCE, _AT_ONCE_FOR_ONE_HOST = 256, 32
_LOOK_EVERY_SECONDS = 0.2

log = logging.getLogger(__name__)


class Courier:
    """Claims callbacks for a while and tries them. If it dies, they fall due again."""

    def __init__(self, store: CallbackStore, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._under_way: set[asyncio.Task[None]] = set()
        self._busy: Counter[bytes] = Counter()
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        """Begin, unless callbacks are off."""
        if self._settings.callback_hosts:
            self._task = asyncio.create_task(self._run())

    async def close(self) -> None:
        """Stop. What was under way is tried again later."""
        tasks = [*filter(None, [self._task]), *self._under_way]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _run(self) -> None:
        # No proxy can lead to this machine, so the environment's is ignored for it.
        async with _client(False) as near, _client(True) as far:
            while True:
                claimed = []
                try:
                    room = min(_AT_ONCE - len(self._under_way), _AT_ONCE_FOR_ONE_HOST)
                    claimed = await run_in_threadpool(self._store.claim, room, _TIMEOUT_SECONDS + 5)
                except RedisError as error:
                    log.debug("callbacks wait for the store: %s", error)
                except Exception:
                    log.exception("could not claim callbacks")
                for owed in claimed:
                    task = asyncio.create_task(self._deliver(owed, near, far))
                    self._under_way.add(task)
                    task.add_done_callback(self._under_way.discard)
                is_behind = len(claimed) == _AT_ONCE_FOR_ONE_HOST
                await asyncio.sleep(_LOOK_EVERY_SECONDS / (10 if is_behind else 1))

    async def _deliver(self, owed: Owed, near: httpx.AsyncClient, far: httpx.AsyncClient) -> None:
        assert owed.job.callback
        status, error, attempts = None, None, owed.job.callback.attempts
        try:
            url = check_address(owed.job.callback.url, self._settings)
            if self._busy[url.netloc] >= _AT_ONCE_FOR_ONE_HOST:
                # A receiver that hangs keeps its own callbacks waiting, and nobody else's.
                with contextlib.suppress(RedisError):
                    await run_in_threadpool(self._store.put_off, owed, random.uniform(0.2, 3))
                return
            status = await self._post(near if is_loopback(url.host) else far, url, owed)
        except InvalidInput as refused:
            error = refused.faults[0].message
        except (TimeoutError, httpx.TimeoutException):
            error = f"no answer within {_TIMEOUT_SECONDS} s"
        except Exception as fault:
            error = f"the call failed with {type(fault).__name__}"
        if status is not None and not 200 <= status < 300:
            error = f"HTTP status {status}" + "; redirects are not followed" * (status // 100 == 3)
        pause = None
        if error and status != 410 and attempts < len(_PAUSES):
            pause = _PAUSES[attempts] * random.uniform(0.9, 1.1)
        if error:
            log.info("callback failed: %s", error, extra={"fields": {"job_id": owed.job.id}})
        with contextlib.suppress(RedisError):
            await run_in_threadpool(self._store.settle, owed, status, error, pause)

    async def _post(self, client: httpx.AsyncClient, url: httpx.URL, owed: Owed) -> int:
        body = public(owed.job, self._settings).model_dump_json().encode()
        headers = signed_headers(f"msg_{owed.job.id}", body, owed.secrets)
        # Built apart from the client, it takes none of the cookies that receivers have set.
        request = httpx.Request("POST", url, content=body, headers=headers | _AGENT)
        self._busy[url.netloc] += 1
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                answer = await client.send(request, stream=True)
                await answer.aclose()  # Its body is of no interest, and may have no end.
        finally:
            self._busy -= Counter([url.netloc])
        return answer.status_code


_AGENT = {"user-agent": f"Wattworth/{__version__}"}


def _client(trust_env: bool) -> httpx.AsyncClient:
    limits = httpx.Limits(max_connections=None)
    return httpx.AsyncClient(follow_redirects=False, trust_env=trust_env, limits=limits)
