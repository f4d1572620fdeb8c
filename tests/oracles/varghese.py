"""Varghese and Sioshansi's case, reference profits from one LP each, and their constraints."""

import numpy as np
import pytest

from wattworth.schemas.hybrid_sizing import example

FILES = {
    "retail": ("sce-tou-d-a.csv", "per_kwh"),
    "wholesale": ("caiso-iron-mountain-2015.csv", "per_mwh"),
    "pv": ("pv-daggett-6kw.csv", "kw"),
}
TIMEZONE = "America/Los_Angeles"
ROWS = [
    # prices, their scale, coupling, capacity payment, profit, kW, kWh
    ("retail", 1, "flexible", 0, 15224.23, 33.000, 321.644),
    ("retail", 1, "prorated", 0, 2520.82, 8.157, 38.314),
    ("retail", 1, "tight", 0, 2245.23, 5.779, 21.945),
    ("wholesale", 10, "flexible", 0, 8351.13, 33.000, 221.221),
    ("wholesale", 10, "prorated", 0, 2937.50, 12.385, 38.093),
    ("wholesale", 10, "tight", 0, 2856.61, 15.459, 31.721),
    ("retail", 1, "flexible", 149, 20141.23, 33.000, 321.644),
    ("retail", 1, "prorated", 149, 5540.85, 45.672, 91.343),
    ("retail", 1, "tight", 149, 5776.04, 45.672, 91.343),
    ("wholesale", 1, "flexible", 0, -1688.63, 2.908, 0),
    ("wholesale", 1, "tight", 0, -1020.82, 4.228, 0),
    ("wholesale", 1, "flexible", 149, -94.86, 33.725, 131.484),
]
TECHNOLOGIES = {
    "VRB": 8351.13,
    "PbA": 6328.45,
    "ZNBR": 2935.27,
    "PSB": 6396.05,
    "NaS": 6683.36,
    "Li-ion": 2039.50,
}


def paper_request(prices, output, **changes):
    request = example() | {"prices": prices, "technologies": ["VRB"], "coupling": "flexible"}
    request["pv"]["output"] = output
    return request | changes


def check_best(request, result):
    """Check the best design against eqs. 1-15, from the request's and the result's own figures."""
    best, schedule = result["best"], result["schedule"]
    x, v, g, d, level, net, unused = (
        np.array(schedule[name])
        for name in (
            *("pv_export_kw", "pv_charge_kw", "grid_charge_kw", "discharge_kw"),
            *("level_kwh", "net_export_kw", "curtailed_kw"),
        )
    )
    prices, output = request.aligned()
    price, pv, hours = prices.per_kwh(), output.kw().clip(0), schedule["step_minutes"] / 60
    battery = next((b for b in request.batteries if b.name == best["technology"]), None)
    eta_in = eta_out = 1
    if battery and battery.round_trip_efficiency:
        eta_in = eta_out = battery.round_trip_efficiency**0.5
    elif battery:
        eta_in, eta_out = battery.charge_efficiency, battery.discharge_efficiency
    inverter, power, energy = best["inverter_kw"], best["power_kw"], best["energy_kwh"]
    slack = 1e-7 * (request.circuit_kw + power)

    assert min(flow.min() for flow in (x, v, g, d, level, unused)) >= 0
    np.testing.assert_allclose(net, x + d - g, atol=slack)
    assert np.abs(net).max() <= min(inverter, request.circuit_kw) + slack
    np.testing.assert_allclose(x + v + unused, pv, atol=slack)
    stored = hours * (eta_in * (g + v) - d / eta_out)
    np.testing.assert_allclose(np.diff(level, prepend=0), stored, atol=slack)
    lost = ((g + v - d).sum() - level[-1] / hours) * 8760 / len(net)
    assert best["losses_kwh"] == pytest.approx(lost, abs=8760 * slack)
    assert level.max() <= energy + slack
    assert max((g + v).max(), d.max()) <= power + slack
    curve = np.array(
        [(0, 0), *((p.duration_hours, p.credit) for p in request.capacity_value_curve)]
    )
    firm = power and power * np.interp(energy / power, *curve.T)
    own = min(firm, inverter, request.circuit_kw)
    assert best["battery_capacity_value_kw"] == pytest.approx(own)
    firm += request.pv.capacity_credit * request.pv.nameplate_kw
    assert best["capacity_value_kw"] == pytest.approx(min(firm, inverter, request.circuit_kw))

    credit = 0 if request.coupling == "flexible" else request.tax_credit.rate
    if request.coupling == "tight":
        assert not g.any()
    if request.coupling == "prorated" and (g + v).any():
        share = v.sum() / (g + v).sum()
        assert share >= request.tax_credit.min_solar_share - 1e-7
        credit *= share
    assert best["tax_credit_rate"] == pytest.approx(credit)

    def yearly(part, cost):
        rate, life = request.discount_rate, part.lifetime_years
        return cost * rate / (1 - (1 + rate) ** -life)

    separate, one_way = request.inverter_sizing == "separate", request.coupling == "tight"
    capital = yearly(request.pv, request.pv.cost_per_kw * request.pv.nameplate_kw)
    if separate or one_way or not battery:
        capital += yearly(request.inverter, request.inverter.cost_per_kw * inverter)
    if battery:
        capital += yearly(battery, battery.cost_per_kwh * energy)
        capital += yearly(battery, battery.cost_per_kw * power) * (separate or not one_way)
        assert separate or inverter == pytest.approx(power)
    profit = price @ net * 8760 / len(net) - (1 - credit) * capital
    profit += request.capacity_payment_per_kw_year * best["capacity_value_kw"]
    parts = best["energy_revenue"] + best["capacity_revenue"] + best["tax_credit"]
    for stated in (best["annual_profit"], parts - best["capital_cost"]):
        assert stated == pytest.approx(profit, rel=1e-8, abs=1e-8 * capital)
