"""A solved strategy, read at today's gas price."""

import math
from typing import Any

from wattworth.schemas.chp_investment import GasPrice, WaitingBand
from wattworth.schemas.common import DecisionNow
from wattworth.valuation.engines.cogeneration import MIN_VOLATILITY, Strategy
from wattworth.valuation.engines.passage import Passage, first_passage


def named(peak: bool, exchanger: bool) -> str:
    """Name the base unit and the upgrades that come with it."""
    return "base" + "+peak" * peak + "+hx" * exchanger


def wait_of(strategy: Strategy, gas: GasPrice) -> tuple[float, float, Passage]:
    """Return the prices below and above today's that end a wait, and the odds of each."""
    price, band = gas.price_per_kwh, strategy.waiting_band
    if strategy.entry_price is None:
        return 0.0, math.inf, Passage(0.0, 0.0, None)
    low, high = band if band and band[0] < price < band[1] else (strategy.entry_price, math.inf)
    return low, high, first_passage(price, low, high, gas.drift, gas.volatility)


def policy(strategy: Strategy, gas: GasPrice) -> dict[str, Any]:
    """Return the fields of `ChpPolicy`. Waiting for a price that cannot come is `never`."""
    price, entry, band = gas.price_per_kwh, strategy.entry_price, strategy.waiting_band
    peak, exchanger, packages = strategy.peak_price, strategy.exchanger_price, strategy.packages()
    if strategy.buys_at(price):
        decision = DecisionNow(action="invest", choice=named(*strategy.upgrades_at(price)))
        odds, bought_at = 1.0, price
    else:
        low, high, passage = wait_of(strategy, gas)
        odds, bought_at = passage.falls + passage.rises, high if passage.rises else low
        decision = DecisionNow(action="wait" if odds else "never", choice=None)
    with_peak, with_exchanger = strategy.upgrades_at(bought_at)
    wanders = gas.volatility > MIN_VOLATILITY
    steps = {
        "base": (entry, True),
        "peak": (peak, wanders or with_peak or gas.drift < 0),
        "hx": (exchanger, wanders or with_exchanger or gas.drift > 0),
    }
    break_even = max(package.fixed / package.gas for package in packages)
    return {
        "value": strategy.value(price) if odds else 0.0,
        "decision_now": decision,
        "invest_probability": odds,
        "out_of_reach": [
            unit for unit, (at, comes) in steps.items() if at is not None and not (odds and comes)
        ],
        "entry_price": entry,
        "bought_at_entry": None if entry is None else named(*strategy.upgrades_at(entry)),
        "peak_price": peak,
        "heat_exchanger_price": exchanger,
        "waiting_band": band and WaitingBand(low=band[0], high=band[1]),
        "npv_now": max(package.npv(price) for package in packages),
        "now_or_never_price": break_even if break_even > 0 else None,
    }
