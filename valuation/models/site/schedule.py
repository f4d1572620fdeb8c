"""A site's year as it is run, in a result's terms."""

from datetime import UTC

import numpy as np

from wattworth.schemas.series import TimeSeries
from wattworth.schemas.site import SiteSchedule
from wattworth.valuation.engines.meter import Operation, Site
from wattworth.valuation.models.site.statement import Statement


def statement_of(site: Site, operation: Operation) -> Statement:
    """Return what crosses the meter, and its bill."""
    meter = site.net(operation.change) + operation.curtailed
    return Statement.of(meter, operation.diverted, operation.charges)


def schedule_of(site: Site, operation: Operation, load: TimeSeries) -> SiteSchedule:
    """Write out each step, on the calendar of `load`."""
    flow, statement = site.flow(operation.change), statement_of(site, operation)
    energies = {
        "load_kw": site.load,
        "pv_kw": site.pv,
        "curtailed_kw": operation.curtailed,
        "charge_kw": np.maximum(flow, 0),
        "discharge_kw": np.maximum(-flow, 0),
        "meter_kw": statement.imports - statement.exports,
        "export_kw": statement.exports,
    }
    columns = {name: kwh / load.step_hours for name, kwh in energies.items()}
    columns |= {"level_kwh": site.levels(operation.change), "price_per_kwh": site.tariff.buy}
    return SiteSchedule(
        start=load.start.astimezone(UTC),
        step_minutes=load.step_minutes,
        timezone=load.timezone,
        **{name: (values.round(9) + 0.0).tolist() for name, values in columns.items()},
    )
