"""One plant's cash after tax, as [purpose, year from today]: its capital, and its earnings."""

import math

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.storage_investment import StorageInvestmentRequest
from wattworth.valuation.engines.finance import settled
from wattworth.valuation.models.money import incentives_in, owner_of, rebates_of, relief_of
from wattworth.valuation.models.storage_investment.costs import CostFactors

_DELAYS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Ledger:
    """Operating year y runs from y − 1 to y years from today. Money is real, not discounted."""

    def __init__(self, request: StorageInvestmentRequest, delivered_mwh: Floats) -> None:
        self.owner = owner_of(request, request.finance, request.spread_growth.inflation)
        self._request, self.factors = request, CostFactors(request)
        shape = request.decision_years + 1, request.last_year + 1, len(request.projects)
        self._delivered_kwh = np.broadcast_to(1000 * delivered_mwh, shape)
        self._units: dict[tuple[int, int], Floats] = {}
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

    def capital(self, date: int, project: int, states: Floats | None = None) -> Floats:
        """Return the purchase, with its rebates, credit, depreciation and loan.

        It is the mean over `states[factor, path]`, or without them as seen from today.
        """
        levels, chances = self.factors.outcomes(project, date, states)
        amounts = self._amounts(date, project, levels) @ chances
        return np.tensordot(amounts, self._unit_cash(date, project)[:3], 1)

    def added_cells(self, date: int, project: int, states: Floats | None = None) -> Floats:
        """Return the same for the cells that are added later, which get no incentives."""
        amounts = [own.mean() for own in self._later_prices(date, project, states)]
        return np.tensordot(np.array(amounts), self._unit_cash(date, project)[3:], 1)

    def outlays(self, date: int, project: int, states: Floats) -> Floats:
        """Return what both of those cost in each state, in today's money."""
        worth = self.owner.worth(self._unit_cash(date, project))
        levels = self.factors.level(project, date, date, states)
        amounts = [
            *self._amounts(date, project, levels),
            *self._later_prices(date, project, states),
        ]
        return -sum((unit * own for unit, own in zip(worth, amounts, strict=True)), np.zeros(1))

    def _amounts(self, date: int, project: int, levels: Floats) -> Floats:
        plant = self._request.projects[project]
        kw, kwh = 1000 * plant.storage.discharge_mw, 1000 * plant.storage.energy_mwh
        prices = plant.cost * levels
        return np.array([prices, *rebates_of(incentives_in(plant, date), kw, kwh).on(prices)])

    def _later_prices(self, date: int, project: int, states: Floats | None) -> list[Floats]:
        start = date + self._request.construction_years
        return [
            cells.cost * self.factors.level(project, date, start + cells.after_years, states)
            for cells in self._request.projects[project].augmentations
        ]

    def _unit_cash(self, date: int, project: int) -> Floats:
        """Return the cash from a unit of price, of each kind of rebate, and of each later price."""
        if (date, project) not in self._units:
            request, plant = self._request, self._request.projects[project]
            lag, end = request.construction_years, self.operating_years(date).stop - 1
            first = self.owner.purchase(relief_of(plant, date), first_deduction=lag + 1)
            later = self.owner.purchase(relief_of(plant, None), "renewals")[0]
            starts = [date + lag + cells.after_years for cells in plant.augmentations]
            cash = [
                *settled(self.owner, first, date, end),
                *(settled(self.owner, later, start, end) for start in starts),
            ]
            padding = (0, 0), (0, 0), (0, request.last_year - end)
            self._units[date, project] = np.pad(cash, padding)
        return self._units[date, project]

    def production_incentive(self, date: int, project: int) -> Floats:
        """Return what is paid for delivered energy, from the first year of operation."""
        given = incentives_in(self._request.projects[project], date)
        years = np.arange(len(self.discounts))[self.operating_years(date)][: given.production_years]
        nominal = given.production_per_kwh * self._delivered_kwh[date, years, project]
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
