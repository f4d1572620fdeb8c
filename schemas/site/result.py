"""The parts of a result that describe a site's year."""

from wattworth.schemas.common import Output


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
