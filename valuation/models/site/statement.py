"""A year's bill, as a result states it."""

from typing import Any, NamedTuple

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.tariff import Bill, Tariff
from wattworth.valuation.models.site.calendar import Calendar


class Statement(NamedTuple):
    """What crosses the meter in each step, and its bill."""

    imports: Floats
    exports: Floats
    bill: Bill

    @classmethod
    def of(cls, net_kwh: Floats, diverted: Floats | None, bill: Bill) -> "Statement":
        """Split a site's net flow, given any generation that it sells while it buys."""
        imports = np.maximum(net_kwh, 0) if diverted is None else np.maximum(net_kwh, 0) + diverted
        return cls(imports, imports - net_kwh, bill)

    @classmethod
    def without_battery(cls, tariff: Tariff, load: Floats, generation: Floats) -> "Statement":
        """Bill a load and generation that nothing steers, but for the choice of meter."""
        net = load - generation
        every = [
            cls.of(net, each, tariff.bill(net, each)) for each in tariff.divertible(net, generation)
        ]
        return min(every, key=lambda own: own.bill.total) if every[1:] else every[0]

    @property
    def export_income(self) -> float:
        """Return what exports take off the bill; a minimum charge takes back theirs first."""
        income, top_up = 0 - sum(self.bill.export.tolist()), sum(self.bill.top_up.tolist())
        return float(income - min(max(top_up, 0), max(income, 0)))

    def fields(self, calendar: Calendar) -> dict[str, Any]:
        """Return the fields of `BillResult`."""
        parts, january = np.array(self.bill), calendar.order.index(0)
        months = parts.sum(axis=0).tolist()
        totals = dict(zip(Bill._fields, (parts.sum(axis=1) + 0.0).tolist(), strict=True))
        return {
            "annual_bill": float(parts.sum()),
            "energy_charge": totals["energy"],
            "export_credit": 0 - totals["export"],
            "demand_charge": totals["demand"],
            "coincident_peak_charge": totals["coincident"],
            "reactive_charge": totals["reactive"],
            "fixed_charge": totals["fixed"],
            "minimum_charge": totals["top_up"],
            "monthly_bills": months[january:] + months[:january],
            "import_kwh": self.imports.sum(),
            "export_kwh": self.exports.sum(),
            "peak_import_kw": self.imports.max() * 60 / calendar.step_minutes,
        }
