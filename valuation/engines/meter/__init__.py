"""Running a battery behind a meter, for the least bill under any tariff."""

from wattworth.valuation.engines.meter.search import least_bill
from wattworth.valuation.engines.meter.site import Battery, Operation, Site, self_consume

__all__ = ["Battery", "Operation", "Site", "least_bill", "self_consume"]
