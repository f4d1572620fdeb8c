"""What a result advises, in the order in which a person needs it."""

from typing import Literal

from wattworth.schemas.common import DecisionNow, Output
from wattworth.schemas.money import RateUsed


class NextBest(DecisionNow):
    """The best course today other than the one advised."""

    shortfall: float
    """The money by which it is worth less than the advice."""


class NextStep(Output):
    """What to wait for. The fields of the price are null if no one price settles it."""

    choice: str
    """What to buy."""
    year: int | None
    """When, in years from today. Null if it is whenever the price gets there."""
    factor: str | None = None
    """The price to watch, any others being at their medians."""
    direction: Literal["above", "below"] | None = None
    """The side of `level` on which to buy."""
    level: float | None = None
    """The price, as a multiple of today's."""
    probability: float
    """The share of scenarios that make their first purchase then."""
    likeliest_year: float | None
    """Years from today to the commonest first purchase; in continuous time, to the median one."""
    invest_probability: float
    """The share of scenarios that ever buy."""


class Advice(RateUsed):
    """The figures of a summary. A result stored by the first release has null for most."""

    decision_now: DecisionNow | None = None
    """What to do today."""
    choice_now: str | None = None
    """What to buy today; or, if the advice is not to, the best that could be bought today."""
    price_now: float | None = None
    """The price of `choice_now`, in money."""
    outlay_now: float | None = None
    """The owner's own money that `choice_now` takes today, after rebates, credit and any loan."""
    npv_now: float | None = None
    """Expected NPV of buying `choice_now` today and stopping there, in money."""
    gain_from_waiting: float | None = None
    """Money: the value less the better of `npv_now` and 0 if the advice is to wait; otherwise 0."""
    next_best: NextBest | None = None
    """The next best course, and how far it falls short."""
    next_step: NextStep | None = None
    """If the advice is to wait: for what, and with what odds."""
