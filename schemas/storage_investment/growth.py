"""How price spreads grow: stated outright, or estimated from futures quotes."""

from collections import defaultdict
from datetime import date
from statistics import fmean, stdev
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from wattworth.schemas.common import Input, Whole, refusal

Uncertainty = Literal["yearly", "persistent", "brownian"]
MIN_GROWTH, MAX_GROWTH, MAX_VOLATILITY = -0.5, 1.0, 1.0


def _day(value: object) -> date:
    try:
        return value if isinstance(value, date) else date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("write an ISO 8601 date, such as 2010-06-30") from None


class FuturesQuote(Input):
    """One day's prices for one year's base-load and peak-load contracts."""

    trade_date: Annotated[date, BeforeValidator(_day)]
    """The day of the quote."""
    delivery_year: Annotated[Whole, Field(ge=1900, le=2200)]
    """The calendar year of delivery."""
    base: Annotated[float, Field(ge=-1e9, le=1e9)]
    """The base-load price, in money per MWh."""
    peak: Annotated[float, Field(ge=-1e9, le=1e9)]
    """The peak-load price, in money per MWh."""


class SpreadGrowth(Input):
    """In year y, prices are stretched about their monthly mean by β.

    β = max(0, 1 + w·g) / (1 + inflation)^y, where w is the month's weight and g the growth so far.
    """

    mean: Annotated[float, Field(ge=MIN_GROWTH, le=MAX_GROWTH)] | None = None
    """b: nominal growth each year, as a fraction of the historical spread. Or give `futures`."""
    volatility: Annotated[float, Field(ge=0, le=MAX_VOLATILITY)] | None = None
    """σ: the standard deviation of a year's growth, as a fraction of the historical spread.
    By default it is estimated from `futures`, or is 0 without them."""
    uncertainty: Uncertainty = "yearly"
    """`yearly`: g = y·(b + σ·ε), with a new normal ε each year, so waiting teaches nothing.
    `persistent`: the same with one ε for all years, known from year 1 on.
    `brownian`: g = b·y + σ·W(y), with the Brownian motion W known up to the present."""
    inflation: Annotated[float, Field(ge=-0.05, le=0.5)] = 0.0
    """A fraction per year, compounded. It turns the nominal growth into real growth."""
    monthly_weights: (
        Annotated[list[Annotated[float, Field(ge=0, le=12)]], Field(min_length=12, max_length=12)]
        | None
    ) = None
    """w: each month's multiple of the growth, January first, with a mean of 1. Flat by default."""
    futures: Annotated[list[FuturesQuote], Field(min_length=2, max_length=50_000)] | None = None
    """Quotes from which to estimate b and σ. Each day needs two or more delivery years."""

    _parameters: tuple[float, float] = PrivateAttr()

    @property
    def parameters(self) -> tuple[float, float]:
        """Return b and σ, as stated or as estimated."""
        return self._parameters

    @property
    def weights(self) -> list[float]:
        """Return the twelve weights, with a mean of exactly 1."""
        weights = self.monthly_weights or [1.0] * 12
        return [weight / fmean(weights) for weight in weights]

    @property
    def seasonal(self) -> bool:
        """Say whether β differs between the months of a year."""
        return len(set(self.weights)) > 1

    def rises(self) -> dict[int, list[float]]:
        """Return what `futures` say of growth: by years ahead, a fraction for each trade date."""
        return _rises(self.futures) if self.futures else {}

    @field_validator("monthly_weights")
    @classmethod
    def _averages_one(cls, weights: list[float] | None) -> list[float] | None:
        if weights is not None and abs(fmean(weights) - 1) > 0.01:
            raise ValueError(f"must have a mean of 1, to within 0.01, not {fmean(weights):.3f}")
        return weights

    @model_validator(mode="after")
    def _settle(self) -> Self:
        if self.futures is None:
            if self.mean is None:
                raise refusal(("mean",), "give the yearly growth, or `futures` to estimate it from")
            self._parameters = self.mean, self.volatility or 0.0
            return self
        if self.mean is not None:
            raise refusal(("mean",), "give either `mean` or `futures`, not both")

        rises = _rises(self.futures)
        mean = _slope([(ahead, fmean(values)) for ahead, values in rises.items()])
        volatility = self.volatility
        if volatility is None:
            power = 0.5 if self.uncertainty == "brownian" else 1.0
            scatter = [(y**power, stdev(values)) for y, values in rises.items() if len(values) > 1]
            if not scatter:
                raise refusal(
                    ("futures",),
                    "estimating the volatility needs the same contracts on two or more days; "
                    "add quotes, or give `volatility`",
                )
            volatility = _slope(scatter)
        if not MIN_GROWTH <= mean <= MAX_GROWTH or volatility > MAX_VOLATILITY:
            raise refusal(
                ("futures",),
                f"the quotes give a growth of {mean:.3g} and a volatility of {volatility:.3g}; "
                f"the limits are {MIN_GROWTH:g} to {MAX_GROWTH:g}, and {MAX_VOLATILITY:g}",
            )
        self._parameters = mean, volatility
        return self


def _rises(quotes: list[FuturesQuote]) -> dict[int, list[float]]:
    """Return, by years ahead, each day's rise of the spread over its nearest contract's.

    Peak less off-peak is a fixed multiple of peak less base, so the ratio needs no peak hours.
    """
    days: dict[date, dict[int, int]] = defaultdict(dict)
    for index, quote in enumerate(quotes):
        if days[quote.trade_date].setdefault(quote.delivery_year, index) != index:
            raise refusal(("futures", index), "repeats an earlier trade date and delivery year")
    rises: dict[int, list[float]] = defaultdict(list)
    for contracts in days.values():
        nearest, *later = (quotes[contracts[year]] for year in sorted(contracts))
        spread = nearest.peak - nearest.base
        if later and spread < 1e-6:
            raise refusal(
                ("futures", contracts[nearest.delivery_year], "peak"),
                "must be above `base` in a day's nearest contract, from which growth is measured",
            )
        for quote in later:
            ahead = quote.delivery_year - nearest.delivery_year
            rises[ahead].append((quote.peak - quote.base) / spread - 1)
    if not rises:
        raise refusal(("futures",), "no trade date has quotes for two delivery years")
    return rises


def _slope(points: list[tuple[float, float]]) -> float:
    """Fit a line through the origin by least squares."""
    return sum(x * y for x, y in points) / sum(x * x for x, _ in points)
