"""What the ranking means today, and which inputs it ignores or doubts."""

from typing import Any

import numpy as np

from wattworth.schemas.advice import Advice, NextBest
from wattworth.schemas.common import DecisionNow
from wattworth.schemas.hybrid_sizing import HybridSizingRequest
from wattworth.schemas.hybrid_sizing.parts import PAPER_CURVE, PvArray, TaxCredit
from wattworth.schemas.hybrid_sizing.request import NO_STORAGE
from wattworth.schemas.hybrid_sizing.result import Candidate
from wattworth.schemas.series.plausibility import daylight_warnings, wear_warnings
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


def ignored_inputs(request: HybridSizingRequest) -> list[str]:
    """Name each input that is off its default, yet changes no profit."""
    credit, usual, coupling = request.tax_credit, TaxCredit(), request.coupling
    unpaid = not request.capacity_payment_per_kw_year
    own = [e.name for e in request.technologies if not isinstance(e, str) and e.cost_per_kw]
    doubts = {
        f"The cost_per_kw of {', '.join(own)} is not charged: under tight coupling the inverter's "
        'cost stands for it. To charge both, set inverter_sizing to "separate".': (
            own and coupling == "tight" and request.inverter_sizing != "separate"
        ),
        'tax_credit has no effect under flexible coupling; "standalone" charges as freely and '
        "gets the credit.": coupling == "flexible" and credit.rate not in (0, usual.rate),
        "tax_credit.min_solar_share has no effect unless coupling is prorated.": (
            coupling != "prorated" and credit.min_solar_share != usual.min_solar_share
        ),
        "capacity_value_curve earns nothing without capacity_payment_per_kw_year.": (
            unpaid and request.capacity_value_curve != PAPER_CURVE
        ),
        "pv.capacity_credit earns nothing without capacity_payment_per_kw_year.": unpaid
        and request.pv.capacity_credit not in (0, PvArray.model_fields["capacity_credit"].default),
        "solar_share_points has no effect unless method is milp and coupling is prorated.": (
            (request.method, coupling) != ("milp", "prorated")
            and request.solar_share_points
            != HybridSizingRequest.model_fields["solar_share_points"].default
        ),
    }
    return [words for words, applies in doubts.items() if applies]


def night_warnings(request: HybridSizingRequest) -> list[str]:
    """Warn of sun at night, on the clock of the prices if they state one."""
    prices, output = request.prices.data, request.pv.output.data
    clock = output.timezone if prices.timezone == "UTC" else prices.timezone
    return daylight_warnings(output, clock, "pv.output") if output.hours >= 24 else []


def cycle_warnings(
    request: HybridSizingRequest, best: Candidate, system: System, design: Design
) -> list[str]:
    """Warn if the best battery would not last its life. Energy passing through is no cycle."""
    if best.energy_kwh <= 1e-6 * system.power_unit:
        return []
    drawn = float(np.maximum(-np.diff(design.flows.level_kwh), 0).sum())
    cycles = drawn / best.energy_kwh / system.years
    return wear_warnings(cycles, _life(request, best), f"The {best.technology} battery")
