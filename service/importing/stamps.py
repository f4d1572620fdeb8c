"""One cell as a date, a time of day or both, in any common spelling."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

ABBREVIATIONS = {
    name: hours * 3600
    for hours, names in {
        0: "Z UTC GMT WET",
        1: "CET MEZ WEST BST",
        2: "CEST MESZ EET",
        3: "EEST",
        9: "JST",
        10: "AEST",
        11: "AEDT",
        -4: "EDT",
        -5: "EST CDT",
        -6: "CST MDT",
        -7: "MST PDT",
        -8: "PST",
    }.items()
    for name in names.split()
}
_MONTHS = [
    re.compile(names)
    for names in (
        "jan|ene|gen",
        "fe[bv]",
        "ma[ae]?r|mrz|mrt",
        "a[pbv]r",
        "ma[yijg]|mei",
        "jun|juin|giu",
        "jul|juil|lug",
        "aug|ago|aou",
        "se[pt]",
        "o[ckut]t",
        "nov",
        "d[ei][cz]",
    )
]

_WORD = r"([^\W\d_]{3,10})\.?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )?"
_NUMERIC = re.compile(_WEEKDAY + r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_NAMED = [
    re.compile(pattern.replace("MONTH", _WORD.replace("(", "(?P<m>", 1)))
    for pattern in (
        _WEEKDAY
        + r"(?P<d>\d\d?)(?:\.|st|nd|rd|th)?[- /]?(?:de )?MONTH[- /,]*(?:de )?(?P<y>\d{4}|\d\d)",
        _WEEKDAY + r"MONTH[- /](?P<d>\d\d?)(?:st|nd|rd|th)?(?:, ?|[- /])(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})[- /]MONTH(?:[- /](?P<d>\d\d?))?",
        r"MONTH(?:[- /]|, )(?P<y>\d{4}|(?<=-)\d\d)(?P<d>)",
        r"MONTH (?P<d>\d\d?)(?P<y>)",
    )
]
_MONTH_ONLY = re.compile(r"(\d{4})(?:-|/|-?M)(\d\d)|(\d\d?)/(\d{4})|(\d{4})[- ]?Q([1-4])")
_NO_YEAR = re.compile(r"(\d\d?)/(\d\d?)")
_TIME = (
    r"(?P<h>\d\d?)(?:(?:[:h]|\.(?=\d\d(?!\d)))(?P<m>\d\d)"
    r"(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?(?: Uhr)?"
)
_ZONE = r"\(?(?P<name>[A-Z]{1,4})?(?:(?P<sign>[+-])(?P<zh>\d\d?)(?::?(?P<zm>\d\d))?)?\)?"
_CLOCK = re.compile(rf"(?i){_TIME} ?{_ZONE}(?: ?[\[(][\w/ +-]+[\])])?")
_ZONE_ALONE = re.compile(_ZONE)
_HOUR_RANGE = re.compile(r"(\d\d?)[^\deE]?[-–]\D?\d\d?")
_CLOCK_RANGE = re.compile(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d")
_RANGE = re.compile(r"\s(?:-|–|—|to|bis|tot|à)\s|/(?=\d{4}-)")
_COMPACT = re.compile(r"(\d{8})[T:_ ]?(\d\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?")
_DATE_THEN_TIME = re.compile(r"(.{3,40}?)(?:T|_|,? +|,)(\d\d?(?:[:h]\d\d| ?[apAP]\.?[mM]).*)")
_DATE_THEN_DOTTED = re.compile(r"(\S{8,10}) (\d\d?\.\d\d(?:\.\d\d)?)")


class Date(NamedTuple):
    """Three numbers as written. A year of -1 is none."""

    parts: tuple[int, int, int]
    order: str
    """`ymd`, or the mark between the numbers if their order is open."""

    def day(self, order: str, typical_year: int) -> int | None:
        """Count days from 1970 if the open order is `order`; None if there is no such day."""
        named = dict(zip("ymd" if self.order == "ymd" else order, self.parts, strict=True))
        year = typical_year if named["y"] < 0 else named["y"]
        year += 0 if year >= 100 else 2000 if year < 69 else 1900
        try:
            return date(year, named["m"], named["d"]).toordinal() - 719_163
        except (ValueError, OverflowError):
            return None


class Clock(NamedTuple):
    """A time of day, and how far ahead of UTC it says that it is, both in seconds."""

    seconds: int
    offset: int | None = None


Stamp = tuple[Date, Clock | None]


def month_number(name: str) -> int | None:
    """Recognise a month's name in the main European languages."""
    plain = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    return next((n for n, month in enumerate(_MONTHS, 1) if month.match(plain)), None)


@lru_cache(maxsize=8192)
def _date(text: str) -> Date | None:
    if found := _NUMERIC.fullmatch(text):
        first, mark, second, third = found.groups()
        parts = int(first), int(second), int(third)
        if len(first) == 4 and len(third) <= 2:
            return Date(parts, "ymd")
        return Date(parts, mark) if len(first) <= 2 and len(third) in (2, 4) else None
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, found.groups()))
        is_date = 1900 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31
        return Date((year, month, day), "ymd") if is_date else None
    for pattern in _NAMED:
        if (found := pattern.fullmatch(text)) and (number := month_number(found["m"])):
            return Date((int(found["y"] or -1), number, int(found["d"] or 1)), "ymd")
    if found := _MONTH_ONLY.fullmatch(text):
        month = int(found[2] or found[3] or 3 * int(found[6]) - 2)
        return Date((int(found[1] or found[4] or found[5]), month, 1), "ymd")
    found = _NO_YEAR.fullmatch(text)
    return Date((int(found[1]), int(found[2]), -1), "/") if found else None


def _offset(found: re.Match[str]) -> int | None:
    if found["sign"]:
        return int(found["sign"] + "1") * (3600 * int(found["zh"]) + 60 * int(found["zm"] or 0))
    return ABBREVIATIONS.get((found["name"] or "").upper())


@lru_cache(maxsize=64)
def parse_offset(text: str) -> int | None:
    """Read `EST` or `UTC+1` as seconds ahead of UTC."""
    found = _ZONE_ALONE.fullmatch(text)
    return _offset(found) if found and (found["name"] or ":" in text) else None


@lru_cache(maxsize=8192)
def _clock(text: str) -> Clock | None:
    if not (found := _CLOCK.fullmatch(text)) or not (found["m"] or found["half"]):
        return None
    hour, minute = int(found["h"]), int(found["m"] or 0)
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    second = round(float((found["s"] or "0").replace(",", ".")))
    seconds, offset = 3600 * hour + 60 * minute + second, _offset(found)
    if minute > 59 or second > 60 or seconds > 86_400 or (found["name"] and offset is None):
        return None
    return Clock(seconds, offset)


@lru_cache(maxsize=8192)
def parse_clock(text: str) -> Clock | None:
    """Read a time of day that stands alone, or the start of a range of them."""
    if len(text) > 40:
        return None
    if found := _HOUR_RANGE.fullmatch(text):
        return _clock(f"{found[1]}:00")
    found = _CLOCK_RANGE.fullmatch(text)
    return _clock(found[1] if found else text) if ":" in text or text[-1:] in "mM" else None


def is_range(text: str) -> bool:
    """Say whether a cell gives both ends of an interval."""
    return bool(_RANGE.search(text) or _HOUR_RANGE.fullmatch(text) or _CLOCK_RANGE.fullmatch(text))


def range_end(text: str) -> str:
    """Return the second of a range's two times."""
    return _RANGE.split(text)[-1].strip()


def parse_stamp(text: str) -> Stamp | None:
    """Read a date with or without a time, or the start of a range."""
    if not 5 <= len(text) <= 100:
        return None
    if text[10:11] in ("T", " ") and (day := _date(text[:10])) and (clock := _clock(text[11:])):
        return day, clock
    text = _RANGE.split(" ".join(text.lstrip("'").split()), 1)[0]
    if found := _COMPACT.fullmatch(text):
        pair = found[1], f"{found[2]}:{found[3] or '00'}:{found[4] or '00'}{found[5] or ''}"
    elif found := _DATE_THEN_TIME.fullmatch(text) or _DATE_THEN_DOTTED.fullmatch(text):
        pair = found[1], found[2]
    else:
        day = _date(text)
        return (day, None) if day and min(day.parts) >= 0 else None
    day, clock = _date(pair[0]), _clock(pair[1])
    return (day, clock) if day and clock else None


def parse_serial(text: str) -> Stamp | None:
    """Read a bare number as a year, a month (202301), a spreadsheet's day or a Unix time."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    year, month = divmod(number, 100)
    if number.is_integer() and 1900 <= number <= 2200:
        return Date((int(number), 1, 1), "ymd"), None
    if number.is_integer() and 1900 <= year <= 2200 and 1 <= month <= 12:
        return Date((int(year), int(month), 1), "ymd"), None
    if 20_000 < number < 80_000:
        seconds, offset = 60 * round((number - 25_569) * 1440), None
    elif 5e8 < number < 4e9 or 5e11 < number < 4e12:
        seconds, offset = round(number if number < 4e9 else number / 1000), 0
    else:
        return None
    day = date(1970, 1, 1) + timedelta(seconds // 86_400)
    return Date((day.year, day.month, day.day), "ymd"), Clock(seconds % 86_400, offset)
