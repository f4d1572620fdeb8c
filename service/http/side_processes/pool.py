"""Starting side processes, and talking to them.

Their work takes seconds of pure Python, and a malformed workbook can exhaust memory in native
code. In processes of their own, neither stalls or kills the API. Each order and each answer is a
line of JSON followed by `size` bytes.
"""

import asyncio
import contextlib
import json
import logging
import os
import resource
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Callable
from typing import Any

from wattworth.schemas.problems import Fault, InvalidInput

Message = tuple[dict[str, Any], bytes]

LIMITS = "60 s or 3 GB"
_MAX_SECONDS, _MAX_MEMORY = 60, 3 * 2**30
_AT_ONCE = 2
_REUSE_BELOW = 2**22
"""A process that has had more bytes than this is ended, which gives its memory back."""

log = logging.getLogger(__name__)


class NoAnswer(Exception):
    """The process died, or passed its limits."""


class Pool:
    """A few processes of a module that calls `answer_orders`, started on first use."""

    def __init__(self, module: str, seconds: float = _MAX_SECONDS) -> None:
        self._module = module
        self._seconds = seconds
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._idle: list[Process] = []

    async def call(self, order: dict[str, Any], content: bytes) -> Message:
        """Have one order carried out. InvalidInput that it raises there is raised here."""
        async with self._turns:
            self._idle = [process for process in self._idle if process.returncode is None]
            process, reusable = self._idle.pop() if self._idle else await self._start(), False
            try:
                async with asyncio.timeout(self._seconds):
                    answer, produced = await _exchange(process, _line(order, content), content)
                reusable = len(content) < _REUSE_BELOW
            except (TimeoutError, EOFError, OSError, RuntimeError):
                log.warning("%s ended with status %s", self._module, process.returncode)
                raise NoAnswer from None
            finally:
                if reusable:
                    self._idle.append(process)
                else:
                    await _end(process)
        if "faults" in answer:
            raise InvalidInput(map(Fault.model_validate, answer["faults"]))
        return answer, produced

    async def close(self) -> None:
        """End the idle processes."""
        while self._idle:
            await _end(self._idle.pop())

    async def _start(self) -> Process:
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", self._module),
            stdin=PIPE,
            stdout=PIPE,
            stderr=DEVNULL,
            limit=2**20,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )


def answer_orders(work: Callable[[dict[str, Any], bytes], Message]) -> None:
    """Be one of a pool's processes, until the API closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(ValueError, OSError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    orders, answers = sys.stdin.buffer, sys.stdout.buffer
    for order in map(json.loads, orders):
        try:
            answer, produced = work(order, orders.read(order["size"]))
        except InvalidInput as error:
            answer, produced = {"faults": [fault.model_dump() for fault in error.faults]}, b""
        answers.write(_line(answer, produced) + produced)
        answers.flush()


def _line(fields: dict[str, Any], content: bytes) -> bytes:
    return json.dumps(fields | {"size": len(content)}).encode() + b"\n"


async def _exchange(process: Process, order: bytes, content: bytes) -> Message:
    assert process.stdin and process.stdout  # noqa: PT018
    process.stdin.writelines([order, content])
    await process.stdin.drain()
    answer = json.loads(await process.stdout.readuntil())
    return answer, await process.stdout.readexactly(answer["size"])


async def _end(process: Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
    await process.wait()
