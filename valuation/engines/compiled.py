"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from wattworth.caches import private_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL, and is cached on disk wherever it can be.

    Numba's cache misses edits in other files, so a kernel calls only kernels of its own module.
    """
    return _cached(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile a kernel whose sums may be reordered, and so vectorised. It needs finite numbers."""
    return _cached(function, fastmath=True)


def _cached(function: Function, fastmath: bool) -> Function:
    with suppress(RuntimeError):  # Numba found none of its own folders writable.
        return _compile(function, fastmath, cache=True)
    if folder := private_folder("numba"):
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):
                return _compile(function, fastmath, cache=True)
        finally:
            config.CACHE_DIR = before
    return _compile(function, fastmath, cache=False)


def _compile(function: Function, fastmath: bool, cache: bool) -> Function:
    compiler = numba.njit(cache=cache, nogil=True, error_model="numpy", fastmath=fastmath)
    return cast(Function, compiler(function))


def keep_scratch_memory() -> None:
    """Free one large block. That teaches glibc to keep arrays up to its size for the next use,
    where it would otherwise hand them back to the system and fault them in again."""
    np.empty(24 << 20, dtype=np.uint8)
