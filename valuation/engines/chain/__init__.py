"""Linear programmes over the steps of one store, solved in time proportional to their length."""

from wattworth.valuation.engines.chain.interior import Solution, solve
from wattworth.valuation.engines.chain.model import Chain, Run
from wattworth.valuation.engines.chain.terms import Terms

__all__ = ["Chain", "Run", "Solution", "Terms", "solve"]
