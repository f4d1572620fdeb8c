"""Taking in a request's body."""

import asyncio
import hashlib
import json
from collections.abc import AsyncGenerator

from fastapi import Request
from starlette.formparsers import MultiPartException, MultiPartParser

from wattworth.schemas.kinds import Kind
from wattworth.schemas.problems import InvalidInput
from wattworth.service.http import pace
from wattworth.service.http.backend import backend_of
from wattworth.service.http.errors import Refused
from wattworth.settings import MEGABYTE


async def read_body(request: Request, limit_mb: float) -> bytes:
    """Read the body, and stop as soon as it is known to be too large or too slow."""
    limit = limit_mb * MEGABYTE
    too_large = Refused(413, "body_too_large", f"The body is over the limit of {limit_mb:g} MB.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    seconds = (await backend_of(request)).settings.read_timeout_seconds
    due = asyncio.get_running_loop().time() + seconds
    try:
        async with asyncio.timeout_at(due) as clock:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
                clock.reschedule(due := pace.extended(due, len(chunk), seconds))
        return bytes(body)
    except TimeoutError:
        detail = (
            f"The body stopped for {seconds:g} s, or came at under "
            f"{pace.LEAST_BYTES_PER_SECOND} bytes a second. Send it again."
        )
        raise Refused(408, "read_timeout", detail, {"Connection": "close"}) from None
    finally:
        body.clear()  # An error's traceback would keep it until the next garbage collection.


async def read_file(request: Request, limit_mb: float) -> bytes:
    """Read a file sent as the whole body, or as the one file of a multipart form."""
    body = await read_body(request, limit_mb)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return body

    async def whole() -> AsyncGenerator[bytes, None]:
        yield body

    try:
        form = await MultiPartParser(request.headers, whole(), max_files=1, max_fields=20).parse()
    except (MultiPartException, ValueError) as error:
        raise InvalidInput.at((), f"Not a valid form with one file: {error}") from None
    try:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1:
            raise InvalidInput.at((), "Send one file and nothing else; options go in the query")
        return parts[0].encode() if isinstance(parts[0], str) else await parts[0].read()
    finally:
        await form.close()


def require_json(request: Request) -> None:
    """Refuse other media types, which a web page could send here without asking."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise Refused(415, "not_json", "Send the request with `Content-Type: application/json`.")


def fingerprint(kind: Kind, document: object) -> str:
    """Digest a request so that spacing and the order of fields make no difference."""
    return hashlib.sha256(json.dumps([kind.name, document], sort_keys=True).encode()).hexdigest()
