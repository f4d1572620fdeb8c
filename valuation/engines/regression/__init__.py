"""Regression Monte Carlo for optimal switching: fit a policy, then bracket its value."""

from wattworth.valuation.engines.regression.bounds import Bracket, Outcomes, value_policy
from wattworth.valuation.engines.regression.policy import (
    STAY,
    Policy,
    SwitchingProblem,
    fit_policy,
)

__all__ = [
    "STAY",
    "Bracket",
    "Outcomes",
    "Policy",
    "SwitchingProblem",
    "fit_policy",
    "value_policy",
]
