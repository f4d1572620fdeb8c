"""The chart of yearly bills and their parts."""

from collections.abc import Sequence

import numpy as np

from wattworth.schemas.site import BillResult
from wattworth.service.reports import drawing
from wattworth.service.reports.display import heading
from wattworth.service.reports.drawing import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY
from wattworth.service.reports.parts import Chart, Money

MAX_BARS = 16
PARTS = {"energy_charge": BLUE, "demand_charge": ORANGE, "coincident_peak_charge": RED}
PARTS |= {"reactive_charge": SKY, "fixed_charge": GREY, "minimum_charge": PINK}
PARTS |= {"export_credit": GREEN}


def bills_chart(
    names: Sequence[str], bills: Sequence[BillResult], money: Money, caption: str
) -> Chart:
    """Stack each bill's charges to the right, and its credits to the left."""
    panel, rows = drawing.rows_of(names, f"Bill ({money.unit} a year)"), range(len(bills))
    above, below = np.zeros((2, len(bills)))
    for part, colour in PARTS.items():
        amounts = np.array([getattr(bill, part) for bill in bills])
        amounts = -amounts if part == "export_credit" else amounts
        if amounts.any():
            starts = np.where(amounts > 0, above, below)
            panel.barh(rows, amounts, 0.65, starts, color=colour, label=heading(part))
            above, below = above + np.maximum(amounts, 0), below + np.minimum(amounts, 0)
    totals = [bill.annual_bill for bill in bills]
    panel.plot(totals, rows, "D", color=INK, markeredgecolor="white", label="Bill")
    return drawing.chart(panel, "Yearly bills", caption)
