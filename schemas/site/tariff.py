"""What a site pays for electricity, and is paid for it."""

import math
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from wattworth.schemas.common import FieldPath, Input, Whole, refusal, within
from wattworth.schemas.series import PriceSeries, TimeSeries
from wattworth.schemas.series.fields import instant
from wattworth.schemas.site.periods import OUTSIDE, Period, Place, moment, timetable
from wattworth.schemas.site.urdb import Rate, UrdbRecord, not_modelled, parse_record

Metering = Literal[
    "net_billing", "net_metering", "net_metering_money", "net_metering_hourly", "buy_all_sell_all"
]

_RULES: dict[str, Metering] = {
    "net metering": "net_metering",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_metering_hourly",
    "buy all sell all": "buy_all_sell_all",
}


@lru_cache(maxsize=1)
def _past_the_hour(load: TimeSeries) -> set[int]:
    """Return the minutes past the local hour at which the load's days of steps begin."""
    times = load.local_times()[:: max(1440 // load.step_minutes, 1)]
    return set((times.astype(np.int64) // 60 % 60).tolist())


class CoincidentPeak(Input):
    """A charge, once in the year, on the highest import at the times of the system's peaks."""

    starts: Annotated[
        list[Annotated[datetime, BeforeValidator(instant)]], Field(min_length=1, max_length=500)
    ]
    """When each of those intervals starts, with its UTC offset, within the load's year."""
    charge_per_kw: Annotated[float, Field(ge=0, le=1e9)]
    """Money per kW."""
    minutes: Annotated[Whole, Field(ge=5, le=1440)] | None = None
    """The length of each interval, in minutes. By default, one step of the load."""


class SiteTariff(Input):
    """Give `import_price_per_kwh` or `import_prices`, with any `periods`; or give `urdb`."""

    import_price_per_kwh: Rate | None = None
    """The price of energy bought outside any `periods`, in money per kWh."""
    import_prices: PriceSeries | None = None
    """That price in each step instead, over the same time as the load."""
    urdb: dict[str, Any] | None = None
    """A record of the OpenEI Utility Rate Database, bare or in the API's `items`."""
    export_price_per_kwh: Rate | None = None
    """One price for all energy sold, in money per kWh. By default the record's sell rates, or 0.
    Under `net_metering`, it is paid for the credit left when that is settled."""
    export_prices: PriceSeries | None = None
    """The price of energy sold in each step, instead."""
    metering: Metering | None = None
    """`net_billing` sells each step's exports, and `net_metering_hourly` each hour's.
    `net_metering` sets them against imports in the same period and month, or later ones.
    `net_metering_money` carries a period's surplus forward as money. `buy_all_sell_all` sells all
    generation and bills all load. By default as the record says, or else `net_billing` if exports
    have a price or there is no record."""
    fixed_charge_per_month: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    """Money each month. Not with `urdb`."""
    demand_charge_per_kw: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """Money for each kW of a month's highest import. Not with `urdb`."""
    periods: Annotated[list[Period], Field(max_length=100)] = Field(default=[])
    """Hours with prices of their own, which must not overlap. Not with `urdb`."""
    holidays: Place | None = None
    """Whose public holidays count as Sundays: a country's code, such as US, DE or DE-BY."""
    fee_per_kwh: Rate = 0.0
    """Money per kWh on top of every import price, such as network charges and levies."""
    vat: Annotated[float, Field(ge=0, le=1)] = 0.0
    """A fraction on top of every import price and its fee. State other charges with theirs."""
    true_up_month: Annotated[Whole, Field(ge=1, le=12)] | None = None
    """The month, from 1 to 12, at whose end credit is settled. By default, the data's last."""
    coincident_peaks: Annotated[list[CoincidentPeak], Field(max_length=24)] = Field(default=[])
    """Charges on the import at stated times."""
    export_while_importing: bool = False
    """Whether a second meter lets the site sell its generation while it buys, where that pays."""

    _record: UrdbRecord | None = PrivateAttr(None)

    @property
    def record(self) -> UrdbRecord | None:
        """Return the fields of `urdb` that bear on the bill."""
        # Reading a private attribute by name is slow, and a bill asks dozens of times.
        record: UrdbRecord | None = (self.__pydantic_private__ or {})["_record"]
        return record

    @property
    def prices_exports(self) -> bool:
        """Say whether anything names a price for exports."""
        given = [self.export_prices, self.export_price_per_kwh]
        given += [period.export_price_per_kwh for period in self.periods]
        return any(p is not None for p in given) or bool(self.record and self.record.has_sell_rates)

    @property
    def stated_metering(self) -> Metering | None:
        """Return the rule that the request or its record names."""
        if self.metering or not (record := self.record):
            return self.metering
        if record.dgrules or record.usenetmetering is None:
            return _RULES.get((record.dgrules or "").lower())
        return "net_metering" if record.usenetmetering else "net_billing"

    @property
    def rule(self) -> Metering:
        """Return the metering that applies."""
        by_default = self.record and not (self.prices_exports or self.export_while_importing)
        return self.stated_metering or ("net_metering" if by_default else "net_billing")

    @property
    def nets(self) -> bool:
        """Say whether credit is carried from month to month."""
        return self.rule in ("net_metering", "net_metering_money")

    def step_for(self, load: TimeSeries) -> int:
        """Return the longest step, in minutes, on which the tariff's own times all fall."""
        times = [load.step_minutes]
        if self.periods:
            times += [*_past_the_hour(load), *(at for own in self.periods for at in own.minutes)]
        for index, peak in enumerate(self.coincident_peaks):
            for at, start in enumerate(peak.starts):
                times += [(start - load.start) // timedelta(minutes=1), peak.minutes or 0]
                if math.gcd(*times) < 5:
                    path = "coincident_peaks", index, "starts", at
                    raise refusal(path, "must fall on the load's steps, or on five minutes of them")
        if self.record and (window := self.record.demandwindow) > load.step_minutes:
            times.append(round(window))
            if window % 1 or math.gcd(*times) < 5:
                what = f"a demandwindow of {window:g} minutes on {load.step_minutes}-minute steps"
                raise not_modelled((*self._record_path, "demandwindow"), what)
        return math.gcd(*times)

    def check_year(self, load: TimeSeries) -> None:
        """Refuse a coincident peak outside the year that is billed."""
        for index, peak in enumerate(self.coincident_peaks):
            for at, start in enumerate(peak.starts):
                if not load.start <= start < load.end:
                    path = "coincident_peaks", index, "starts", at
                    raise refusal(path, f"is outside the year that is billed, {load.span()}")

    @property
    def _record_path(self) -> FieldPath:
        return "urdb", *(("items", 0) if "items" in (self.urdb or ()) else ())

    @model_validator(mode="after")
    def _check(self) -> Self:
        sources = 3 - [self.import_price_per_kwh, self.import_prices, self.urdb].count(None)
        if sources > 1 or not (sources or self.periods):
            raise ValueError("give exactly one of import_price_per_kwh, import_prices and urdb")
        if self.export_prices and self.export_price_per_kwh is not None:
            raise refusal(("export_prices",), "give this or export_price_per_kwh, not both")
        if self.urdb is not None:
            self._check_record(self.urdb)
        if self.periods:
            self._check_periods(bool(sources))
        self._check_metering()
        return self

    def _check_record(self, given: dict[str, Any]) -> None:
        try:
            self._record = record = parse_record(given)
        except ValidationError as error:
            raise within(("urdb",), error) from None
        for name in ("fixed_charge_per_month", "demand_charge_per_kw", "periods"):
            if getattr(self, name):
                raise refusal((name,), "with urdb, put this charge in the record")
        if record.dgrules and not self.stated_metering:
            raise refusal(
                (*self._record_path, "dgrules"),
                f"the rule {record.dgrules!r} is unknown; say what it means with `metering`",
            )

    def _check_periods(self, has_own_price: bool) -> None:
        table = timetable(self.periods)
        for index, period in enumerate(self.periods):
            if "holidays" in period.days and not self.holidays:
                raise refusal(("holidays",), f"required, since {period.name!r} names holidays")
            if period.import_price_per_kwh is None and not has_own_price:
                path = "periods", index, "import_price_per_kwh"
                raise refusal(path, "required, since the tariff has no price of its own")
        if not has_own_price and len(gaps := np.argwhere(table == OUTSIDE)):
            raise refusal(
                ("import_price_per_kwh",), f"required: no period applies {moment(gaps[0])}"
            )

    def _check_metering(self) -> None:
        by_step = self.export_prices or (self.import_prices and self.rule == "net_metering")
        if self.nets and by_step and not (self.import_prices and self.rule == "net_metering_money"):
            raise refusal(
                ("metering",),
                f"{self.rule} needs a tariff's periods, which a series has not; to sell at the "
                "buying price, use net_billing with the same series as export_prices",
            )
        if self.export_while_importing and self.rule != "net_billing":
            raise refusal(
                ("export_while_importing",), f"needs net_billing, and this is {self.rule}"
            )
