"""The terms on which an owner may buy in steps, whatever there is to buy."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Annotated, NamedTuple

from pydantic import Field

from wattworth.schemas.common import FieldPath, Whole, Work, refusal
from wattworth.schemas.factors import (
    Correlations,
    Factors,
    check_growth,
)
from wattworth.schemas.money import Asset, Discounted, Finance, Renewal, money_cautions
from wattworth.schemas.series.plausibility import (
    growth_warnings,
)
from wattworth.schemas.staged_investment.graph import Graph
from wattworth.schemas.staged_investment.parts import (
    InvestmentCredit,
)

MIN_PATHS = 1000
MAX_PATHS = 10_000_000
MAX_HOLDINGS = 6000


class Clocks(NamedTuple):
    """What equipment that may lapse adds to a valuation."""

    holdings: int
    """The most combinations of a state with the ages of its equipment, in any one year."""
    last_decision: int


class Staging(Discounted):
    """The years, the prices to come and the owner's money."""

    decision_years: Annotated[Whole, Field(ge=0, le=50)]
    """The last year in which to buy. Year 0 is today, so 0 means now or never."""
    horizon_years: Annotated[Whole, Field(ge=1, le=100)]
    """The last year whose cash flows count."""
    benefit_lag_years: Annotated[Whole, Field(ge=0, le=50)] = 1
    """Years from a purchase to its first earnings."""
    factors: Factors
    """The uncertain prices, by name."""
    correlations: Correlations = Field(default=[])
    """Correlations between pairs of factors. Pairs not listed are independent."""
    bundle_discount: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The share taken off the first payment when several components are bought together."""
    investment_credit: InvestmentCredit | None = None
    """A share of the price that purchases get back, perhaps only for some years."""
    finance: Finance = Finance()
    """The owner's tax and loan. By default there is neither."""
    paths: Annotated[Whole, Field(ge=MIN_PATHS, le=MAX_PATHS)] = 50_000
    """The number of price scenarios. Four times as many halve the standard error."""
    seed: Annotated[Whole, Field(ge=0, le=2**53 - 1)] = 0
    """Fixes the random numbers: the same request gives the same result."""

    def doubts_about(self, assets: Mapping[str, Asset]) -> Iterator[str]:
        """Check the drifts, and the tax on what is bought."""
        for name, factor in self.factors.items():
            growth, year = max((factor.log_growth(t), t) for t in range(self.horizon_years + 1))
            yield from growth_warnings(growth, year, f"The drift of factor {name}")
        yield from money_cautions(self.finance, assets)

    def may_lapse(self, renewal: Renewal, lifetime_years: int) -> bool:
        """Say whether equipment bought today could stop earning before the horizon."""
        return renewal != "always" and lifetime_years + self.benefit_lag_years <= self.horizon_years

    def staging_work(self, graph: Graph, clocks: Clocks) -> Work:
        """Count states × transitions × decision dates × paths; more factors make each dearer."""
        states, moves = len(graph.names) - 1, len(graph.transitions) * graph.max_steps
        seconds = 4e-9 * states * moves * self.paths
        if clocks.holdings > states:
            steps = clocks.holdings * (3 * clocks.last_decision + 3 + moves / states)
            seconds += 4e-9 * steps * (self.paths + states * (self.paths / 20 + 4000))
        seconds *= max(1, len(self.factors) / 3) ** 2
        return Work(seconds, ("paths",), "use fewer paths or fewer states")

    def clocks(
        self, states: Iterable[Collection[str]], lapsing: Mapping[str, tuple[Renewal, int]]
    ) -> Clocks:
        """Bound what must be told apart, given each state's components and those that may lapse."""
        ages = {name: min(self.decision_years + 1, life) for name, (_, life) in lapsing.items()}
        holdings = sum(math.prod(ages.get(name, -1) + 2 for name in own) for own in states)
        is_optional = any(renewal == "optional" for renewal, _ in lapsing.values())
        last = self.horizon_years - self.benefit_lag_years if is_optional else 0
        return Clocks(holdings, max(last, self.decision_years))

    def check_clocks(self, clocks: Clocks, path: FieldPath) -> None:
        """Refuse more ages than can be followed, or prices too wild by the last renewal."""
        if clocks.holdings > MAX_HOLDINGS:
            raise refusal(
                path,
                f"the states and the ages of what may lapse make {clocks.holdings:,} combinations, "
                f"and the limit is {MAX_HOLDINGS:,}; use fewer states or decision_years, or let "
                "fewer components lapse",
            )
        check_growth(self.factors, self.horizon_years, clocks.last_decision)
