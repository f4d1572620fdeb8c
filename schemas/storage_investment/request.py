"""The request, and the checks that it can be valued."""

from statistics import fmean
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import Name, Whole, Work, refusal
from wattworth.schemas.factors import (
    MAX_FACTORS,
    Correlations,
    Factor,
    check_factor_name,
    check_factors,
    check_growth,
)
from wattworth.schemas.money import Discounted, Finance, money_cautions
from wattworth.schemas.reserves import (
    ReserveProduct,
    Reserves,
    check_reserves,
    market_seconds,
    reserve_doubts,
)
from wattworth.schemas.series import PriceSeries, TimeSeries
from wattworth.schemas.series.plausibility import (
    growth_warnings,
    price_warnings,
)
from wattworth.schemas.storage import Foresight, Simultaneous, check_reachable
from wattworth.schemas.storage_investment.growth import SpreadGrowth
from wattworth.schemas.storage_investment.project import Project
from wattworth.schemas.storage_investment.work import (
    Detail,
    check_lsm_size,
    check_simulation_size,
    detail_for,
    estimate_work,
    table_points,
)


class StorageInvestmentRequest(Discounted):
    """When to build which storage plant, as price spreads grow at an uncertain rate."""

    price_years: Annotated[list[PriceSeries], Field(min_length=1, max_length=50)]
    """Historical prices, each series with one or more whole years. Scenarios draw from them."""
    spread_growth: SpreadGrowth
    """How prices' swings about their monthly mean will grow."""
    projects: Annotated[list[Project], Field(min_length=1, max_length=20)]
    """The plants to choose from."""
    foresight: Foresight = Foresight(mode="rolling")
    """What dispatch knows of coming prices."""
    simultaneous: Simultaneous = "allow"
    """Whether a plant may charge and discharge in one step, which pays at negative prices."""
    finance: Finance = Finance()
    """The owner's tax and borrowing. By default there is neither."""
    revenue_timing: Literal["start", "middle", "end"] = "start"
    """When in each year of operation its revenue and running costs count. `middle` is closest to
    money that comes in all year; `start` is the convention of Fertig et al. (2012)."""
    decision_years: Annotated[Whole, Field(ge=0, le=50)]
    """The last year in which to decide. Year 0 is today, so 0 means now or never."""
    construction_years: Annotated[Whole, Field(ge=0, le=20)] = 0
    """Years from the decision to the start of operation."""
    lifetime_years: Annotated[Whole, Field(ge=1, le=100)]
    """Years of operation."""
    revenue: Literal["table", "simulate"] = "table"
    """`table` interpolates between dispatched years. `simulate` also dispatches every year of
    every scenario, which removes the table's error from the value but is far slower."""
    paths: Annotated[Whole, Field(ge=10, le=10_000_000)] = 10_000
    """The number of scenarios. Four times as many halve the standard error."""
    seed: Annotated[Whole, Field(ge=0, le=2**53 - 1)] = 0
    """Fixes the random numbers: the same request gives the same result."""
    method: Literal["optimal", "lsm"] = "optimal"
    """`optimal` decides on what is known each year. `lsm` is the regression of Fertig et al. (2012)
    on each scenario's realised present value, which uses hindsight."""
    reserves: Annotated[list[Reserves], Field(max_length=50)] = Field(default_factory=list)
    """The reserve products on sale: one list for each of `price_years`, in the same order."""
    reserve_decline: Annotated[float, Field(ge=0, le=1)] | None = None
    """The fraction by which real reserve prices fall each year, from the history on, as batteries
    saturate these markets. Required with `reserves`."""
    factors: Annotated[dict[Name, Factor], Field(max_length=MAX_FACTORS)] = Field(
        default_factory=dict
    )
    """Price indices, by name, for projects' `cost_factor`. They are independent of spreads."""
    correlations: Correlations = Field(default_factory=list)
    """Correlations between `factors`. Pairs not listed have none."""

    _years: list[list[TimeSeries]] = PrivateAttr()

    @property
    def whole_years(self) -> list[list[TimeSeries]]:
        """Return the whole years in each of `price_years`."""
        return self._years

    @property
    def last_year(self) -> int:
        """Return the last year, counted from 1, in which a plant could earn."""
        return self.decision_years + self.construction_years + self.lifetime_years

    @property
    def is_merchant(self) -> bool:
        """Say whether revenue depends on more than the spreads: on reserves or on age."""
        return any(self.reserves) or any(project.changes_size for project in self.projects)

    @property
    def is_slow(self) -> bool:
        """Say whether a year's dispatch takes more than milliseconds."""
        stores = [project.storage for project in self.projects]
        terms = any(
            own.self_discharge_per_day or own.max_cycles_per_year is not None for own in stores
        )
        return terms or any(self.reserves) or self.foresight.mode == "day_ahead"

    @property
    def uncertain_factors(self) -> list[str]:
        """Name the factors with a volatility that some project's cost follows."""
        used = {project.cost_factor for project in self.projects}
        return [name for name, own in self.factors.items() if name in used and own.volatility]

    def reserves_of(self, index: int) -> list[ReserveProduct]:
        """Return the products of one of `price_years`."""
        return self.reserves[index] if self.reserves else []

    def reserve_level(self, year: int) -> float:
        """Return a year's reserve prices, as a multiple of the history's."""
        return (1 - (self.reserve_decline or 0.0)) ** year

    def detail(self, project: int) -> Detail:
        """Say how finely a project is dispatched, with reserves or a changing size."""
        return detail_for(self._seconds(self.projects[project]))

    def work(self) -> Work:
        """Estimate the time spent dispatching price years."""
        seconds = [self._seconds(project) for project in self.projects]
        points = table_points(self.spread_growth, self.last_year)
        if self.is_merchant:
            own = zip(seconds, self.projects, strict=True)
            counts = [detail_for(each).most * (3 if p.changes_size else 1) for each, p in own]
            points = fmean(counts, seconds)
        points *= sum(map(len, self.whole_years))
        return estimate_work(
            sum(seconds), points, self.paths * self._simulated_years, self.foresight
        )

    def _seconds(self, project: Project) -> float:
        """Estimate the time to dispatch a project for one year."""
        terms = project.storage, self.foresight, self.simultaneous
        return fmean(
            market_seconds(year, self.reserves_of(index), *terms)
            for index, years in enumerate(self.whole_years)
            for year in years
        )

    @property
    def _simulated_years(self) -> int:
        """Count the years that each scenario dispatches in full."""
        return (self.decision_years + self.lifetime_years) * (self.revenue == "simulate")

    def doubts(self) -> list[str]:
        """Check the price years, the plants' levels and the tax."""
        warnings = []
        for index, (series, years) in enumerate(
            zip(self.price_years, self.whole_years, strict=True)
        ):
            warnings += price_warnings(series.data, f"price_years[{index}]")
            doubts = reserve_doubts(years[0], self.reserves_of(index))
            warnings += [f"In reserves[{index}], {words}" for words in doubts]
            if dropped := (len(series.data) - sum(map(len, years))) * series.data.step_hours:
                amount = f"{dropped / 24:.0f} days" if dropped >= 48 else f"{dropped:.3g} h"
                warnings.append(
                    f"price_years[{index}] covers {series.data.span()}. Only its whole years are "
                    f"used, which leaves out {amount}."
                )
        warnings += [
            f"projects[{index}] ends each year at another level than it starts the next, so every "
            "year's revenue includes selling or buying the difference."
            for index, project in enumerate(self.projects)
            if project.storage.end_level != project.storage.initial_level
        ]
        used = {project.cost_factor for project in self.projects}
        for name, factor in self.factors.items():
            if name not in used:
                warnings.append(f"factors.{name} has no effect: it is no project's cost_factor.")
            elif years_ahead := self.decision_years:
                growth = factor.log_growth(years_ahead)
                warnings += growth_warnings(growth, years_ahead, f"factors.{name}.drift")
        warnings += [
            f"projects[{index}] has both ageing and a cycle_cost_per_mwh, which is taken off its "
            "revenue as cash. If that stands for lost capacity, wear is counted twice."
            for index, project in enumerate(self.projects)
            if project.ageing and project.storage.cycle_cost_per_mwh
        ]
        assets = {f"projects[{index}]": each for index, each in enumerate(self.projects)}
        return [*warnings, *money_cautions(self.finance, assets)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [project.name for project in self.projects]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise refusal(("projects", index, "name"), "another project already has this name")
        self._years = [series.data.whole_years() for series in self.price_years]
        for index, years in enumerate(self._years):
            if not years:
                raise refusal(
                    ("price_years", index),
                    f"the series covers {self.price_years[index].data.span()}, which holds no "
                    "whole year; scenarios are drawn a whole year at a time",
                )
        hours = min(year.hours for years in self._years for year in years)
        for index, project in enumerate(self.projects):
            largest = project.storage.model_copy(update={"energy_mwh": project.most_mwh})
            check_reachable(largest, self.foresight, hours, ("projects", index, "storage"))
            check_factor_name(("projects", index, "cost_factor"), project.cost_factor, self.factors)
            project.check_life(self.lifetime_years, ("projects", index))
        if self.factors or self.correlations:
            check_factors(self.factors, self.correlations)
            check_growth(self.factors, self.last_year, self.decision_years)
        self._check_reserves()
        self._check_method()
        check_simulation_size(self.paths, self._simulated_years * len(self.projects))
        if self.method == "lsm":
            check_lsm_size(self.paths, (self.decision_years + 1) * len(self.projects))
        return self

    def _check_reserves(self) -> None:
        if self.reserves and len(self.reserves) != len(self.price_years):
            raise refusal(
                ("reserves",),
                f"needs one list of products for each of the {len(self.price_years)} price_years, "
                f"not {len(self.reserves)}; an empty list stands for a year without reserves",
            )
        if any(self.reserves) and self.reserve_decline is None:
            raise refusal(
                ("reserve_decline",),
                "required with reserves, since these markets saturate: give the fraction by which "
                "their prices fall each year, such as 0.15, or 0 to keep them as they were",
            )
        if self.reserve_decline and not any(self.reserves):
            raise refusal(("reserve_decline",), "has no effect without reserves")
        for index, products in enumerate(self.reserves):
            for year in self._years[index]:
                check_reserves(year, products, ("reserves", index))

    def _check_method(self) -> None:
        if self.is_merchant and self.revenue == "simulate":
            raise refusal(("revenue",), 'must be "table" with reserves, ageing or augmentations')
        if self.method == "lsm" and (self.is_merchant or self.uncertain_factors):
            raise refusal(
                ("method",),
                'must be "optimal" with reserves, ageing, augmentations or a cost_factor that has '
                "a volatility; lsm regresses on revenue from spreads alone",
            )
