"""A request, restated as the engine's systems."""

import numpy as np

from wattworth.schemas.hybrid_sizing import HybridSizingRequest
from wattworth.schemas.hybrid_sizing.parts import Technology
from wattworth.valuation.engines.finance import annuity_factor
from wattworth.valuation.engines.hybrid import Credit, Sizes, System

MILP_DURATIONS = range(13)


def solar_alone(request: HybridSizingRequest) -> System:
    """Describe the array with a one-way inverter."""
    (prices, output), pv, rate = request.aligned(), request.pv, request.yearly_rate
    inverter = request.inverter.cost_per_kw * annuity_factor(rate, request.inverter.lifetime_years)
    curve = [(0.0, 0.0), *((p.duration_hours, p.credit) for p in request.capacity_value_curve)]
    hours, credits = np.array(curve).T
    return System(
        prices=prices.per_kwh(),
        pv_kw=np.maximum(output.kw(), 0.0),
        step_hours=prices.step_hours,
        years=prices.years,
        circuit_kw=request.circuit_kw,
        charge_efficiency=1.0,
        discharge_efficiency=1.0,
        grid_charging=False,
        separate_inverter=True,
        unit_costs=Sizes(inverter, 0.0, 0.0),
        pv_cost=pv.nameplate_kw * pv.cost_per_kw * annuity_factor(rate, pv.lifetime_years),
        credit=Credit(0.0 if request.coupling == "flexible" else request.tax_credit.rate),
        capacity_payment=request.capacity_payment_per_kw_year,
        pv_capacity_kw=pv.nameplate_kw * pv.capacity_credit,
        capacity_curve=(hours, credits),
        max_power_kw=0.0,
        max_energy_kwh=0.0,
    )


def with_battery(request: HybridSizingRequest, plain: System, battery: Technology) -> System:
    """Add a battery, coupled as the request says, to the system without one."""
    annuity = annuity_factor(request.yearly_rate, battery.lifetime_years)
    separate, tight = request.inverter_sizing == "separate", request.coupling == "tight"
    power = request.max_power_kw or 10 * max(request.circuit_kw, float(plain.pv_kw.max()))
    durations = request.duration_hours or (MILP_DURATIONS if request.method == "milp" else None)
    least_solar = request.tax_credit.min_solar_share if request.coupling == "prorated" else None
    inward, outward = battery.efficiencies
    return plain._replace(
        charge_efficiency=inward,
        discharge_efficiency=outward,
        grid_charging=not tight,
        separate_inverter=separate,
        unit_costs=Sizes(
            plain.unit_costs.inverter_kw if separate or tight else 0.0,
            battery.cost_per_kw * annuity if separate or not tight else 0.0,
            battery.cost_per_kwh * annuity,
        ),
        credit=Credit(plain.credit.rate, least_solar),
        max_power_kw=power,
        max_energy_kwh=100 * power if request.max_energy_kwh is None else request.max_energy_kwh,
        durations=tuple(sorted(set(map(float, durations)))) if durations else None,
    )
