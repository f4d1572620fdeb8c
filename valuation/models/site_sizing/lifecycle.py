"""What sizes cost over the years: as the owner's cash, and as lines for the search."""

from dataclasses import dataclass

import numpy as np

from wattworth.arrays import Floats
from wattworth.schemas.site_sizing import SiteSizingRequest
from wattworth.schemas.site_sizing.equipment import Sizable, SizableBattery, SizablePv
from wattworth.valuation.engines.finance import PURPOSES, settled
from wattworth.valuation.models.money import owner_of, rebates_of, relief_of


@dataclass(frozen=True)
class Part:
    """One offer. Its money is linear in an amount: [1 if any is bought, kW, kWh]."""

    offer: Sizable
    price: Floats
    purchase: Floats
    """Cash [price or basis rebate or other rebate, purpose, year] for a unit of each."""
    running: Floats
    """Cash [amount, purpose, year]: upkeep, replacement and production incentive."""

    def cash(self, kw: float, kwh: float) -> Floats:
        """Return the cash [purpose, year] of buying and keeping these sizes."""
        amount = np.array([kw > 0 or kwh > 0, kw, kwh], float)
        price = float(self.price @ amount)
        paid = np.array([price, *rebates_of(self.offer.incentives, kw, kwh).on(price)])
        once, yearly = np.tensordot(paid, self.purchase, 1), np.tensordot(amount, self.running, 1)
        return np.asarray(once + yearly)


class Lifecycle:
    """One year's bill stands for all: PV output is levelised, and the bill escalated."""

    def __init__(self, request: SiteSizingRequest, output_kwh: float) -> None:
        """`output_kwh` is what one kW of PV makes in its first year."""
        self.owner = owner_of(request, request.finance)
        self._years: Floats = np.arange(request.years + 1, dtype=np.float64)
        self._saving = self._yearly("savings", (1 + request.electricity_escalation) ** self._years)
        self._upkeep = -self._yearly("upkeep", (1 + request.upkeep_escalation) ** self._years)
        self.bill_worth = float(self.owner.worth(self._saving))
        """The life-cycle cost of a unit of the yearly bill."""
        pv = request.pv
        self._kept = (1 - (pv.fade_per_year if pv else 0.0)) ** (self._years - 1.0)
        self.level = float(self.owner.worth(self._saving * self._kept)) / self.bill_worth
        """The steady share of the first year's output that is worth as much as the fading one."""
        upkeep = pv.existing_kw * pv.annual_upkeep_per_kw if pv else 0.0
        self.standing = -upkeep * float(self.owner.worth(self._upkeep))
        """The life-cycle cost of keeping the PV that exists."""
        self.parts = {name: self._part(own, output_kwh) for name, own in request.offers.items()}

    def cost(self, yearly: float) -> float:
        """Return the life-cycle cost of a bill, with any equipment counted in as yearly money."""
        return self.bill_worth * yearly + self.standing

    def cash(self, saving: float, bought: dict[str, tuple[float, float]]) -> Floats:
        """Return cash [purpose, year] over the baseline, for each part's kW and kWh."""
        return sum((p.cash(*bought[name]) for name, p in self.parts.items()), saving * self._saving)

    def lines(self, name: str) -> list[Floats]:
        """Return a part's cost, as yearly money, in sets of lines [line, amount].

        The cost is the least, over the sets, of the greatest of a set's lines. There is one set
        unless the owner gains by paying more, as where a rebate covers all that is left.
        """
        part = self.parts[name]
        given, price = part.offer.incentives, part.price
        paid, _, refunded = self.owner.worth(part.purchase)
        other = np.array([0, given.rebate_per_kw, given.rebate_per_kwh])
        less_per_kw = price - [0, given.basis_rebate_per_kw, 0]
        bases = [least := less_per_kw - given.rebate_share * price]
        if given.rebate_share and given.max_rebate is not None:
            bases.append(less_per_kw - [given.max_rebate, 0, 0])
        if (least < 0).any():
            bases.append(np.zeros(3))
        # The basis is the greatest of `bases`, and the other rebates stop at it.
        terms = [(-paid, -refunded * other)]
        if other.any() and (other > least).any():
            terms.append((-paid - refunded, np.zeros(3)))
        running = self.owner.worth(part.running)
        return [
            np.array(
                [
                    rate * basis + rest - running
                    for rate, rest in terms
                    for basis in (bases if rate >= 0 else [chosen])
                ]
            )
            / self.bill_worth
            for chosen in (bases if any(rate < 0 for rate, _ in terms) else bases[:1])
        ]

    def _yearly(self, purpose: str, amounts: Floats) -> Floats:
        return np.outer(self.owner.after_tax(purpose), amounts * (self._years > 0))

    def _part(self, offer: Sizable, output_kwh: float) -> Part:
        last, per_kwh = len(self._years) - 1, (0.0, 0.0)
        if isinstance(offer, SizableBattery):
            per_kwh = offer.cost_per_kwh, offer.annual_upkeep_per_kwh
        price = np.array([offer.fixed_cost, offer.cost_per_kw or 0.0, per_kwh[0]])
        upkeep = offer.annual_upkeep_share * price + [0, offer.annual_upkeep_per_kw, per_kwh[1]]
        running = upkeep[:, None, None] * self._upkeep
        if (again := offer.replacement) and again.year < last:
            expense = self.owner.after_tax("upkeep")
            expense[[PURPOSES.index("upkeep"), PURPOSES.index("renewals")]] = 0, 1
            prices = again.fixed_cost, again.cost_per_kw, again.cost_per_kwh
            running[..., again.year] -= np.outer(prices, expense)
        if isinstance(offer, SizablePv):
            given = offer.incentives
            until = last if given.production_years is None else given.production_years
            made = output_kwh * self._kept * self.owner.deflators(last) * (self._years <= until)
            running[1] += self._yearly("production_incentive", given.production_per_kwh * made)
        purchase = settled(self.owner, self.owner.purchase(relief_of(offer, 0)), 0, last)
        return Part(offer, price, purchase, running)
