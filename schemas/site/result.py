"""The parts of a result that describe a site's year."""

from wattworth.schemas.common import Output, Schedule


class BillResult(Output):
    """A year's bill, and its parts."""

    annual_bill: float
    """Money; negative if the site is paid."""
    energy_charge: float
    """Money for energy bought, after any net metering."""
    export_credit: float
    """Money for energy sold. It is taken off the other parts."""
    demand_charge: float
    """Money for peaks."""
    fixed_charge: float
    """Money whatever the use."""
    minimum_charge: float
    """Money added to reach the tariff's minimum."""
    monthly_bills: list[float]
    """Money, from January to December."""
    import_kwh: float
    """Energy bought, in kWh."""
    export_kwh: float
    """Energy sent to the grid, in kWh."""
    peak_import_kw: float
    """The highest mean import over a step, in kW."""
    coincident_peak_charge: float = 0.0
    """Money for imports at the times of the system's peaks."""
    reactive_charge: float = 0.0
    """Money for reactive power."""


class SiteSchedule(Schedule):
    """What a site does in each step. The meter is load − PV + curtailed + charge − discharge."""

    load_kw: list[float]
    """The site's demand, in kW."""
    pv_kw: list[float]
    """What the PV could make, any that exists included, in kW."""
    curtailed_kw: list[float]
    """The part of that which is cut back, in kW."""
    charge_kw: list[float]
    """AC power into the battery, in kW."""
    discharge_kw: list[float]
    """AC power out of the battery, in kW."""
    level_kwh: list[float]
    """Energy in the battery at each step's end, in kWh."""
    meter_kw: list[float]
    """Imports less exports, in kW."""
    export_kw: list[float]
    """Power sold, in kW. With a second meter, the site may buy in the same step."""
    price_per_kwh: list[float]
    """The import price, of the first tier if there are several, in money per kWh."""


class BackupChance(Output):
    """How likely PV and battery are to carry the critical load through an outage."""

    hours: int
    """The outage's length, in hours."""
    probability: float
    """The share of the year's hours in which it could start and be ridden through."""
    critical_share: float
    """The share of the load that is carried."""
