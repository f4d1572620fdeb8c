"""A record of the OpenEI Utility Rate Database, as far as it bears on a bill.

A field that could change the bill is either modelled or refused; none is passed over.
"""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticSerializationError, to_json

from wattworth.schemas.common import FieldPath, refusal
from wattworth.schemas.site.tiers import Limit, demand_limits, energy_limits, unit_of

Rate = Annotated[float, Field(ge=-1e6, le=1e6)]
Charge = Annotated[float, Field(ge=-1e12, le=1e12)]
Period = Annotated[int, Field(ge=0)]
ChargeUnit = Literal["$/day", "$/month", "$/year"]
Twelve = Field(min_length=12, max_length=12, fail_fast=True)
_Day = Annotated[list[Period], Field(min_length=24, max_length=24, fail_fast=True)]
Schedule = Annotated[list[_Day], Twelve]

_DESCRIPTIVE = re.compile(
    r"label|uri|name|utility.*|eia(id)?|sector|country|source.*|description|revisions|approved"
    r"|is_?default|startdate|latest_update|super[cs]edes|phasewiring|voltage.*"
    r"|.*(comments|attrs|history)|fixedchargeeaaddl|enddate|servicetype"
)
_SPELLINGS = {
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentrateunits": "coincidentrateunit",
    "coincidentrateschedule": "coincidentschedule",
}


def not_modelled(path: FieldPath, what: str) -> Exception:
    """Refuse a feature by name."""
    return refusal(
        path,
        f"{what} is not modelled, and a bill without it would be wrong; restate it in fields that "
        "are, or type the tariff with `periods`",
    )


def _holds_an_amount(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_an_amount, value.values() if isinstance(value, dict) else value))
    if isinstance(value, str):
        return bool(re.fullmatch(r"[\s$+-]*[0.]*[1-9][\d.,]*\s*", value[:100]))
    return bool(value)


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        fields: dict[str, Any] = {}
        known = cls.model_fields
        for key, value in given.items():
            name = _SPELLINGS.get(key.lower(), key.lower())
            if name in known and value not in (None, "", []):
                if isinstance(value, bool) and name != "usenetmetering":
                    raise refusal((key,), "must not be true or false")
                if fields.setdefault(name, value) is not value and fields[name] != value:
                    raise refusal((key,), f"disagrees with another spelling of {name}")
            elif not _DESCRIPTIVE.fullmatch(name) and _holds_an_amount(value):
                raise not_modelled((key,), key)
        return fields


class Tier(_Part):
    """One tier of one period."""

    rate: Rate = 0.0
    adj: Rate = 0.0
    sell: Rate = 0.0
    max: Annotated[float, Field(ge=0)] | None = None
    """Where the tier ends, counted from the start of the first."""
    unit: str | None = None


Structure = Annotated[
    list[Annotated[list[Tier], Field(min_length=1, max_length=20)]], Field(max_length=100)
]


class Ladder(NamedTuple):
    """One period's tiers, with where each but the last ends."""

    tiers: list[Tier]
    limits: list[Limit]


DEMAND_UNITS = {
    "flatdemandstructure": "flatdemandunit",
    "demandratestructure": "demandrateunit",
    "coincidentratestructure": "coincidentrateunit",
}


def _zeros() -> list[float]:
    return [0.0] * 12


class UrdbRecord(_Part):
    """The fields of versions 3 to 8 of the database's API."""

    energyratestructure: Structure
    energyweekdayschedule: Schedule
    energyweekendschedule: Schedule
    fueladjustmentsmonthly: Annotated[list[Rate], Twelve] = Field(default_factory=_zeros)
    dgrules: str | None = None
    usenetmetering: bool | None = None

    demandratestructure: Structure = Field(default_factory=list)
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: Structure = Field(default_factory=list)
    flatdemandmonths: Annotated[list[Period], Twelve] | None = None
    flatdemandunit: str = "kW"
    coincidentratestructure: Structure = Field(default_factory=list)
    coincidentschedule: Schedule | None = None
    coincidentrateunit: str = "kW"
    demandreactivepowercharge: Rate = 0.0
    demandwindow: Annotated[float, Field(ge=0, le=1440)] = 0.0
    demandratchetpercentage: Annotated[list[Annotated[float, Field(ge=0, le=100)]], Twelve] = Field(
        default_factory=_zeros
    )
    lookbackpercent: Annotated[float, Field(ge=0, le=100)] = 0.0
    lookbackrange: Period = 0
    lookbackmonths: Annotated[list[bool], Twelve] = Field(default_factory=lambda: [False] * 12)

    fixedchargefirstmeter: Charge | None = None
    fixedchargeunits: ChargeUnit = "$/month"
    fixedmonthlycharge: Charge = 0.0
    mincharge: Charge = 0.0
    minchargeunits: ChargeUnit = "$/month"
    minmonthlycharge: Charge = 0.0
    annualmincharge: Charge = 0.0

    peakkwcapacitymin: float = 0.0
    peakkwcapacitymax: float = 0.0
    demandunits: str = "kW"
    """Of those two limits."""
    peakkwhusagemin: float = 0.0
    peakkwhusagemax: float = 0.0

    @cached_property
    def has_sell_rates(self) -> bool:
        """Say whether any period pays for exports."""
        return any(tier.sell for tiers in self.energyratestructure for tier in tiers)

    @cached_property
    def ladders(self) -> dict[str, list[Ladder]]:
        """Return each structure's periods. A demand structure that charges nothing has none."""
        energy = []
        for period, tiers in enumerate(self.energyratestructure):
            stated = [(tier.max, tier.unit) for tier in tiers]
            kept, limits = energy_limits(stated, ("energyratestructure", period))
            energy.append(Ladder([tiers[at] for at in kept], limits))
        found = {"energyratestructure": energy}
        for name, unit_field in DEMAND_UNITS.items():
            structure, unit = getattr(self, name), getattr(self, unit_field)
            found[name] = []
            if _charges(structure):
                unit_of(unit, (unit_field,))
                for period, tiers in enumerate(structure):
                    limits = demand_limits([(t.max, t.unit) for t in tiers], unit, (name, period))
                    found[name].append(Ladder(tiers, limits))
        return found

    @property
    def needs_power_factor(self) -> bool:
        """Say whether the bill depends on it."""
        units = [getattr(self, unit) for name, unit in DEMAND_UNITS.items() if self.ladders[name]]
        limits = (
            limit for period in self.ladders["energyratestructure"] for limit in period.limits
        )
        in_kva = any("kva" in unit.lower() for unit in [*units, *(limit.per for limit in limits)])
        return in_kva or bool(self.demandreactivepowercharge)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for days in ("weekday", "weekend"):
            self._check_periods("energyratestructure", f"energy{days}schedule")
            self._check_periods("demandratestructure", f"demand{days}schedule")
        if self.flatdemandmonths or len(self.flatdemandstructure) > 1:
            self._check_periods("flatdemandstructure", "flatdemandmonths")
        if self.ladders["coincidentratestructure"]:
            self._check_periods("coincidentratestructure", "coincidentschedule")
        return self

    def _check_periods(self, structure: str, name: str) -> None:
        count, schedule = len(getattr(self, structure)), getattr(self, name)
        if not self.ladders[structure]:
            return
        if schedule is None:
            raise refusal((name,), f"required with {structure}")
        for month, row in enumerate(schedule):
            if (highest := max(row) if isinstance(row, list) else row) >= count:
                raise refusal(
                    (name, month), f"names period {highest}, but {structure} has {count}, from 0"
                )


def _charges(structure: list[list[Tier]]) -> bool:
    return any(tier.rate + tier.adj for tiers in structure for tier in tiers)


class _Reply(BaseModel):
    items: Annotated[list[UrdbRecord], Field(min_length=1)]


def _check_text(given: dict[str, Any]) -> None:
    """Refuse half of a surrogate pair, which JSON can spell but no store can hold."""
    for name, value in given.items():
        try:
            to_json(value)
        except PydanticSerializationError:
            raise refusal((name,), "holds text that is not valid Unicode") from None


def parse_record(given: dict[str, Any]) -> UrdbRecord:
    """Read a record, bare or as the one item of the API's reply."""
    _check_text(given)
    if "items" not in given:
        return UrdbRecord.model_validate(given)
    if isinstance(given["items"], list) and (count := len(given["items"])) != 1:
        raise refusal(("items",), f"holds {count} tariffs; keep only the site's own")
    return _Reply.model_validate(given).items[0]
