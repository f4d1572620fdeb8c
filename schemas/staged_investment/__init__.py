"""Kind `staged-investment`: build now, wait, or build in steps?"""

from wattworth.schemas.staged_investment.graph import START, Graph, Purchase, Transition
from wattworth.schemas.staged_investment.household import example
from wattworth.schemas.staged_investment.parts import Bill, Component, Cost, InvestmentCredit, State
from wattworth.schemas.staged_investment.request import StagedInvestmentRequest
from wattworth.schemas.staged_investment.result import (
    FactorQuantiles,
    NpvBin,
    PossibleRoute,
    RenewalResult,
    RouteResult,
    StagedInvestmentResult,
    StateResult,
    TransitionResult,
    Trigger,
    YearResult,
)

__all__ = [
    "START",
    "Bill",
    "Component",
    "Cost",
    "FactorQuantiles",
    "Graph",
    "InvestmentCredit",
    "NpvBin",
    "PossibleRoute",
    "Purchase",
    "RenewalResult",
    "RouteResult",
    "StagedInvestmentRequest",
    "StagedInvestmentResult",
    "State",
    "StateResult",
    "Transition",
    "TransitionResult",
    "Trigger",
    "YearResult",
    "example",
]
