"""What a site pays for electricity, and is paid for it."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wattworth.schemas.common import Input, refusal
from wattworth.schemas.series import PriceSeries
from wattworth.schemas.site.urdb import Rate, UrdbRecord, not_modelled, parse_record

Metering = Literal["net_billing", "net_metering"]

_RULES: dict[str, Metering] = {
    "net metering": "net_metering",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_billing",
}


def _a_record(given: dict[str, Any]) -> dict[str, Any]:
    parse_record(given)
    return given


class SiteTariff(Input):
    """Give one of `import_price_per_kwh`, `import_prices` and `urdb`."""

    import_price_per_kwh: Rate | None = None
    """One price for all energy bought, in money per kWh."""
    import_prices: PriceSeries | None = None
    """The price in each step, over the same time as the load."""
    urdb: Annotated[dict[str, Any], AfterValidator(_a_record)] | None = None
    """A record of the OpenEI Utility Rate Database, bare or in the API's `items`."""
    export_price_per_kwh: Rate | None = None
    """One price for all energy sold, in money per kWh. By default the record's sell rates, or 0.
    Under `net_metering`, it is paid for the credit left at the year's end."""
    export_prices: PriceSeries | None = None
    """The price of energy sold in each step, instead."""
    metering: Metering | None = None
    """`net_billing` sells each step's exports. `net_metering` sets them against imports in the same
    period and month, or later ones. By default as the record says, or else `net_billing` if exports
    have a price or there is no record."""
    fixed_charge_per_month: Annotated[float, Field(ge=0, le=1e12)] = 0.0
    """Money each month. Not with `urdb`."""
    demand_charge_per_kw: Annotated[float, Field(ge=0, le=1e9)] = 0.0
    """Money for each kW of a month's highest import. Not with `urdb`."""

    @cached_property
    def record(self) -> UrdbRecord | None:
        """Return the fields of `urdb` that bear on the bill."""
        return None if self.urdb is None else parse_record(self.urdb)

    @property
    def prices_exports(self) -> bool:
        """Say whether anything names a price for exports."""
        given = self.export_price_per_kwh is not None or self.export_prices is not None
        return given or bool(self.record and self.record.has_sell_rates)

    @property
    def stated_metering(self) -> Metering | None:
        """Return the rule that the request or its record names."""
        if self.metering or not (record := self.record):
            return self.metering
        if record.dgrules or record.usenetmetering is None:
            return _RULES.get((record.dgrules or "").lower())
        return "net_metering" if record.usenetmetering else "net_billing"

    @property
    def nets(self) -> bool:
        """Say whether net metering applies."""
        by_default = self.record is not None and not self.prices_exports
        return self.stated_metering == "net_metering" if self.stated_metering else by_default

    def check_step(self, minutes: int) -> None:
        """Refuse what cannot be billed in steps of this length. Paths start from the request."""
        if not (record := self.record):
            return
        path = ("tariff", "urdb", *(("items", 0) if "items" in (self.urdb or ()) else ()))
        rule = (record.dgrules or "").lower()
        hourly = rule == "net billing hourly" and minutes < 60
        if rule and not self.metering and (rule not in _RULES or hourly):
            what = f"dgrules {record.dgrules!r}" + (" with steps under an hour" if hourly else "")
            raise not_modelled((*path, "dgrules"), what)
        if record.demandwindow > minutes and record.demandwindow % minutes:
            what = f"a demandwindow that is no multiple of the {minutes}-minute step"
            raise not_modelled((*path, "demandwindow"), what)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.import_price_per_kwh, self.import_prices, self.urdb].count(None) != 2:
            raise ValueError("give exactly one of import_price_per_kwh, import_prices and urdb")
        if self.export_prices and self.export_price_per_kwh is not None:
            raise refusal(("export_prices",), "give this or export_price_per_kwh, not both")
        for name in ("fixed_charge_per_month", "demand_charge_per_kw"):
            if self.record and getattr(self, name):
                raise refusal((name,), "with urdb, put this charge in the record")
        if self.nets and (self.import_prices or self.export_prices):
            raise refusal(
                ("metering",),
                "net_metering needs a tariff's periods, which a series has not; to sell at the "
                "buying price, use net_billing with the same series as export_prices",
            )
        return self
