"""What the ranking means today, and whether the battery would last."""

from typing import Any

import numpy as np

from wattworth.schemas.advice import Advice, NextBest
from wattworth.schemas.common import DecisionNow
from wattworth.schemas.hybrid_sizing import HybridSizingRequest
from wattworth.schemas.hybrid_sizing.request import NO_STORAGE
from wattworth.schemas.hybrid_sizing.result import Candidate
from wattworth.schemas.series.plausibility import wear_warnings
from wattworth.valuation.engines.finance import annuity_factor
from wattworth.valuation.engines.hybrid import Design, System
from wattworth.valuation.models.advice import cost_in_words


def _life(request: HybridSizingRequest, candidate: Candidate) -> float:
    lives = {battery.name: battery.lifetime_years for battery in request.batteries}
    return lives.get(candidate.technology, request.inverter.lifetime_years)


def _price(request: HybridSizingRequest, best: Candidate, system: System) -> float:
    """Turn the yearly cost of each part back into its price."""
    inverter, power, energy = system.unit_costs
    battery = power * best.power_kw + energy * best.energy_kwh
    return (
        request.pv.nameplate_kw * request.pv.cost_per_kw
        + (request.inverter.cost_per_kw * best.inverter_kw if inverter else 0.0)
        + battery / annuity_factor(request.yearly_rate, _life(request, best))
    )


def advice(request: HybridSizingRequest, every: list[Candidate], system: System) -> dict[str, Any]:
    """Return the fields of `Advice`, and the summary. `system` is the best candidate's."""
    best, *others = sorted(every, key=lambda each: each.rank)

    def course(candidate: Candidate) -> DecisionNow:
        if candidate.energy_kwh > 1e-6 * system.power_unit:
            return DecisionNow(action="invest", choice=candidate.technology)
        return DecisionNow(action="never", choice=None)

    decision, price = course(best), _price(request, best, system)
    rivals = [
        NextBest(**dict(course(each)), shortfall=max(best.annual_profit - each.annual_profit, 0))
        for each in others
        if course(each) != decision
    ]
    found = Advice(
        **request.rate_used(),
        decision_now=decision,
        choice_now=decision.choice or NO_STORAGE,
        price_now=price,
        outlay_now=price * (1 - best.tax_credit_rate),
        gain_from_waiting=0.0,
        next_best=rivals[0] if rivals else None,
    )
    return dict(found) | {"summary": _summary(request, best, found)}


def _size(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _summary(request: HybridSizingRequest, best: Candidate, found: Advice) -> str:
    money, inverter = request.money, f"a {_size(best.inverter_kw)} kW inverter"
    gains = []
    if found.choice_now != NO_STORAGE:
        battery = f"{_size(best.power_kw)} kW, {_size(best.energy_kwh)} kWh {best.technology}"
        action = f"Build a {battery} battery behind {inverter}"
        gains.append(f"{money(best.gain_over_solar_alone)} better than without storage")
    else:
        action = f"No battery was found to pay: fit the array with {inverter} alone"
        if best.technology != NO_STORAGE:
            action += f", at {best.technology}'s cost per kW"
    if (other := found.next_best) and other.choice:
        gains.insert(0, f"{money(other.shortfall)} better than with {other.choice}")
    outcome = f"{'makes' if best.annual_profit >= 0 else 'loses'} {money(abs(best.annual_profit))}"
    return (
        f"{action}. With the array that costs {cost_in_words(request, found)}. After capital costs "
        f"the system {outcome} a year{', ' * bool(gains)}{' and '.join(gains)}."
        + " Go ahead only if the array is built in any case."
        * (best.annual_profit < 0)
    )


def cycle_warnings(
    request: HybridSizingRequest, best: Candidate, system: System, design: Design
) -> list[str]:
    """Warn if the best battery would not last its life. Energy passing through is no cycle."""
    if best.energy_kwh <= 1e-6 * system.power_unit:
        return []
    drawn = float(np.maximum(-np.diff(design.flows.level_kwh), 0).sum())
    cycles = drawn / best.energy_kwh / system.years
    return wear_warnings(cycles, _life(request, best), f"The {best.technology} battery")
