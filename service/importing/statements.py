"""The unit and the time zone that a table states, in its headers or above them."""

import re
from functools import cache
from zoneinfo import available_timezones

from wattworth.schemas.problems import InvalidInput
from wattworth.schemas.series.units import Unit
from wattworth.service.importing.faults import listed
from wattworth.service.importing.labels import folded
from wattworth.service.importing.numbers import is_missing
from wattworth.service.importing.profiles import Profile
from wattworth.service.importing.table import Table, cell_at

_KWH, _MWH = r"(kwh|kilowatt[- ]?hour)", r"(mwh|megawatt[- ]?hour)"
_PER = r"(/ ?|(^|[ _(\[])(per|pro|je|por)[ _])"
_MONEY = r"(?<![a-z])(eur|usd|gbp|aud|chf|dkk|sek|nok|pln|price|preis)[ _(\[]*"
_CENTS = r"(¢|(?<![a-zà-ÿ])(euro ?)?(ct|cts|c€?|cents?|p|pence|rp\.?|gr|snt|[øö]re))"
_HOURS = r"[- ]?(hours?|stunden?|heures?|uur)"
_SPELLINGS: dict[Unit, str] = {
    "kwh": f"kwh|kilowatt{_HOURS}",
    "mwh": f"mwh|megawatt{_HOURS}",
    "wh": f"wh|watt{_HOURS}",
    "kw": "kw|kilowatts?",
    "mw": "mw|megawatts?",
}
_UNITS: dict[Unit, str] = {
    "cents_per_kwh": rf"{_CENTS} ?({_PER}|_){_KWH}",
    "per_mwh": rf"({_PER}|{_MONEY}){_MWH}|/ ?mw\)? ?/ ?h\b",
    "per_kwh": rf"({_PER}|{_MONEY}){_KWH}",
    **{unit: rf"(?<![a-z/])({names})(?![a-z]| ?/)" for unit, names in _SPELLINGS.items()},
    "w": r"[\[(]w[\])]|[_ ]w$|watts?(?![a-z -])",
}
_UNIT_WORD = (
    r"(?:units?(?: of measure(?:ment)?)?|uom|(?:ma(?:ß|ss))?einheit|unit[éeà]|unidade?|eenheid"
    r"|enhe[td]|jedno[st]+ka|yksikkö)"
)
UNIT_HEADER = rf"^{_UNIT_WORD}$"
_VALUES = r"(?:values|data|werte|angaben|valeurs|waarden|valores|valori)(?: are| sind)? (?:in|en)"
_TIMES = (
    r"time ?zone|zeitzone|tijdzone|fuseau horaire|zona horaria|fuso orario"
    r"|times|time ?stamps?|zeiten|zeitangaben|zeitstempel|tijden|heures|horas"
)
_IS = r"\"?(?: (?:are|is|sind|zijn|sont|given|shown))*(?: in| en)?[ :=,\"(]+"


def unit_in(text: str) -> Unit | None:
    """Return the unit that a text names."""
    text = re.sub(r"(?i)(?<![a-z])([km])[ _](?=wh?(?![a-z]))", r"\1", text)
    return next((unit for unit, p in _UNITS.items() if re.search(p, text, re.IGNORECASE)), None)


def stated_unit(table: Table, profile: Profile, column: int) -> Unit | None:
    """Return the unit that a column's header, a column of units or the title gives."""
    header = table.names[column]
    if not re.search(r"/ ?[km]wh", header, re.IGNORECASE):
        for pattern, known in profile.units.items():
            if re.search(pattern, header, re.IGNORECASE):
                return known
    if unit := unit_in(header):
        return unit
    if beside := table.find(UNIT_HEADER):
        return _unit_beside(table, column, beside)
    if re.search(r"[\[(]| per ", header):
        return None
    # A title's kW may be the size of the plant, but a unit of price can only be the values'.
    titled = set(map(unit_in, table.title.split("\n"))) & {"per_mwh", "per_kwh", "cents_per_kwh"}
    titled = _units_above(table, header) or titled
    return titled.pop() if len(titled) == 1 else None


def _unit_beside(table: Table, column: int, columns: list[int]) -> Unit | None:
    twins = [at for at, name in enumerate(table.names) if name == table.names[column]]
    if len(twins) == len(columns):
        own = columns[twins.index(column)]
    else:
        own = next((at for at in columns if at > column), columns[-1])
    written = {folded(cell): cell for cell in set(table.cells(own)) if not is_missing(cell)}
    if len(written) > 1:
        cause = f"The rows have different units: {listed(sorted(written.values()))}"
        raise InvalidInput.option("node", f"{cause}; set `node` to one of them")
    return unit_in(f"({written.popitem()[1]})") if written else None


def _units_above(table: Table, header: str) -> set[Unit | None]:
    """Read "Unit: kWh", "output in kW", or the unit's cell in a small table of its own."""
    text = _above(table)
    found = _said_of(rf"{re.escape(header)}(?= in |\":)", text) if header else []
    if not found:
        found = _said_of(rf"{_UNIT_WORD}(?= ?[:=,])|{_VALUES}", text)
        for upper, lower in zip(table.above, table.above[1:], strict=False):
            named = [at for at, c in enumerate(upper) if re.match(UNIT_HEADER, c.strip(), re.I)]
            found += [cell_at(lower, at) for at in named if len(upper) > 2]
    # A figure beside a unit is the size of something.
    return {unit_in(f"({each})") for each in found if not re.search(r"\d", each)} - {None}


def zone_above(table: Table, header: str) -> str | None:
    """Return the zone that the lines above a table give for a column of times."""
    text = _above(table)
    found = _said_of(rf"{re.escape(header)}(?= in |\":)", text) if header else []
    if not found and not re.search("lo[ck]al", header, re.IGNORECASE):
        found = _said_of(_TIMES, text)
    named = {each.strip(" .)") for each in found}
    zones = {name for name in named if name == "UTC" or ("/" in name and name in _zones())}
    return zones.pop() if len(zones) == 1 else None


def _above(table: Table) -> str:
    return "\n".join(",".join(row)[:2000] for row in table.above)


def _said_of(subject: str, text: str) -> list[str]:
    return re.findall(rf"(?i)(?<!\w)(?:{subject}){_IS}([^,;\"\n}}]{{1,40}})", text)


@cache
def _zones() -> set[str]:
    return available_timezones()
