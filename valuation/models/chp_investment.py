"""Kind `chp-investment`, after Siddiqui and Maribu (2008)."""

from typing import Any

from wattworth.schemas.chp_investment import (
    ChpInvestmentRequest,
    ChpInvestmentResult,
    ChpStrategy,
    ValuePoint,
    WaitingBand,
)
from wattworth.schemas.common import DecisionNow
from wattworth.valuation.engines.cogeneration import Mode, Purchase, Site, Strategy
from wattworth.valuation.engines.progress import Progress, ignore_progress

_HOURS = 8760
_CURVE_POINTS = 60

# Name, and how the peak unit and the heat exchanger may be bought.
_STRATEGIES: dict[str, tuple[Mode, Mode]] = {
    "all at once": ("bundled", "bundled"),
    "peak unit later": ("option", "bundled"),
    "heat exchanger later": ("bundled", "option"),
    "either upgrade later": ("option", "option"),
}
_SMALLER_SYSTEMS: dict[str, tuple[Mode, Mode]] = {
    "capacity only, direct": ("bundled", "absent"),
    "capacity only, sequential": ("option", "absent"),
    "heat exchanger only, direct": ("absent", "bundled"),
    "heat exchanger only, sequential": ("absent", "option"),
    "base unit alone": ("absent", "absent"),
}
_UNIT_WORDS = {"base": "the base unit", "peak": "the peak unit", "hx": "the heat exchanger"}


def evaluate(
    request: ChpInvestmentRequest, progress: Progress = ignore_progress
) -> ChpInvestmentResult:
    """Solve the unrestricted problem and each of the paper's restrictions of it."""
    site, price = site_of(request), request.gas.price_per_kwh
    named = _STRATEGIES | _SMALLER_SYSTEMS
    solved = {modes: Strategy(site, *modes) for modes in named.values()}
    rows = []
    for number, (name, modes) in enumerate(named.items(), 1):
        direct = solved[_bundled(modes[0]), _bundled(modes[1])]
        rows.append(
            ChpStrategy(
                name=name,
                strategy=number if name in _STRATEGIES else None,
                flexibility_value=max(0.0, solved[modes].value(price) - direct.value(price)),
                **_policy(solved[modes], price),
            )
        )
    strategies = [solved[modes] for modes in _STRATEGIES.values()]
    return ChpInvestmentResult(
        summary=_summary(request, rows[3]),
        warnings=_warnings(request, rows[3]),
        gas_price=price,
        base_only_entry_price=rows[-1].entry_price,
        strategies=rows[:4],
        smaller_systems=rows[4:],
        value_curve=_curve(strategies, price),
        **_policy(strategies[3], price),
    )


def site_of(request: ChpInvestmentRequest) -> Site:
    """Turn yearly savings into perpetuities: bills at the discount rate, gas less its drift."""
    tariff, loads, rate = request.tariff, request.loads, request.discount_rate
    gas_rate = rate - request.gas.drift
    demand = tariff.demand_per_kw_year / _HOURS
    base_saving = (tariff.energy_per_kwh + demand) * loads.base_kwh
    # The peak load runs half of the time, so each of its kWh carries twice the demand charge.
    peak_saving = (tariff.energy_per_kwh + 2 * demand) * loads.peak_kwh + tariff.customer_per_year
    heat = min(loads.heat_kwh, request.heat_exchanger.heat_per_kwh * loads.base_kwh)
    base, peak = request.base_unit, request.peak_unit
    return Site(
        rate,
        request.gas.drift,
        request.gas.volatility,
        Purchase(base_saving / rate - base.cost, base.heat_rate * loads.base_kwh / gas_rate),
        Purchase(peak_saving / rate - peak.cost, peak.heat_rate * loads.peak_kwh / gas_rate),
        Purchase(-request.heat_exchanger.cost, -heat / gas_rate),
    )


def _bundled(mode: Mode) -> Mode:
    return "bundled" if mode == "option" else mode


def _units(strategy: Strategy, price: float) -> str:
    bought = zip(_UNIT_WORDS, (True, *strategy.upgrades_at(price)), strict=True)
    return "+".join(name for name, is_bought in bought if is_bought)


def _policy(strategy: Strategy, price: float) -> dict[str, Any]:
    entry, band, packages = strategy.entry_price, strategy.waiting_band, strategy.packages()
    if strategy.buys_at(price):
        decision = DecisionNow(action="invest", choice=_units(strategy, price))
    else:
        decision = DecisionNow(action="never" if entry is None else "wait", choice=None)
    break_even = max(package.fixed / package.gas for package in packages)
    return {
        "value": strategy.value(price),
        "decision_now": decision,
        "entry_price": entry,
        "bought_at_entry": None if entry is None else _units(strategy, entry),
        "peak_price": strategy.peak_price,
        "heat_exchanger_price": strategy.exchanger_price,
        "waiting_band": band and WaitingBand(low=band[0], high=band[1]),
        "npv_now": max(package.npv(price) for package in packages),
        "now_or_never_price": break_even if break_even > 0 else None,
    }


def _curve(strategies: list[Strategy], today: float) -> list[ValuePoint]:
    best = strategies[3]
    top = 1.5 * max(today, best.entry_price or 0)
    prices = {top * (point + 1) / _CURVE_POINTS for point in range(_CURVE_POINTS)}
    marks = today, best.entry_price, best.peak_price, best.exchanger_price
    prices.update(mark for mark in (*marks, *(best.waiting_band or ())) if mark and mark < top)
    return [
        ValuePoint(
            gas_price=price,
            value=best.value(price),
            invest_now_value=best.payoff(price),
            strategy_1_value=strategies[0].value(price),
            strategy_2_value=strategies[1].value(price),
            strategy_3_value=strategies[2].value(price),
        )
        for price in sorted(prices)
    ]


def _in_words(units: str | None) -> str:
    *others, last = (_UNIT_WORDS[name] for name in (units or "base").split("+"))
    return f"{', '.join(others)} and {last}" if others else last


def _summary(request: ChpInvestmentRequest, best: ChpStrategy) -> str:
    worth, band = request.money(best.value), best.waiting_band
    if best.entry_price is None:
        return "Do not invest: the equipment would not pay even if gas were free."
    if best.decision_now.action == "invest":
        return f"Buy {_in_words(best.decision_now.choice)} now. The plan is worth {worth}."
    if band and band.low < request.gas.price_per_kwh < band.high:
        trigger = f"until gas falls to {band.low:.4g} or rises to {band.high:.4g} per kWh"
    else:
        units = _in_words(best.bought_at_entry)
        trigger = f"until gas falls to {best.entry_price:.4g} per kWh, then buy {units}"
    return f"Wait {trigger}. Keeping the choice open is worth {worth}."


def _warnings(request: ChpInvestmentRequest, best: ChpStrategy) -> list[str]:
    warnings = []
    if request.gas.price_per_kwh > 10 * request.tariff.energy_per_kwh > 0:
        warnings.append(
            "Gas costs over ten times as much as electricity; check that it is per kWh."
        )
    if min(request.base_unit.heat_rate, request.peak_unit.heat_rate) < 1:
        warnings.append("A heat_rate below 1 makes more energy than it burns; is it an efficiency?")
    if band := best.waiting_band:
        warnings.append(
            f"Although they are below the entry price, wait at gas prices from {band.low:.4g} to "
            f"{band.high:.4g} per kWh, where it is not yet clear if the heat exchanger will pay."
        )
    return warnings
