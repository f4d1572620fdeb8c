"""Kind `chp-investment`, after Siddiqui and Maribu (2008)."""

from wattworth.schemas.chp_investment import (
    ChpInvestmentRequest,
    ChpInvestmentResult,
    ChpStrategy,
)
from wattworth.valuation.engines.cogeneration import Mode, Purchase, Site, Strategy
from wattworth.valuation.engines.progress import Progress, ignore_progress
from wattworth.valuation.models.chp_investment.advice import advice, summary, warnings
from wattworth.valuation.models.chp_investment.curves import Modes, best_curve, state_curves
from wattworth.valuation.models.chp_investment.policies import policy

_HOURS = 8760

# Name, and how the peak unit and the heat exchanger may be bought.
_STRATEGIES: dict[str, Modes] = {
    "all at once": ("bundled", "bundled"),
    "peak unit later": ("option", "bundled"),
    "heat exchanger later": ("bundled", "option"),
    "either upgrade later": ("option", "option"),
}
_SMALLER_SYSTEMS: dict[str, Modes] = {
    "capacity only, direct": ("bundled", "absent"),
    "capacity only, sequential": ("option", "absent"),
    "heat exchanger only, direct": ("absent", "bundled"),
    "heat exchanger only, sequential": ("absent", "option"),
    "base unit alone": ("absent", "absent"),
}


def evaluate(
    request: ChpInvestmentRequest, progress: Progress = ignore_progress
) -> ChpInvestmentResult:
    """Solve the unrestricted problem and each of the paper's restrictions of it."""
    site, price = site_of(request), request.gas.price_per_kwh
    named = _STRATEGIES | _SMALLER_SYSTEMS
    solved = {modes: Strategy(site, *modes) for modes in named.values()}
    curves, rows = state_curves(solved, price), []
    for number, (name, modes) in enumerate(named.items(), 1):
        direct = solved[_bundled(modes[0]), _bundled(modes[1])]
        rows.append(
            ChpStrategy(
                name=name,
                strategy=number if name in _STRATEGIES else None,
                flexibility_value=max(0.0, solved[modes].value(price) - direct.value(price)),
                value_curve=curves[modes],
                **policy(solved[modes], request.gas),
            )
        )
    strategies = [solved[modes] for modes in _STRATEGIES.values()]
    result = ChpInvestmentResult(
        summary="",
        warnings=warnings(request, rows[3]),
        gas_price=price,
        base_only_entry_price=rows[-1].entry_price,
        strategies=rows[:4],
        smaller_systems=rows[4:],
        value_curve=best_curve(strategies, price),
        **policy(strategies[3], request.gas),
        **advice(request, site, strategies[3], rows[3]),
    )
    return result.model_copy(update={"summary": summary(request, result)})


def site_of(request: ChpInvestmentRequest) -> Site:
    """Turn yearly savings into perpetuities: bills at the discount rate, gas less its drift."""
    tariff, loads, rate = request.tariff, request.loads, request.continuous_rate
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
