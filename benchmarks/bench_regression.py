"""Longstaff and Schwartz's American put, against QuantLib's least-squares Monte Carlo."""

import math

import numpy as np
import QuantLib as ql

from benchmarks.harness import Figure, in_turns
from wattworth.valuation.engines.exponential import exp
from wattworth.valuation.engines.processes import log_prices
from wattworth.valuation.engines.regression import SwitchingProblem, fit_policy, value_policy

SPOT, STRIKE, RATE, VOLATILITY, STEPS = 36.0, 40.0, 0.06, 0.2, 50
PATHS, REFERENCE = 100_000, 4.478


def our_put():
    process = log_prices(np.full((STEPS, 1), RATE / STEPS), VOLATILITY, step_years=1 / STEPS)

    def payoffs(date, states):
        discount = math.exp(-RATE * date / STEPS)
        payoff = exp(states)
        payoff *= -SPOT * discount
        payoff += STRIKE * discount
        return payoff

    problem = SwitchingProblem(process, STEPS + 1, 1, np.array([[0, 1, 0]]), payoffs)
    return value_policy(fit_policy(problem), PATHS, seed=1)


def quantlib_put():
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), VOLATILITY, days)
        ),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, STRIKE), ql.AmericanExercise(today, today + 365)
    )
    option.setPricingEngine(
        ql.MCAmericanEngine(
            process,
            "pseudorandom",
            timeSteps=STEPS,
            requiredSamples=PATHS,
            seed=1,
        )
    )
    return option.NPV(), option.errorEstimate()


def measure():
    ours, theirs = in_turns(our_put, quantlib_put, rounds=9)
    bracket, (price, error) = our_put(), quantlib_put()
    yield Figure(
        "American put, speed against QuantLib's MCAmericanEngine",
        theirs / ours,
        "times",
        at_least=20,
        detail=f"{ours:.3f} s with the upper bound, against {theirs:.2f} s; {PATHS:,} paths, "
        f"{STEPS} dates, each engine's default fit",
    )
    yield Figure(
        f"American put, distance from {REFERENCE}",
        abs(bracket.value[0] - REFERENCE),
        "",
        at_most=0.015,
        detail=f"{bracket.value[0]:.4f} ± {bracket.standard_error[0]:.4f}, at most "
        f"{bracket.upper_bound[0]:.4f}; QuantLib {price:.4f} ± {error:.4f}",
    )
