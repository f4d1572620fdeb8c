"""What the best policy means today: its figures, its words and its warnings."""

from itertools import product
from typing import Any

import numpy as np

from wattworth.schemas.advice import NextBest, NextStep
from wattworth.schemas.chp_investment import ChpInvestmentRequest, ChpInvestmentResult, ChpPolicy
from wattworth.schemas.series.plausibility import (
    PERPETUAL_YEARS,
)
from wattworth.valuation.engines.cogeneration import MIN_VOLATILITY, Site, Strategy
from wattworth.valuation.models.advice import cost_in_words, share, waiting_terms
from wattworth.valuation.models.chp_investment.policies import named, wait_of

_UNIT_WORDS = {"base": "the base unit", "peak": "the peak unit", "hx": "the heat exchanger"}
_UPGRADES = list(product((False, True), repeat=2))
"""Whether the peak unit and the exchanger are bought, in the order of `Strategy.packages`."""


def advice(
    request: ChpInvestmentRequest, site: Site, strategy: Strategy, best: ChpPolicy
) -> dict[str, Any]:
    """Return the fields of `Advice` that a policy lacks, and `wait_for_price`."""
    price, decision = request.gas.price_per_kwh, best.decision_now
    npvs = [package.npv(price) for package in strategy.packages()]
    upgrades = strategy.upgrades_at(price) if decision.choice else _UPGRADES[npvs.index(max(npvs))]
    extras = request.peak_unit.cost * upgrades[0] + request.heat_exchanger.cost * upgrades[1]
    cost, choice = request.base_unit.cost + extras, named(*upgrades)
    fields = request.rate_used() | waiting_terms(decision, choice, best.npv_now, best.value)
    fields |= {"choice_now": choice, "price_now": cost, "outlay_now": cost}
    if decision.action == "invest":
        fields["next_best"] = _instead_of_buying(site, strategy, price)
    elif decision.action == "wait":
        low, high, passage = wait_of(strategy, request.gas)
        rises = passage.rises > passage.falls
        fields["wait_for_price"] = level = high if rises else low
        fields["next_step"] = NextStep(
            choice=named(*strategy.upgrades_at(level)),
            year=None,
            factor="gas",
            direction="above" if rises else "below",
            level=level / price,
            probability=max(passage.falls, passage.rises),
            likeliest_year=passage.median_years,
            invest_probability=best.invest_probability,
        )
    return fields


def _instead_of_buying(site: Site, strategy: Strategy, price: float) -> NextBest:
    """Weigh a year's wait, since an instant's costs nothing, against buying more units today."""
    shocks = np.linspace(-8, 8, 801)
    weights = np.exp(-(shocks**2) / 2)
    later = price * np.exp(site.drift - site.volatility**2 / 2 + site.volatility * shocks)
    mean = np.average([strategy.value(each) for each in later.tolist()], weights=weights)
    values: dict[str | None, float] = {None: float(np.exp(-site.discount_rate) * mean)}
    bought = strategy.upgrades_at(price)
    for peak, exchanger in _UPGRADES:
        if (peak, exchanger) != bought and peak >= bought[0] and exchanger >= bought[1]:
            more = Strategy(
                site, "bundled" if peak else "option", "bundled" if exchanger else "option"
            )
            values[named(peak, exchanger)] = more.payoff(price)
    choice = max(values, key=values.__getitem__)
    shortfall = max(strategy.value(price) - values[choice], 0.0)
    return NextBest(action="invest" if choice else "wait", choice=choice, shortfall=shortfall)


def _in_words(units: str | None) -> str:
    *others, last = (_UNIT_WORDS[name] for name in (units or "base").split("+"))
    return f"{', '.join(others)} and {last}" if others else last


def summary(request: ChpInvestmentRequest, result: ChpInvestmentResult) -> str:
    """Say what to do today, its cost, its gain, and what to wait for."""
    money, other, step = request.money, result.next_best, result.next_step
    purchase = f"{_in_words(result.choice_now)}, for {cost_in_words(request, result)}"
    if result.decision_now.action == "invest" and other:
        course = f"buying {_in_words(other.choice)}" if other.choice else "waiting a year"
        return (
            f"Invest now: buy {purchase}. The plan is worth {money(result.value)}, which is "
            f"{money(other.shortfall)} more than {course}."
        )
    today = f"Buying today ({purchase}) has an NPV of {money(result.npv_now)}"
    if result.entry_price is None:
        return f"Do not invest: the equipment would not pay even if gas were free. {today}."
    if step is None:
        return (
            f"Do not invest: gas would have to fall to {result.entry_price:.4g} per kWh, which at "
            f"this drift and volatility it never does. {today}."
        )
    gain = f"keeping the choice open is worth {money(result.value)}"
    if result.npv_now > 0:
        added = money(result.gain_from_waiting or 0)
        gain = f"waiting adds {added}, for {money(result.value)} in all"
    opening, years = "Wait.", step.likeliest_year or 0
    if step.invest_probability < 0.5:
        opening = "Wait, but this is unlikely ever to pay."
    elif years > PERPETUAL_YEARS:
        opening = "Wait, but this is unlikely to pay for decades."
    return f"{opening} {today}; {gain}. {_what_to_await(request, result, step)}"


def _what_to_await(
    request: ChpInvestmentRequest, result: ChpInvestmentResult, step: NextStep
) -> str:
    verb, band = "rises" if step.direction == "above" else "falls", result.waiting_band
    words = f"Buy {_in_words(step.choice)} once gas {verb} to {result.wait_for_price:.4g} per kWh"
    years = f"{step.likeliest_year:,.1f} years"
    if request.gas.volatility <= MIN_VOLATILITY:
        return f"{words}, which it does in {years}."
    if band and band.low < result.gas_price < band.high:
        otherwise = f"falls to {band.low:.4g}" if verb == "rises" else f"rises to {band.high:.4g}"
        words += f" ({share(step.probability)} of scenarios), or enter if it first {otherwise}"
    if step.invest_probability == 1:
        return f"{words}. Every scenario buys in the end, half of them within {years}."
    odds = share(step.invest_probability) if step.invest_probability >= 1e-4 else "under 0.01%"
    return f"{words}. In the end {odds} of scenarios buy, half of those within {years}."


def warnings(request: ChpInvestmentRequest, best: ChpPolicy) -> list[str]:
    """Warn of inputs that cannot be meant, and of a waiting band."""
    found = request.cautions()
    if best.out_of_reach and best.decision_now.action != "never":
        found.append(
            f"With no volatility, gas never reaches the price at which to add "
            f"{_in_words('+'.join(best.out_of_reach))}, so the plan does without."
        )
    if band := best.waiting_band:
        found.append(
            f"Although they are below the entry price, wait at gas prices from {band.low:.4g} to "
            f"{band.high:.4g} per kWh, where it is not yet clear if the heat exchanger will pay."
        )
    return found
