"""The request."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from wattworth.schemas.bill import Tariffs, check_names
from wattworth.schemas.common import FieldPath, Whole, Work, refusal, within
from wattworth.schemas.meter_sets import MeterSource
from wattworth.schemas.portfolio.parts import Adoption, Case, Customer, Metered
from wattworth.schemas.portfolio.plans import in_case
from wattworth.schemas.portfolio.roster import Roster
from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site.doubts import series_doubts
from wattworth.schemas.site.offered_equipment import BatteryOffer, PvOffer
from wattworth.schemas.site.offers import PARTS, SIZE_FIELDS
from wattworth.schemas.site.request import PowerFactor
from wattworth.schemas.site.tariff_doubts import tariff_doubts
from wattworth.schemas.site.year import Year, one_year
from wattworth.schemas.site_plan import SitePlanRequest
from wattworth.schemas.staged_investment.terms import MIN_PATHS, Staging

MAX_METERS, MAX_CASES = 50_000, 10
MAX_GROUP_STEPS = 2_640_000
"""Groups × steps of the year, which `net_load` holds twice: 300 groups of hourly meters."""
MAX_SUMS = 80_000_000
"""The numbers that the groups and cases sum, by year and step and by year and scenario."""
_CHUNK_SECONDS, _CHUNK_METERS = 1.5, 100
_TRIED, _SHOWN_TARIFFS = 50, 20


class PortfolioRequest(Staging):
    """Many metered sites that are offered the same PV and batteries, and meet the same prices.

    `factors` are those of a site plan.
    """

    meters: Annotated[list[MeterSource], Field(min_length=1, max_length=200)]
    """Sets of meters, each with a year of load. No two meters may share a name."""
    tariffs: Tariffs
    """The tariffs by name. The first is the default."""
    sites: Annotated[list[Customer], Field(max_length=MAX_METERS)] = Field(default=[])
    """What is known of some meters. Any other is one customer on the first tariff."""
    pv: PvOffer | None = None
    """The PV on offer, with its `sizes_kw`."""
    battery: BatteryOffer | None = None
    """The batteries on offer, with their `sizes_kwh`. Each is paired with each size of PV."""
    adoption: Adoption = Adoption()
    """The rule by which owners buy. By default, each follows its own best plan."""
    cases: Annotated[list[Case], Field(max_length=MAX_CASES)] = Field(default=[])
    """Other tariffs or incentives to compare with."""
    metered: Metered = "net"
    """`net`: the meters already net any existing PV. `gross`: they show the use before it."""
    complete_year: bool = False
    """Whether nine months of a meter are enough. The rest is then made up from like days."""
    power_factor: PowerFactor = 1.0
    """kW over kVA at each site's peak, as a fraction."""
    export_limit_kw: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The most that each site may send to the grid, in kW. PV is cut back to keep to it."""
    time_limit_seconds: Annotated[float, Field(gt=0, le=3000)] = 600.0
    """Seconds for the solver, for each site on each tariff, before it settles for less."""
    paths: Annotated[Whole, Field(ge=MIN_PATHS, le=50_000)] = 2000
    """The number of price scenarios, which all sites and cases share."""

    _roster: Roster = PrivateAttr()
    _plan: SitePlanRequest = PrivateAttr()
    _used: list[int] = PrivateAttr()

    @property
    def roster(self) -> Roster:
        """Return the meters."""
        return self._roster

    @property
    def plan(self) -> SitePlanRequest:
        """Return the plan of the first meter that can be billed. Loads are summed on its year."""
        return self._plan

    def tariffs_of(self, tariff: str | None) -> list[str]:
        """Name a customer's tariff today, and then in each case."""
        own = tariff or self.tariffs[0].name
        return [own, *(case.tariffs.get(own, own) for case in self.cases)]

    def year_of(self, load: TimeSeries, index: int) -> Year:
        """Return the data on which a load is billed under one of the tariffs."""
        output, weather = (self.pv.output, self.pv.weather) if self.pv else (None, None)
        return one_year(
            load,
            self.tariffs[index],
            output.data if output else None,
            weather.data.calendar.step_minutes if weather else 60,
            ("tariffs", index),
            complete_year=self.complete_year,
        )

    def chunks(self) -> list[range]:
        """Cut the roster into short tasks, but not so many that their sums outgrow the store."""
        count = len(self.roster.names)
        brief = min(int(_CHUNK_SECONDS / self._seconds_per_meter()), _CHUNK_METERS)
        most = max(MAX_SUMS // (self._sums() * (1 + len(self.cases))), 1)
        size = max(brief, math.ceil(count / most), 1)
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def work(self) -> Work:
        """Count the meters."""
        seconds = len(self.roster.names) * self._seconds_per_meter()
        return Work(seconds, ("meters",), "use fewer meters with weights, or fewer sizes or cases")

    def doubts(self) -> Iterator[str]:
        """Check what the sites share. Each one's own warnings are in its row."""
        plan, year = self.plan, self.plan.year
        load = replace(year.load, values=np.abs(year.load.values))
        yield from series_doubts(load, year._replace(load=load), self.pv)
        for index in self._used[:_SHOWN_TARIFFS]:
            tariff, year = self.tariffs[index], self.year_of(plan.load.data, index)
            for words in tariff_doubts(tariff, year, plan, "").every:
                yield f"{tariff.name}: {words}"
        yield from self.doubts_about({name: own.equipment for name, own in plan.offers.items()})
        present = {self.tariffs_of(self.roster.customer(n).tariff)[0] for n in self._listed()}
        for case in self.cases:
            for name in [name for name in case.tariffs if name not in present]:
                yield f"The case {case.name} moves customers from {name}, but nobody is on it."

    def _listed(self) -> list[str]:
        """Name the meters in `sites`, and one that is not."""
        named = [site.name for site in self.sites]
        return [*named, *list(set(self.roster.names).difference(named))[:1]]

    def _sums(self) -> int:
        return (self.decision_years + 2) * (len(self.plan.year.load) + 6 * self.paths)

    def _seconds_per_meter(self) -> float:
        plan, slowest = self.plan, 0.001
        for tariff in (self.tariffs[index] for index in self._used):
            ladders = tariff.record.ladders if tariff.record else {}
            demand = [tariff.demand_charge_per_kw, tariff.coincident_peaks]
            demand += [period.demand_charge_per_kw for period in tariff.periods]
            demand += [own for name, own in ladders.items() if name != "energyratestructure"]
            is_tiered = any(period.limits for own in ladders.values() for period in own)
            slowest = max(slowest, 0.1 * is_tiered, 0.03 * (tariff.nets or any(demand)))
        every = plan.configurations()
        bills = sum(slowest if sizes.battery_kwh else 3e-4 for sizes in every)
        bills *= 1 + 4 * sum(bool(own.equipment.fade_per_year) for own in plan.offers.values())
        holdings = plan.clocks((sizes.levels for sizes in every), plan.lapsing).holdings
        timing = 4e-8 * holdings * (self.decision_years + 1) * self.paths
        timing *= 1 + 4 * bool(plan.lapsing)
        return (bills * len(plan.year.load) / 8760 + timing + 1e-3) * (1 + len(self.cases))

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self.tariffs)
        if (count := sum(len(source.names) for source in self.meters)) > MAX_METERS:
            raise refusal(("meters",), f"these are {count:,} meters; the limit is {MAX_METERS:,}")
        self._roster = Roster(self.meters, self.sites)
        self._check_tariffs()
        self._plan = plan = self._first_plan()
        for name in plan.unsized:
            raise refusal((name, SIZE_FIELDS[name]), "required: every site is offered these sizes")
        for index, site in enumerate(self.sites):
            if site.existing_kw and not self.pv and (site.metered or self.metered) == "gross":
                raise refusal(("sites", index, "existing_kw"), "needs pv, which gives its output")
        self._check_cases()
        most = MAX_SUMS // self._sums() - len(self.cases)
        most = min(most, MAX_GROUP_STEPS // len(plan.year.load))
        if (count := len(self.roster.groups)) > most:
            raise refusal(
                ("sites" if most > 0 else "paths",),
                f"there are {count:,} groups, and with these steps, years, cases and paths the "
                f"limit is {max(most, 0):,}; use fewer, or split the meters among jobs",
            )
        return self

    def _check_tariffs(self) -> None:
        places = {tariff.name: index for index, tariff in enumerate(self.tariffs)}
        named: list[tuple[FieldPath, str | None]] = [
            (("sites", index, "tariff"), site.tariff) for index, site in enumerate(self.sites)
        ]
        for index, case in enumerate(self.cases):
            for pair in case.tariffs.items():
                named += [(("cases", index, "tariffs", pair[0]), name) for name in pair]
        for path, name in named:
            if name and name not in places:
                raise refusal(path, f"no tariff is named {name!r}")
        own = {self.roster.customer(name).tariff for name in self._listed()}
        self._used = sorted({places[name] for tariff in own for name in self.tariffs_of(tariff)})

    def _check_cases(self) -> None:
        for index, case in enumerate(self.cases):
            if any(case.name == other.name for other in self.cases[:index]):
                raise refusal(("cases", index, "name"), f"{case.name!r} is used twice")
            for name in PARTS:
                if getattr(case, name) and name not in self.plan.offers:
                    raise refusal(("cases", index, name), "none is on offer")
            try:
                if case.changes_incentives:
                    in_case(self.plan, case).staged()
            except ValidationError as error:
                raise within(("cases", index), error) from None

    def _first_plan(self) -> SitePlanRequest:
        """Check all that the sites share as a site plan does, once."""
        load, names = self._first_load(), {*Staging.model_fields, *PARTS}
        names |= {"complete_year", "power_factor", "time_limit_seconds"}
        inline = {"start": load.start.isoformat(), "values": load.kw().tolist(), "unit": "kw"}
        inline |= {"step_minutes": load.step_minutes, "timezone": load.timezone}
        plan = SitePlanRequest.model_validate(
            {name: getattr(self, name) for name in names}
            | {"load": inline, "tariff": self.tariffs[self._used[0]]}
        )
        return plan.model_copy(update={"export_limit_kw": self.export_limit_kw})

    def _first_load(self) -> TimeSeries:
        first = refusal(("meters",), "there is no meter to value")
        for tried, (_, meter) in enumerate(self.roster.read(range(_TRIED))):
            try:
                years = [self.year_of(meter.load, index).load for index in self._used]
            except ValidationError as error:
                found, first = error.errors()[0], first if tried else error
                if not tried and found["loc"] == ("load",):
                    words = f"none of the first meters can be billed; {meter.name!r} {found['msg']}"
                    first = refusal(("meters",), words)
            else:
                return years[0] if meter.load.typical else meter.load
        raise first
