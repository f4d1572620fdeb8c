"""What each publisher's files leave unsaid. Patterns ignore case."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from wattworth.schemas.series.units import Unit
from wattworth.service.importing.numbers import Decimal
from wattworth.service.importing.table import Table


@dataclass(frozen=True)
class Profile:
    """One layout, as settings for the general reader."""

    name: str
    signature: str = ""
    """Found in the title rows or the header, with `|` between cells and the header last."""
    zone: str | None = None
    """The publisher's local time, which stamps are in unless they or their header say otherwise."""
    time: str | None = None
    """The header of the timestamps, if there are several."""
    value: str | None = None
    """The header of the values that most people want."""
    units: dict[str, Unit] = field(default_factory=dict)
    """Units by header, for headers that give none or a wrong one."""
    fallback_unit: Unit | None = None
    keep: dict[str, str] = field(default_factory=dict)
    """Of rows that differ in one of these columns, those with this value are the series."""
    interval: Literal["start", "end", "end_if_under_an_hour", "within"] | None = None
    """Where in its interval a stamp lies."""
    repeated_hour: str | None = None
    """The header of a column that has Y in the second of two hours with the same clock time."""
    date_order: str | None = None
    decimal: Decimal | None = None
    headers: tuple[str, ...] = ()
    """For a file with no header of its own."""


GENERAL = Profile("table")
_ENTSOE = Profile("", date_order="dmy", value="day-ahead price", units={"price": "per_mwh"})
_SMARD = Profile("", zone="Europe/Berlin", interval="start")
_NORD_POOL = Profile("", zone="Europe/Oslo", date_order="dmy", interval="start")
_PVWATTS = Profile("", value="AC system output", interval="start", decimal="point")

PROFILES = [
    replace(_ENTSOE, name="entsoe", signature=r"^MTU \(.*\|(area|sequence)\b"),
    replace(_ENTSOE, name="entsoe-old", signature=r"^MTU \(|^time \(.*\|.* - (BZN|CTA)\|"),
    replace(
        _SMARD,
        name="smard-de",
        signature=r"^datum( von)?\|(datum bis|anfang|uhrzeit)\|.*(aufl.{1,2}sung|luxemburg ?\[)",
        decimal="comma",
    ),
    replace(
        _SMARD,
        name="smard-en",
        signature=r"^(start )?date\|(end date|start|time of day)\|.*(resolutions|luxembourg ?\[)",
        decimal="point",
    ),
    Profile("energy-charts", r"^dat(e|um) \((GMT|UTC|ME[SZ]|TZ)", interval="start"),
    replace(
        _NORD_POOL,
        name="nord-pool",
        signature=r"^delivery start \(",
        units={r"price \([A-Z]{3}\)": "per_mwh"},
    ),
    replace(_NORD_POOL, name="nord-pool-old", signature=r"^elspot prices"),
    Profile(
        "gme",
        r"^data\b[^|]*\|ora\b.*\|(PUN|NORD|SICI|\S{1,3}/MWh)\b",
        zone="Europe/Rome",
        fallback_unit="per_mwh",
        interval="end",
        date_order="dmy",
    ),
    Profile(
        "omie",
        r"^MARGINALPDBC",
        zone="Europe/Madrid",
        fallback_unit="per_mwh",
        interval="end",
        headers=("Year", "Month", "Day", "Period", "Portugal", "Spain"),
    ),
    Profile(
        "caiso-oasis",
        r"INTERVALSTARTTIME_GMT.*\|LMP_TYPE",
        zone="America/Los_Angeles",
        time="INTERVALSTARTTIME_GMT",
        value="^(MW|PRC|VALUE)$",
        units={"^(MW|PRC|VALUE)$": "per_mwh"},
        keep={"^LMP_TYPE$": "LMP"},
    ),
    Profile(
        "ercot",
        r"^delivery ?date\|.*\|settlement ?point ?price",
        zone="America/Chicago",
        value="settlement ?point ?price",
        fallback_unit="per_mwh",
        interval="end",
        repeated_hour="repeated hour|DST ?flag",
        date_order="mdy",
    ),
    Profile(
        "nyiso",
        r"^time stamp\|.*\|PTID\|",
        zone="America/New_York",
        value="LBMP|^(integrated )?load",
        units={"load": "mw"},
        interval="end_if_under_an_hour",
        date_order="mdy",
    ),
    Profile(
        "pjm",
        r"datetime_beginning_(utc|ept)",
        zone="America/New_York",
        value="^total_lmp|^mw$",
        units={"lmp|price": "per_mwh"},
        keep={"^row_is_current$": "True"},
        date_order="mdy",
    ),
    Profile(
        "aemo",
        r"\|SETTLEMENTDATE\|.*RRP",
        zone="+10:00",
        units={"^RRP$": "per_mwh", "^TOTALDEMAND$": "mw"},
        interval="end",
        date_order="dmy",
    ),
    Profile("enedis", r"^identifiant PRM\|(?s:.*)^horodate", zone="Europe/Paris", interval="end"),
    Profile("smart-meter-texas", r"^ESIID\|USAGE_DATE", zone="America/Chicago", date_order="mdy"),
    replace(_PVWATTS, name="pvwatts-old", signature=r"^PVWatts: hourly"),
    replace(_PVWATTS, name="pvwatts", signature=r"^PVWatts hourly|\|AC system output \(W\)"),
    Profile(
        "pvgis",
        r"^radiation database|^time\|P\|G",
        zone="UTC",
        value="^P$",
        units={"^P$": "w"},
        fallback_unit="other",
        interval="within",
        decimal="point",
    ),
    Profile(
        "eia", r"eia\.gov|^sourcekey\|", fallback_unit="other", date_order="mdy", decimal="point"
    ),
    Profile(
        "fred",
        r"(?-i:^(observation_date|DATE)(\|[A-Z][A-Z0-9_]{2,})+\Z)",
        fallback_unit="other",
        decimal="point",
    ),
]


def recognise(table: Table) -> Profile:
    """Return the profile that fits a table."""
    text = f"{table.title[:20_000]}\n{'|'.join(filter(None, table.names))[:5000]}"
    flags = re.IGNORECASE | re.MULTILINE
    return next((p for p in PROFILES if re.search(p.signature, text, flags)), GENERAL)
