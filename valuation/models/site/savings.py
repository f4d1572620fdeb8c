"""What a site's equipment saves in each year of its life, as it fades.

Fade takes the least valuable energy first, so the faded system is billed: each configuration at a
few sizes between new and worn out, with straight lines between them.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.schemas.factors import FIXED
from wattworth.schemas.site.offers import PARTS, OfferedSite, Sizes
from wattworth.schemas.staged_investment.terms import Staging
from wattworth.valuation.engines.progress import Progress
from wattworth.valuation.models.site.bills import Bills

_PV_ALONE_POINTS = 13
_POINTS = {1: 5, 2: 3}
"""With a battery, along each size: by how many of the two fade."""


class Savings:
    """The `Earnings` of a site whose states are owning nothing, and then `configurations`."""

    def __init__(
        self,
        site: OfferedSite,
        terms: Staging,
        bills: Bills,
        configurations: Sequence[Sizes],
        progress: Progress,
    ) -> None:
        self._terms, self._bills = terms, bills
        self._sizes = np.array([Sizes(0.0, 0.0), *configurations])
        pv, battery, offers = site.pv, site.battery, site.offers
        self._kept = np.array([1 - own.fade_per_year if own else 1.0 for own in (pv, battery)])
        self._lives = np.array([offers[name].life if name in offers else 1 for name in PARTS])
        self._existing_life = (pv and pv.lifetime_years) or terms.horizon_years + 1
        self._upkeep = self._sizes @ [offers[n].upkeep if n in offers else 0 for n in PARTS]

        worn = self._kept ** (np.minimum(self._lives, terms.horizon_years + 1) - 1)
        existing = self._existing(np.arange(terms.horizon_years + 1))
        grids = []
        for sizes in self._sizes:
            lows, highs = (
                np.add(sizes * worn, (existing.min(), 0)),
                np.add(sizes, (existing.max(), 0)),
            )
            count = _POINTS.get(int((lows < highs).sum()), 1) if sizes[1] else _PV_ALONE_POINTS
            grids.append(
                [
                    np.linspace(a, b, count) if a < b else np.array([a])
                    for a, b in zip(lows, highs, strict=True)
                ]
            )
        bills.work_out((Sizes(*at) for axes in grids for at in product(*axes)), progress)
        self._tables = [(axes, self._tabulate(axes)) for axes in grids]
        self._steady: Floats | None = None
        """Without fade, what every move saves: [before × after, 2]."""
        if (self._kept == 1).all():
            new = np.array([table[0, 0] for _, table in self._tables])
            self._steady = (new[:, None] - new).reshape(-1, 2)

    def _tabulate(self, axes: list[Floats]) -> Floats:
        """Return [PV, battery, 2]: the charges, and the income from exports."""
        outcomes = [[self._bills.running(Sizes(kw, kwh)) for kwh in axes[1]] for kw in axes[0]]
        return np.array(
            [
                [(o.bill.total + o.statement.export_income, o.statement.export_income) for o in row]
                for row in outcomes
            ]
        )

    def _existing(self, years: Integers) -> Floats:
        """Return the kW that existing PV is down to. Its output was measured in the first year."""
        ages = np.maximum(years - min(self._terms.benefit_lag_years, 1), 0) % self._existing_life
        return np.asarray(self._bills.existing_kw * self._kept[0] ** ages)

    def gains(
        self, date: int, ages: Integers, before: Integers, after: Integers
    ) -> Mapping[tuple[str, str], Floats]:
        """Bill each year without and with a move.

        What a move adds is new. What was bought before it counts as bought half-way through the
        years in which it could have been, since the valuation does not keep its age.
        """
        saved = self._saved(date, ages, before, after)
        less_charged, less_earned = saved[..., 0], saved[..., 1]
        found = {
            ("savings", "electricity"): less_charged - less_earned,
            ("upkeep", FIXED): self._upkeep[before] - self._upkeep[after],
        }
        if "export" in self._terms.factors:
            found |= {("savings", "electricity"): less_charged, ("savings", "export"): -less_earned}
        return found

    def _saved(self, date: int, ages: Integers, before: Integers, after: Integers) -> Floats:
        """Return the fall in charges and in income, [move, year, 2]."""
        if self._steady is not None:
            return np.asarray(self._steady.take(before * len(self._sizes) + after, axis=0))
        earlier = min(max(date - 1, 0), self._terms.decision_years) // 2
        old, new = (
            self._kept ** ((ages[:, None] + more) % self._lives) for more in (date - earlier, 0)
        )
        without = self._sizes[before] * old
        without[..., 0] += self._existing(date + self._terms.benefit_lag_years + ages)
        with_it = without + (self._sizes[after] - self._sizes[before]) * new
        return self._bill(before, without) - self._bill(after, with_it)

    def _bill(self, owned: Integers, sizes: Floats) -> Floats:
        """Interpolate [move, year, 2] at `sizes[move, year, part]`."""
        found = np.empty((*owned.shape, 2))
        for place in np.unique(owned).tolist():
            (axes, table), at = self._tables[place], sizes[owned == place]
            across, down = (_hats(axis, own) for axis, own in zip(axes, at.T, strict=True))
            found[owned == place] = np.einsum("ap,bp,abk->pk", across, down, table)
        return found


def _hats(axis: Floats, at: Floats) -> Floats:
    """Return the weight [point, at] of each point of an axis in linear interpolation."""
    return np.array([np.interp(at, axis, unit) for unit in np.eye(len(axis))])
