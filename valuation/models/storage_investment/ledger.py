"""One plant's cash after tax, as [purpose, year from today]: its capital, and its earnings."""

import math

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.finance import settled
from wattworth.valuation.models.money import incentives_in, owner_of, rebates_of, relief_of

_DELAYS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Ledger:
    """Operating year y runs from y − 1 to y years from today. Money is real, not discounted."""

    def __init__(self, request: StorageInvestmentRequest, delivered_mwh: Floats) -> None:
        self.owner = owner_of(request, request.finance, request.spread_growth.inflation)
        self._request, self._delivered_kwh = request, 1000 * delivered_mwh
        self._delay = _DELAYS[request.revenue_timing]
        rate = self.owner.discount_rate
        self.discounts = self.owner.discounts(request.last_year)
        self.kept = float(self.owner.after_tax("savings").sum())
        """The share of revenue that is left after tax."""
        self.timing = math.exp(-rate * self._delay)
        """What a year's earnings are worth on its first day."""
        # Of mid-year money, this share at the year's end keeps both its sum and its present value.
        self._late = 1 / (1 + math.exp(-rate / 2)) if self._delay == 0.5 else self._delay

    def operating_years(self, date: int) -> slice:
        """Return the years in which a plant decided at a date runs."""
        first = date + self._request.construction_years + 1
        return slice(first, first + self._request.lifetime_years)

    def capital(self, date: int, project: int) -> Floats:
        """Return the purchase, with its rebates, credit, depreciation and loan."""
        request, plant = self._request, self._request.projects[project]
        kw, kwh = 1000 * plant.storage.discharge_mw, 1000 * plant.storage.energy_mwh
        rebates = rebates_of(incentives_in(plant, date), kw, kwh).on(plant.cost)
        units = self.owner.purchase(
            relief_of(plant, date), first_deduction=request.construction_years + 1
        )
        end = self.operating_years(date).stop - 1
        cash = settled(self.owner, np.tensordot([plant.cost, *rebates], units, 1), date, end)
        return np.pad(cash, ((0, 0), (0, request.last_year - end)))

    def production_incentive(self, date: int, project: int) -> Floats:
        """Return what is paid for delivered energy, from the first year of operation."""
        given = incentives_in(self._request.projects[project], date)
        years = np.arange(len(self.discounts))[self.operating_years(date)][: given.production_years]
        nominal = given.production_per_kwh * self._delivered_kwh[project]
        paid = np.zeros(len(self.discounts))
        paid[years] = nominal * (1 + self.owner.inflation) ** -(years - 1 + self._delay)
        return self.earned("production_incentive", paid)

    def upkeep(self, date: int, project: int) -> Floats:
        """Return the fixed operating costs."""
        paid = np.zeros(len(self.discounts))
        paid[self.operating_years(date)] = -self._request.projects[project].fixed_cost_per_year
        return self.earned("upkeep", paid)

    def earned(self, purpose: str, amounts: Floats) -> Floats:
        """Tax the money [operating year] of one purpose, and lay it on the years' ends."""
        laid = self._late * amounts
        laid[:-1] += (1 - self._late) * amounts[1:]
        return np.outer(self.owner.after_tax(purpose), laid)
