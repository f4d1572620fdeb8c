"""The best sizes for each technology, and how the best system runs."""

from typing import ClassVar, Literal

from wattworth.schemas.advice import Advice
from wattworth.schemas.common import JobResult, Output, Schedule

_METRICS = (
    *("annual_profit", "gain_over_solar_alone", "power_kw", "energy_kwh", "inverter_kw"),
    *("optimality_gap", "duration_hours", "capacity_value_kw", "battery_capacity_value_kw"),
    *("energy_revenue", "revenue_gain_share", "tax_credit_rate", "solar_share", "daily_stored_kwh"),
    *("losses_kwh", "average_buying_price_per_kwh", "average_selling_price_per_kwh"),
)


class Candidate(Output):
    """The best system with one technology. Money and energy are per year."""

    technology: str
    """The technology's name, or "no storage"."""
    rank: int
    """Its place by profit, from 1, among the candidates and no storage."""
    power_kw: float
    """The battery's power, in kW."""
    energy_kwh: float
    """The battery's energy, in kWh."""
    duration_hours: float | None
    """Energy over power, in hours; null without a battery."""
    inverter_kw: float
    """The inverter's size, in kW."""
    annual_profit: float
    """`energy_revenue` + `capacity_revenue` + `tax_credit` − `capital_cost`, in money."""
    energy_revenue: float
    """`sales` less `purchases`, in money."""
    sales: float
    """Money received for net exports."""
    purchases: float
    """Money paid for net imports."""
    capacity_revenue: float
    """Capacity payments, in money."""
    capital_cost: float
    """`pv_cost` + `power_cost` + `energy_cost`, in money."""
    pv_cost: float
    """The array's annualised capital, in money."""
    power_cost: float
    """The annualised capital of the inverter and the battery's power, in money."""
    energy_cost: float
    """The annualised capital of the battery's energy, in money."""
    tax_credit: float
    """The annualised credit, in money."""
    tax_credit_rate: float
    """The share of capital refunded."""
    solar_share: float | None
    """PV's share of the energy charged; null if the battery never charges."""
    capacity_value_kw: float
    """The power that counts towards capacity payments, in kW."""
    battery_capacity_value_kw: float | None = None
    """The battery's own capacity value, in kW: its power times the credit for its duration, within
    the inverter and the circuit. With the array's it can exceed `capacity_value_kw`, as the two
    share those limits. Null in a result stored without it."""
    gain_over_solar_alone: float
    """`annual_profit` less that of `no_storage`, in money."""
    revenue_gain_share: float | None
    """The share by which `energy_revenue` exceeds that of selling all PV output as it comes; null
    if that earns nothing."""
    curtailed_kwh: float
    """PV energy left unused, in kWh."""
    daily_stored_kwh: float
    """Energy charged on an average day, in kWh."""
    losses_kwh: float
    """Energy lost in the battery, in kWh."""
    average_buying_price_per_kwh: float | None
    """`purchases` over the energy imported, in money per kWh; null if there is none."""
    average_selling_price_per_kwh: float | None
    """`sales` over the energy exported, in money per kWh; null if there is none."""
    simultaneous_steps: int
    """The number of steps that both charge and discharge."""
    status: Literal["optimal", "time_limit", "precision_limit"]
    """`optimal` if profit is proven within `relative_gap`; else what stopped the search."""
    profit_bound: float
    """The profit that no sizes can beat, in money; for `milp`, none on its grids."""
    optimality_gap: float
    """`profit_bound` less `annual_profit`, as a share of the profit's size."""


class HybridSchedule(Schedule):
    """What the best system does in each step."""

    price_per_kwh: list[float]
    """The price, in money per kWh."""
    pv_export_kw: list[float]
    """PV output sent to the inverter, in kW."""
    pv_charge_kw: list[float]
    """PV output charged, in kW."""
    curtailed_kw: list[float]
    """PV output left unused, in kW."""
    grid_charge_kw: list[float]
    """Power charged from the grid, in kW."""
    discharge_kw: list[float]
    """Power delivered by the battery, in kW."""
    net_export_kw: list[float]
    """Power through the inverter, in kW; negative when importing."""
    level_kwh: list[float]
    """Energy in the battery at each step's end, in kWh."""


class HybridSizingResult(Advice, JobResult):
    """Each technology at its best sizes, against no storage.

    The decision is about the battery. The prices are the whole system's, array included, and the
    shortfall of `next_best` is money a year.
    """

    overview: ClassVar = {
        "candidates": (
            "technology",
            "rank",
            "power_kw",
            "energy_kwh",
            "annual_profit",
            "gain_over_solar_alone",
            "solar_share",
        )
    }

    kind: Literal["hybrid-sizing"] = "hybrid-sizing"
    """The kind of job."""
    best: Candidate
    """The most profitable system; `no_storage` unless a battery beats it."""
    no_storage: Candidate
    """The array with a one-way inverter of the best size."""
    candidates: list[Candidate]
    """The best system with each technology, in the request's order."""
    schedule: HybridSchedule
    """The flows of `best`."""

    def metrics(self) -> dict[str, float | None]:
        """Return the best system's profit, sizes and operation."""
        return {name: getattr(self.best, name) for name in _METRICS}
