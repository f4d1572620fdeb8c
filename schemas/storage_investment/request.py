"""The request, and the checks that it can be valued."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from wattworth.schemas.common import Name, Whole, Work, refusal
from wattworth.schemas.money import Asset, Discounted, Finance, money_cautions
from wattworth.schemas.series import PriceSeries, TimeSeries
from wattworth.schemas.series.plausibility import (
    price_warnings,
)
from wattworth.schemas.storage import Foresight, Simultaneous, Storage, check_reachable
from wattworth.schemas.storage_investment.growth import SpreadGrowth
from wattworth.schemas.storage_investment.work import (
    check_lsm_size,
    check_simulation_size,
    estimate_work,
    table_points,
)


class Project(Asset):
    """One plant that could be built. Building it rules out the others.

    Its incentives count the kW of `discharge_mw`, and `last_year` is that of the decision.
    """

    name: Name
    """Your own name for it."""
    cost: Annotated[float, Field(ge=0, le=1e18)]
    """The investment, in real money, paid in the year of the decision."""
    fixed_cost_per_year: Annotated[float, Field(ge=0, le=1e18)] = 0.0
    """Operating costs that do not depend on use, in real money per year of operation."""
    storage: Storage
    """The plant. Every price year starts at its `initial_level`."""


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

    _years: list[list[TimeSeries]] = PrivateAttr()

    @property
    def whole_years(self) -> list[list[TimeSeries]]:
        """Return the whole years in each of `price_years`."""
        return self._years

    @property
    def last_year(self) -> int:
        """Return the last year, counted from 1, in which a plant could earn."""
        return self.decision_years + self.construction_years + self.lifetime_years

    def work(self) -> Work:
        """Estimate the time spent dispatching price years."""
        years = [year for series in self.whole_years for year in series]
        steps = sum(map(len, years)) / len(years) * len(self.projects)
        return estimate_work(
            self.foresight.seconds(steps, self.simultaneous),
            table_points(self.spread_growth, self.last_year) * len(years),
            self.paths * self._simulated_years,
            self.foresight,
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
            check_reachable(project.storage, self.foresight, hours, ("projects", index, "storage"))
        check_simulation_size(self.paths, self._simulated_years * len(self.projects))
        if self.method == "lsm":
            check_lsm_size(self.paths, (self.decision_years + 1) * len(self.projects))
        return self
