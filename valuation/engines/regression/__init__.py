"""Regression Monte Carlo for optimal switching: fit a policy, then bracket its value."""

from wattworth.valuation.engines.regression.bounds import Bracket, Outcomes, value_policy
from wattworth.valuation.engines.regression.frame import Frame
from wattworth.valuation.engines.regression.policy import (
    STAY,
    Layer,
    Policy,
    SwitchingProblem,
    fit_policy,
)

__all__ = [
    "STAY",
    "Bracket",
    "Frame",
    "Layer",
    "Outcomes",
    "Policy",
    "SwitchingProblem",
    "fit_policy",
    "value_policy",
]
