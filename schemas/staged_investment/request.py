"""The request, and every check that can be made before it is queued."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattworth.schemas.common import Name, Work, refusal
from wattworth.schemas.factors import (
    check_factor_name,
    check_factors,
    check_growth,
)
from wattworth.schemas.money import Renewal
from wattworth.schemas.series.plausibility import (
    flat_price_warnings,
)
from wattworth.schemas.staged_investment.graph import START, Graph
from wattworth.schemas.staged_investment.parts import (
    MAX_COMPONENTS,
    Bill,
    Component,
    State,
)
from wattworth.schemas.staged_investment.terms import Clocks, Staging

MAX_STATES = 64
MAX_CLSM_ROUTES = 1000
MAX_CLSM_BYTES = 10**9


class StagedInvestmentRequest(Staging):
    """An owner who starts with nothing and may move up to another state once a year."""

    bill: Bill | None = None
    """The bill that `bill_saving` is a share of. Not needed with `annual_cash_flows` alone."""
    components: Annotated[dict[Name, Component], Field(min_length=1, max_length=MAX_COMPONENTS)]
    """The equipment on offer, by name."""
    states: Annotated[list[State], Field(min_length=1, max_length=MAX_STATES)]
    """The sets of equipment to consider."""
    method: Literal["optimal", "clsm"] = "optimal"
    """`optimal` decides on what is known each year. `clsm` is Hassi's (2019), with hindsight."""

    def graph(self) -> Graph:
        """Work out which moves between states are possible."""
        return Graph.build(self.components, self.states, self.decision_years + 1)

    def work(self) -> Work:
        """Estimate the valuation's time."""
        return self.staging_work(self.graph(), self._clocks())

    def doubts(self) -> Iterator[str]:
        """Check the bill's price too."""
        if self.bill:
            yield from flat_price_warnings(self.bill.price_per_kwh, "bill.price_per_kwh")
        yield from self.doubts_about(self.components)

    def _lapsing(self) -> dict[str, tuple[Renewal, int]]:
        every = {name: (p.renewal, p.lifetime_years) for name, p in self.components.items()}
        return {name: terms for name, terms in every.items() if self.may_lapse(*terms)}

    def _clocks(self) -> Clocks:
        return self.clocks((state.levels for state in self.states), self._lapsing())

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.horizon_years < self.decision_years:
            raise refusal(
                ("horizon_years",), f"must be at least decision_years ({self.decision_years})"
            )
        if self.benefit_lag_years > self.horizon_years:
            raise refusal(
                ("benefit_lag_years",),
                f"nothing would earn before horizon_years ({self.horizon_years})",
            )
        self._check_factors()
        self._check_states()
        self._check_components()
        self._check_lapses()
        graph = self.graph()
        self._check_reach(graph)
        if self.method == "clsm":
            self._check_clsm_size(graph)
        return self

    def _check_factors(self) -> None:
        check_factors(self.factors, self.correlations)
        simulated = self.horizon_years if self.method == "clsm" else self.decision_years
        check_growth(self.factors, self.horizon_years, simulated)
        if self.bill:
            check_factor_name(("bill", "factor"), self.bill.factor, self.factors)
        for name, component in self.components.items():
            path = ("components", name, "cost_factor")
            check_factor_name(path, component.cost_factor, self.factors)
        for index, state in enumerate(self.states):
            for name in state.annual_cash_flows:
                check_factor_name(("states", index, "annual_cash_flows", name), name, self.factors)
            for part, flows in state.component_cash_flows.items():
                where = ("states", index, "component_cash_flows", part)
                if part not in state.levels:
                    raise refusal(where, f"this state owns no {part!r}")
                for name in flows:
                    check_factor_name((*where, name), name, self.factors)

    def _check_components(self) -> None:
        credit = self.investment_credit
        for index, name in enumerate((credit and credit.components) or ()):
            if name not in self.components:
                raise refusal(
                    ("investment_credit", "components", index), f"unknown component {name!r}"
                )
        for name, part in self.components.items():
            if part.fade_per_year and not any(name in s.component_cash_flows for s in self.states):
                path = "components", name, "fade_per_year"
                raise refusal(path, "nothing would fade: give the states component_cash_flows")

    def _check_lapses(self) -> None:
        listed = [{}, *(state.levels for state in self.states)]
        for name in self._lapsing():
            path = "components", name, "renewal"
            if self.method == "clsm":
                raise refusal(path, "method clsm always renews; use method optimal")
            for state in self.states:
                rest = {part: level for part, level in state.levels.items() if part != name}
                if rest not in listed:
                    raise refusal(
                        path,
                        f"if {name!r} lapses, {state.name!r} is left with {rest}, and no state "
                        "says what that earns; list one",
                    )
            self.check_clocks(self._clocks(), path)

    def _check_states(self) -> None:
        offered = {name: {cost.to for cost in part.costs} for name, part in self.components.items()}
        for index, state in enumerate(self.states):
            for name, level in state.levels.items():
                path = ("states", index, "levels", name)
                if name not in offered:
                    raise refusal(path, f"unknown component {name!r}")
                if level not in offered[name]:
                    raise refusal(path, f"unknown level {level!r}: no cost of {name!r} leads to it")
            for earlier in self.states[:index]:
                if earlier.name == state.name:
                    raise refusal(("states", index, "name"), f"{state.name!r} is used twice")
                if earlier.levels == state.levels:
                    raise refusal(("states", index, "levels"), f"the same as {earlier.name!r}")
            if state.bill_saving and self.bill is None:
                raise refusal(("bill",), f"required, because {state.name!r} has a bill_saving")

    def _check_reach(self, graph: Graph) -> None:
        for index, state in enumerate(self.states):
            if START not in graph.below(index + 1):
                raise refusal(
                    ("states", index),
                    f"{state.name!r} is unreachable: no chain of listed costs leads to it "
                    "through the listed states",
                )

    def _check_clsm_size(self, graph: Graph) -> None:
        routes = graph.route_count()
        if routes > MAX_CLSM_ROUTES:
            raise refusal(
                ("method",),
                f"these states form {routes:,} routes, and clsm is limited to "
                f"{MAX_CLSM_ROUTES:,}; method optimal has no such limit",
            )
        # Bytes per path: its prices; by date, every transition's payoff and a value and a date for
        # each step of a route; and its best NPV so far, overall and for each state's two options.
        prices = 8 * len(self.factors) * (self.horizon_years + 1)
        tables = (8 * len(graph.transitions) + 10 * len(graph.names)) * graph.max_steps
        per_path = prices + tables + 16 * len(self.states) + 64
        if per_path * self.paths > MAX_CLSM_BYTES:
            raise refusal(
                ("paths",),
                f"clsm holds every path in memory and is limited to {MAX_CLSM_BYTES / 1e9:g} GB; "
                f"use at most {MAX_CLSM_BYTES // per_path:,} paths, or method optimal",
            )
