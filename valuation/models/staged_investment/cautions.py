"""What to know before relying on a staged investment's answer."""

import math
from collections.abc import Iterator
from dataclasses import replace

from wattworth.valuation.engines.finance import PURPOSES
from wattworth.valuation.models.staged_investment.cash_flows import CashFlows
from wattworth.valuation.models.staged_investment.solution import Solution

_WIDE = 0.01  # As a share of the value.
_IMMATERIAL = 1e-4  # As a share of the money that a purchase involves.
_CLEARLY = 1.05


def cautions(flows: CashFlows, solution: Solution) -> Iterator[str]:
    """Warn of inputs that cannot be meant, of rules that decide the answer, and of its errors."""
    yield from flows.investment.terms.cautions()
    yield from _windfall(flows, solution)
    # Where nothing is ever bought, any year's purchase could overturn that; otherwise, today's.
    is_never = solution.value.mean == 0
    dates = range(flows.dates if is_never else 1)
    yield from _forced_renewals(flows, solution, dates)
    yield from _horizon(flows, solution, dates)
    yield from _errors(flows, solution)


def _windfall(flows: CashFlows, solution: Solution) -> Iterator[str]:
    rows = [PURPOSES.index(name) for name in ("purchases", "credit", "rebates", "depreciation")]
    for node, rigid in solution.rigid.items():
        if flows.owner.worth(rigid.cash[rows]) > _IMMATERIAL * flows.scale:
            yield (
                f"Credits, rebates and depreciation give back more than {flows.graph.names[node]} "
                "costs, so it would pay even if it earned nothing. Check that they all apply."
            )
            return


def _forced_renewals(flows: CashFlows, solution: Solution, dates: range) -> Iterator[str]:
    """Try letting each part lapse, and all of them."""
    investment, terms = flows.investment, flows.investment.terms
    forced = [
        name
        for name, part in investment.parts.items()
        if part.renewal == "always" and terms.may_lapse("never", part.life)
    ]
    found = []
    for names in dict.fromkeys([*((name,) for name in forced), *[tuple(forced)] * bool(forced)]):
        lapsing = {name: investment.parts[name]._replace(renewal="never") for name in names}
        other = CashFlows(replace(investment, parts={**investment.parts, **lapsing}), flows.process)
        try:
            found += [
                (npv, -len(names), node, date, names)
                for date in dates
                for node, npv in other.planned(date).items()
            ]
        except KeyError:  # No state says what would be left.
            continue
    if not found:
        return
    npv, _, node, date, names = max(found)
    margin = 2 if node == solution.first_node else _CLEARLY
    if npv > margin * solution.value.mean + _IMMATERIAL * flows.scale:
        yield (
            f"Forced renewals decide this answer: {_purchase(flows, node, date)} has an NPV of "
            f"{terms.money(npv)} if {' and '.join(names)} is not renewed. Unless renewing is a "
            'duty, set renewal to "optional".'
        )


def _horizon(flows: CashFlows, solution: Solution, dates: range) -> Iterator[str]:
    """Try letting the longest-lived part run to the end of its life, instead of refunding it."""
    investment, terms, value = flows.investment, flows.investment.terms, solution.value.mean
    least = _IMMATERIAL * flows.scale
    refund = solution.cash[PURPOSES.index("salvage")] @ flows.discounts
    if least < value < refund:
        yield (
            f"The answer rests on the refund for life unused at the horizon, worth "
            f"{terms.money(refund)} today; without it the plan loses money. Lengthen horizon_years "
            "to count what the equipment really earns."
        )
        return
    best = max(solution.rigid, key=lambda node: solution.rigid[node].npv)
    life, found = max(part.life for part in investment.parts.values()), []
    if value and terms.may_lapse("never", life):  # A whole first life is counted.
        return
    for date in dates:
        first = date + terms.benefit_lag_years
        end = first - 1 + life * max(math.ceil((terms.horizon_years + 1 - first) / life), 1)
        if (end := min(end, terms.horizon_years + 100)) > terms.horizon_years:
            longer = replace(investment, terms=terms.model_copy(update={"horizon_years": end}))
            try:
                npvs = CashFlows(longer).planned(date)
            except KeyError:
                continue
            # A longer horizon is worth more in any case; only another first choice matters.
            rival = npvs[best] if solution.rigid[best].npv > 0 else value
            found += [
                (npv, node, date, end)
                for node, npv in npvs.items()
                if npv > _CLEARLY * max(rival, 0) + least
            ]
    if found:
        npv, node, date, end = max(found)
        yield (
            f"The horizon decides this answer, because unused life is refunded at cost: run to "
            f"year {end}, {_purchase(flows, node, date)} has an NPV of {terms.money(npv)}. "
            "Lengthen horizon_years."
        )


def _purchase(flows: CashFlows, node: int, date: int) -> str:
    return f"buying {flows.graph.names[node]} " + (f"in year {date}" if date else "today")


def _errors(flows: CashFlows, solution: Solution) -> Iterator[str]:
    value, upper, money = solution.value, solution.upper_bound, flows.investment.terms.money
    tolerance = max(_WIDE * value.mean, _IMMATERIAL * flows.scale)
    if upper is None:
        yield (
            "Method clsm uses hindsight: it times each purchase on the payoff that the scenario "
            "turns out to have, and picks each scenario's best route afterwards. No owner could "
            "follow it. Decide with method optimal."
        )
    elif upper.mean - value.mean > tolerance:
        yield (
            f"The bracket is wide: this policy is worth {money(value.mean)}, and the best "
            f"one may be worth up to {money(upper.mean)}. The value is a safe figure, but "
            "the triggers are rough. Fewer factors or states narrow the bracket; more paths do not."
        )
    if value.error > tolerance:
        yield (
            f"The standard error, {money(value.error)}, is over {_WIDE:.0%} of the value. "
            "Four times the paths would halve it."
        )
