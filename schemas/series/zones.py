"""Time zones, by IANA name or fixed offset."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from pydantic import AfterValidator, Field

from wattworth.arrays import Integers

_OFFSET = re.compile(r"([+-])(0[0-9]|1[0-4]):([0-5][0-9])")
_DAY = 86_400


@cache
def _names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime"})


def zone(name: str) -> tzinfo:
    """Look up `Europe/Berlin`, `UTC` or `+01:00`."""
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3]))
        return timezone(-offset if found[1] == "-" else offset)
    if name in _names():
        return ZoneInfo(name)
    raise ValueError(
        f"unknown time zone {name!r}; use an IANA name such as Europe/Berlin, "
        "or an offset such as +01:00"
    )


def offset_name(seconds: int) -> str:
    """Name the fixed zone that is so many seconds ahead of UTC."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def utc_offsets(name: str, instants: Integers) -> Integers:
    """Return how many seconds a zone's clocks are ahead of UTC at each Unix time."""
    its_zone = zone(name)

    def offset(instant: int) -> int:
        ahead = datetime.fromtimestamp(instant, UTC).astimezone(its_zone).utcoffset()
        return int(ahead.total_seconds()) if ahead else 0

    # Ask once for each end of each day, and for single instants only where the two differ.
    days, day_of = np.unique(instants // _DAY, return_inverse=True)
    first = np.array([offset(day * _DAY) for day in days.tolist()], np.int64)
    last = np.array([offset((day + 1) * _DAY - 1) for day in days.tolist()], np.int64)
    offsets = first[day_of]
    changing = (first != last)[day_of]
    offsets[changing] = [offset(instant) for instant in instants[changing].tolist()]
    return offsets


def standard_offset(name: str, instant: int) -> int:
    """Return a zone's offset outside daylight saving, in the year after a Unix time."""
    return int(utc_offsets(name, instant + _DAY * np.array([15, 105, 195, 285])).min())


def _known(name: str) -> str:
    zone(name)
    return name


ZoneName = Annotated[str, Field(max_length=64), AfterValidator(_known)]
