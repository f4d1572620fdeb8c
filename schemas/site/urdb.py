"""A record of the OpenEI Utility Rate Database, as far as it bears on a bill.

A field that could change the bill is either modelled or refused; none is passed over.
"""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wattworth.schemas.common import FieldPath, refusal

Rate = Annotated[float, Field(ge=-1e6, le=1e6)]
Charge = Annotated[float, Field(ge=-1e12, le=1e12)]
Period = Annotated[int, Field(ge=0)]
ChargeUnit = Literal["$/day", "$/month", "$/year"]
Twelve = Field(min_length=12, max_length=12)
Schedule = Annotated[list[Annotated[list[Period], Field(min_length=24, max_length=24)]], Twelve]

_DESCRIPTIVE = re.compile(
    r"label|uri|name|utility.*|eia(id)?|sector|country|source.*|description|revisions|approved"
    r"|is_?default|(start|end)date|latest_update|super[cs]edes|servicetype|phasewiring|voltage.*"
    r"|.*(comments|attrs|history)|peakkwhusage.*|demandunits|fixedchargeeaaddl|coincidentrate"
    r"(unit|schedule)s?"
)
_SPELLINGS = {"demandrateunits": "demandrateunit", "flatdemandunits": "flatdemandunit"}


def not_modelled(path: FieldPath, what: str) -> Exception:
    """Refuse a feature by name."""
    return refusal(path, f"{what} is not modelled; if it does not apply, take it out of the record")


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
        for key, value in given.items():
            name = _SPELLINGS.get(key.lower(), key.lower())
            if name in cls.model_fields and value not in (None, "", []):
                fields[name] = value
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


class UrdbRecord(_Part):
    """The fields of versions 3 to 8 of the database's API."""

    energyratestructure: Structure
    energyweekdayschedule: Schedule
    energyweekendschedule: Schedule
    fueladjustmentsmonthly: Annotated[list[Rate], Twelve] = Field(default=[0.0] * 12)
    dgrules: str | None = None
    usenetmetering: bool | None = None

    demandratestructure: Structure = Field(default=[])
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: Structure = Field(default=[])
    flatdemandmonths: Annotated[list[Period], Twelve] | None = None
    flatdemandunit: str = "kW"
    demandwindow: Annotated[float, Field(ge=0, le=1440)] = 0.0
    demandratchetpercentage: Annotated[list[Annotated[float, Field(ge=0, le=100)]], Twelve] = Field(
        default=[0.0] * 12
    )
    lookbackpercent: Annotated[float, Field(ge=0, le=100)] = 0.0
    lookbackrange: Period = 0
    lookbackmonths: Annotated[list[bool], Twelve] = Field(default=[False] * 12)

    fixedchargefirstmeter: Charge | None = None
    fixedchargeunits: ChargeUnit = "$/month"
    fixedmonthlycharge: Charge = 0.0
    mincharge: Charge = 0.0
    minchargeunits: ChargeUnit = "$/month"
    minmonthlycharge: Charge = 0.0
    annualmincharge: Charge = 0.0

    peakkwcapacitymin: float = 0.0
    peakkwcapacitymax: float = 0.0

    @property
    def has_sell_rates(self) -> bool:
        """Say whether any period pays for exports."""
        return any(tiers[0].sell for tiers in self.energyratestructure)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_tiers("energyratestructure", None)
        self._check_tiers("demandratestructure", "demandrateunit")
        self._check_tiers("flatdemandstructure", "flatdemandunit")
        for days in ("weekday", "weekend"):
            self._check_periods("energyratestructure", f"energy{days}schedule")
            self._check_periods("demandratestructure", f"demand{days}schedule")
        if self.flatdemandmonths or len(self.flatdemandstructure) > 1:
            self._check_periods("flatdemandstructure", "flatdemandmonths")
        if _charges(self.demandratestructure) and not _charges(self.flatdemandstructure):
            for name in ("demandratchetpercentage", "lookbackpercent"):
                if _holds_an_amount(getattr(self, name)):
                    raise not_modelled((name,), f"{name} on time-of-use demand charges alone")
        return self

    def _check_tiers(self, name: str, unit_field: str | None) -> None:
        structure: list[list[Tier]] = getattr(self, name)
        if unit_field and not _charges(structure):
            return
        unit = getattr(self, unit_field) if unit_field else "kWh"
        if unit_field and unit.lower() not in ("kw", "kw daily"):
            raise not_modelled((unit_field,), f"demand in {unit}")
        allowed = ("kw", unit.lower()) if unit_field else ("kwh", "kwh daily")
        for period, tiers in enumerate(structure):
            start = 0.0
            for index, tier in enumerate(tiers):
                path, own = (name, period, index), (tier.unit or tiers[0].unit or unit).lower()
                is_last = index == len(tiers) - 1
                if own not in allowed and (unit_field or not is_last):
                    raise not_modelled((*path, "unit"), f"a tier in {tier.unit}")
                if tier.sell != tiers[0].sell and (tier.sell or unit_field is None):
                    raise not_modelled((*path, "sell"), "a sell rate that differs between tiers")
                if unit_field and tier.rate + tier.adj < 0:
                    raise not_modelled((*path, "rate"), "a demand charge below zero")
                if is_last:
                    break
                if own != (tiers[0].unit or unit).lower():
                    raise not_modelled((*path, "unit"), "a mix of units in one period's tiers")
                if not tier.max or tier.max <= start:
                    raise refusal(
                        (*path, "max"), f"must be above {start:g}, where this tier starts"
                    )
                start = tier.max

    def _check_periods(self, structure: str, name: str) -> None:
        count, schedule = len(getattr(self, structure)), getattr(self, name)
        if count and schedule is None:
            raise refusal((name,), f"required with {structure}")
        for month, row in enumerate(schedule or ()):
            if (highest := max(row) if isinstance(row, list) else row) >= max(count, 1):
                raise refusal(
                    (name, month), f"names period {highest}, but {structure} has {count}, from 0"
                )


def _charges(structure: list[list[Tier]]) -> bool:
    return any(tier.rate + tier.adj for tiers in structure for tier in tiers)


class _Reply(BaseModel):
    items: Annotated[list[UrdbRecord], Field(min_length=1)]


def parse_record(given: dict[str, Any]) -> UrdbRecord:
    """Read a record, bare or as the one item of the API's reply."""
    if "items" not in given:
        return UrdbRecord.model_validate(given)
    if isinstance(given["items"], list) and (count := len(given["items"])) != 1:
        raise refusal(("items",), f"holds {count} tariffs; keep only the site's own")
    return _Reply.model_validate(given).items[0]
