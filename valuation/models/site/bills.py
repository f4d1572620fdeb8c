"""Running each configuration through the year."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wattworth.schemas.site.offers import OfferedSite, Sizes
from wattworth.valuation.engines.meter import Operation, Site, least_bill, self_consume
from wattworth.valuation.engines.progress import Progress, ignore_progress, stage
from wattworth.valuation.engines.tariff import Bill
from wattworth.valuation.models.site.equipment import site_of
from wattworth.valuation.models.site.premises import Premises
from wattworth.valuation.models.site.schedule import statement_of
from wattworth.valuation.models.site.statement import Statement


class Outcome(NamedTuple):
    """One configuration's year."""

    statement: Statement
    site: Site
    operation: Operation

    @property
    def self_consumption_bill(self) -> float:
        """Return the bill if the battery only stored surplus PV."""
        site = self.site
        return site.run(self_consume(site)).bill if site.battery.energy_kwh else self.operation.bill

    @property
    def bill(self) -> Bill:
        """Return its bill."""
        return self.statement.bill

    @property
    def drawn_kwh(self) -> float:
        """Return the energy drawn from the battery in the year."""
        return float(np.maximum(-self.operation.change, 0).sum())

    @property
    def curtailed_kwh(self) -> float:
        """Return the PV output that is cut back in the year."""
        return float(self.operation.curtailed.sum())


class Bills:
    """A site's year with any sizes. Each is billed once, when it is first asked for."""

    def __init__(self, request: OfferedSite, premises: Premises | None = None) -> None:
        """With `premises`, the request gives only the equipment and the limits."""
        self._request = request
        layout, self.load, self.existing_kw = premises or Premises.of(request)
        self.calendar, self.tariff, self.per_kw = layout
        self._deadline = time.monotonic() + request.time_limit_seconds
        self.outcomes: dict[Sizes, Outcome] = {}
        """By all the PV that runs, existing or not."""
        self.baseline = self.of(Sizes(0.0, 0.0))

    def of(self, bought: Sizes) -> Outcome:
        """Return the year with these sizes added to what exists."""
        return self.running(bought._replace(pv_kw=bought.pv_kw + self.existing_kw))

    def saving(self, bought: Sizes) -> float:
        """Return the money that a configuration saves in its first year."""
        return self.baseline.bill.total - self.of(bought).bill.total

    def running(self, sizes: Sizes) -> Outcome:
        """Return the year with these sizes in all."""
        if sizes not in self.outcomes:
            self.work_out([sizes], ignore_progress)
        return self.outcomes[sizes]

    def work_out(self, wanted: Iterable[Sizes], progress: Progress) -> None:
        """Bill several sizes, sharing out the time that is left."""
        waiting = [sizes for sizes in dict.fromkeys(wanted) if sizes not in self.outcomes]
        waiting.sort(key=lambda sizes: sizes.battery_kwh > 0)
        for done, sizes in enumerate(waiting):
            share = stage(progress, done / len(waiting), (done + 1) / len(waiting))
            seconds = (self._deadline - time.monotonic()) / (len(waiting) - done)
            self.outcomes[sizes] = self._billed(sizes, seconds, share)

    def site(self, sizes: Sizes) -> Site:
        """Return the site with these sizes in all."""
        offer, kwh = self._request.battery, sizes.battery_kwh
        kw = kwh / offer.duration_hours if offer else 0.0
        return site_of(self._request, self.tariff, sizes.pv_kw * self.per_kw, kwh, kw, self.load)

    def _billed(self, sizes: Sizes, seconds: float, progress: Progress) -> Outcome:
        site, offer = self.site(sizes), self._request.battery
        progress(0)
        if offer and sizes.battery_kwh and offer.dispatch != "optimal":
            year = site.run(self_consume(site))._replace(gap=None)
        else:
            year = least_bill(site, seconds, progress)
        return Outcome(statement_of(site, year), site, year)
