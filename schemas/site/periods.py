"""A tariff as a person types it: named periods on the local clock."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from wattworth.arrays import Integers
from wattworth.schemas.common import Input, Name, Whole, refusal
from wattworth.schemas.site.urdb import Rate

HOLIDAY, SUNDAY, QUARTERS = 7, 6, 96
OUTSIDE = -1

Day = Literal[
    "mon", "tue", "wed", "thu", "fri", "sat", "sun", "holidays", "weekdays", "weekends", "all"
]
_WORDS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday", "holidays"
_DAYS = {word if at == HOLIDAY else word[:3]: [at] for at, word in enumerate(_WORDS)}
_DAYS |= {"weekdays": [0, 1, 2, 3, 4], "weekends": [5, 6], "all": list(range(8))}
_SPELT = {word: word[:3] for word in _WORDS[:7]} | {
    name[:-1]: name for name in _DAYS if name[-1] == "s"
}


def _days(given: object) -> object:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list):
        return names
    return [_SPELT.get(n.lower(), n.lower()) if isinstance(n, str) else n for n in names]


def _minutes(time: str) -> int:
    hour, _, minute = time.partition(":")
    return 60 * int(hour) + int(minute or 0)


def _on_the_quarter(time: str) -> str:
    hour, colon, minute = time.partition(":")
    is_time = (
        hour.isascii() and hour.isdecimal() and (not colon or minute in ("00", "15", "30", "45"))
    )
    if not is_time or _minutes(time) > 1440:
        raise ValueError('write a time from "00:00" to "24:00", on a quarter of an hour')
    return time


Time = Annotated[str, Field(max_length=5, examples=["16:00"]), AfterValidator(_on_the_quarter)]


class Period(Input):
    """Hours with prices of their own. Each step counts by its own month and day."""

    name: Name
    """What to call it. Periods with the same name and prices count as one."""
    months: Annotated[
        list[Annotated[Whole, Field(ge=1, le=12)]], Field(min_length=1, max_length=12)
    ] = Field(default=list(range(1, 13)))
    """Its months, from 1 to 12. By default, all."""
    days: Annotated[list[Day], Field(min_length=1, max_length=11), BeforeValidator(_days)] = Field(
        default=["all"]
    )
    """Its days. A holiday counts as a Sunday, unless some period names `holidays`."""
    from_time: Annotated[Time, Field(alias="from")] = "00:00"
    """When it starts, on the load's local clock."""
    to: Time = "24:00"
    """When it ends. If that is before `from`, it covers the day's start and its end."""
    import_price_per_kwh: Rate | None = None
    """Money per kWh bought. By default, the tariff's own."""
    export_price_per_kwh: Rate | None = None
    """Money per kWh sold. By default, the tariff's own."""
    demand_charge_per_kw: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """Money for each kW of a month's highest import in this period."""

    @property
    def minutes(self) -> tuple[int, int]:
        """Return its start and its end, in minutes after midnight."""
        return _minutes(self.from_time) % 1440, _minutes(self.to) or 1440

    def covers(self, own_holidays: bool) -> NDArray[np.bool_]:
        """Return [month, day, quarter-hour]; the eighth day is a holiday."""
        (start, end), clock = self.minutes, np.arange(0, 1440, 15)
        hours = (
            (clock >= start) & (clock < end) if start < end else (clock >= start) | (clock < end)
        )
        months, days = np.zeros(12, bool), np.zeros(8, bool)
        months[[month - 1 for month in self.months]] = True
        days[[day for name in self.days for day in _DAYS[name]]] = True
        days[HOLIDAY] = days[HOLIDAY if own_holidays else SUNDAY]
        return months[:, None, None] & (days[:, None] & hours)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.minutes)) == 1:
            raise refusal(("to",), "is the same as `from`; leave both out for the whole day")
        prices = self.import_price_per_kwh, self.export_price_per_kwh
        if prices == (None, None) and not self.demand_charge_per_kw:
            raise refusal(("import_price_per_kwh",), "give the period a price or a demand charge")
        return self


def timetable(periods: Sequence[Period]) -> Integers:
    """Return the period, or `OUTSIDE`, by [month, day, quarter-hour]. Refuse any overlap."""
    table = np.full((12, 8, QUARTERS), OUTSIDE)
    own_holidays = any("holidays" in period.days for period in periods)
    alike = [
        (own.name, own.import_price_per_kwh, own.export_price_per_kwh, own.demand_charge_per_kw)
        for own in periods
    ]
    for index, period in enumerate(periods):
        covered = period.covers(own_holidays)
        if table[covered].max(initial=OUTSIDE) != OUTSIDE:
            clashes = np.argwhere(covered & (table != OUTSIDE))
            other = int(table[tuple(clashes[0])])
            raise refusal(
                ("periods", index),
                f"{period.name!r} overlaps {periods[other].name!r} (periods/{other}), first "
                f"{moment(clashes[0])}",
            )
        table[covered] = index
    first: Integers = np.append([alike.index(each) for each in alike], OUTSIDE).astype(np.int64)
    return np.asarray(first[table])


def moment(place: Integers) -> str:
    """Put a place in a timetable into words."""
    month, day, quarter = place.tolist()
    day_name = _WORDS[day].capitalize().removesuffix("s")
    clock = f"{quarter // 4:02}:{quarter % 4 * 15:02}"
    return f"on a {day_name} in {date(2001, month + 1, 1):%B} at {clock}"


@cache
def holidays_in(place: str, year: int) -> tuple[date, ...]:
    """List the public holidays of a country such as DE, or of a part of one such as DE-BY."""
    import holidays  # It takes a moment to load, and few tariffs need it.

    country, _, part = place.upper().partition("-")
    known = holidays.list_supported_countries()
    if country not in known:
        raise ValueError("unknown country; give its ISO 3166 code, such as US, DE or DE-BY")
    parts = {name.upper(): name for name in known[country]}
    if part and part not in parts:
        raise ValueError(f"{country} has no part {part}; choose from {', '.join(parts) or 'none'}")
    return tuple(holidays.country_holidays(country, parts.get(part), year))


def _known_place(place: str) -> str:
    holidays_in(place, 2024)
    return place


Place = Annotated[
    str, Field(pattern="^[A-Za-z]{2,3}(-[A-Za-z0-9 ]{1,20})?$"), AfterValidator(_known_place)
]
