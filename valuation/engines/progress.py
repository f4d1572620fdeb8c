"""How a long computation reports its progress and learns that it should stop."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the share of the work done, 0 to 1. It is cheap to call, and raises to stop the work."""


def ignore_progress(share: float) -> None:
    """Stand in for a callback when nobody is watching."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Map one stage's own 0 to 1 onto `start` to `end` of the whole."""
    return lambda share: progress(start + (end - start) * share)
