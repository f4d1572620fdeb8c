"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL and is cached on disk.

    Numba's cache misses edits in other files, so a kernel calls only kernels of its own module.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
