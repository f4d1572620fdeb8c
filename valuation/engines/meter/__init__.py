"""A site behind a meter: its least bill and its best sizes under any tariff."""

from wattworth.valuation.engines.dispatch import InfeasibleError
from wattworth.valuation.engines.meter.choice import Choice, Design, Line, Outage, Sized
from wattworth.valuation.engines.meter.search import least_bill
from wattworth.valuation.engines.meter.site import (
    NO_BATTERY,
    Battery,
    Operation,
    Site,
    self_consume,
)
from wattworth.valuation.engines.meter.sizing import best_design, near_best

__all__ = [
    "NO_BATTERY",
    "Battery",
    "Choice",
    "Design",
    "InfeasibleError",
    "Line",
    "Operation",
    "Outage",
    "Site",
    "Sized",
    "best_design",
    "least_bill",
    "near_best",
    "self_consume",
]
