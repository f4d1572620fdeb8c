"""PV and a battery behind one inverter (Varghese and Sioshansi): sizes and a year's dispatch."""

from wattworth.valuation.engines.hybrid.search import best_design, best_without_storage
from wattworth.valuation.engines.hybrid.system import Credit, Design, Flows, Sizes, System

__all__ = ["Credit", "Design", "Flows", "Sizes", "System", "best_design", "best_without_storage"]
