"""The chart of a result's yearly cash flows."""

import numpy as np

from wattworth.schemas.money import CashFlow
from wattworth.service.reports import drawing
from wattworth.service.reports.drawing import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY
from wattworth.service.reports.parts import Chart, Money

_PURPOSES = {
    "savings": ("Savings and revenue", GREEN),
    "upkeep": ("Upkeep", ORANGE),
    "purchases": ("Purchases", RED),
    "renewals": ("Renewals", PINK),
    "credit": ("Credits", SKY),
    "rebates": ("Rebates", "#f0e442"),
    "production_incentive": ("Production incentive", "#99d8c7"),
    "loan": ("Loan", BLUE),
    "depreciation": ("Depreciation", "#332288"),
    "tax": ("Tax", "#882255"),
    "salvage": ("Refund for life left", GREY),
}


def chart_of(
    rows: list[CashFlow], money: Money, what: str = "Means over scenarios"
) -> Chart | None:
    """Stack each year's cash by purpose, income up and spending down, under its running total."""
    amounts = {name: np.array([getattr(row, name) for row in rows]) for name in _PURPOSES}
    if not any(each.any() for each in amounts.values()):
        return None
    (panel,), years = drawing.canvas(3.4), [row.year for row in rows]
    above, below = np.zeros((2, len(rows)))
    for name, (words, colour) in _PURPOSES.items():
        if (shown := amounts[name] != 0).any():
            own, base = amounts[name], np.where(amounts[name] > 0, above, below)
            panel.bar(
                np.array(years)[shown], own[shown], 0.8, base[shown], color=colour, label=words
            )
            above, below = above + np.maximum(own, 0), below + np.minimum(own, 0)
    total = np.cumsum([row.discounted for row in rows])
    panel.plot(years, total, ".-", color=INK, markersize=3, label="Discounted total")
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.use_sticky_edges = False
    panel.set_ylabel(f"Cash ({money.unit})")
    drawing.years(panel)
    caption = (
        f"{what}, after tax. The bars are not discounted; the line adds them up, "
        f"discounted to today, and ends at {money(float(total[-1]))}."
    )
    return drawing.chart(panel, "Cash flows by year", caption)
