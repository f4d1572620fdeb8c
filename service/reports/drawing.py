"""Matplotlib, set up to give SVG that can stand inside a page."""

import io
import re
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from wattworth.service.reports.display import number, short, visible
from wattworth.service.reports.parts import Chart

BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#8a939b",
)
"""Okabe and Ito's, which colour-blind readers can tell apart."""
INK = "#1d2730"
WIDTH = 7.4

matplotlib.rcdefaults()
matplotlib.rcParams.update(
    {
        "svg.fonttype": "none",
        "text.parse_math": False,  # A caller's dollar signs are dollar signs.
        "font.size": 9,
        "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 9,
        "grid.color": "#e6e9ec",
        "legend.frameon": False,
    }
)


def canvas(height: float = 2.8, rows: int = 1, columns: int = 1, **shared: Any) -> list[Axes]:
    """Start a chart of the page's width, and return its panels. `height` is in inches."""
    figure = Figure((WIDTH, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in panels:
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: short(value, 6)))
    return panels


def chart(panel: Axes, title: str, caption: str, legend_columns: int = 4) -> Chart:
    """Finish the chart that a panel is part of, with one legend for all that has a label."""
    figure = panel.get_figure(root=True)
    assert figure
    entries = {
        text: handle
        for each in figure.axes
        for handle, text in zip(*each.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = max(min(legend_columns, 100 // (max(map(len, entries)) + 7)), 1)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": title}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser has more fonts than we do.
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=blank)
    # Group ids repeat from chart to chart, and a page needs neither the prologue nor namespaces.
    svg = re.sub(r'<g id="\w+"', "<g", text.getvalue()[text.getvalue().index("<svg") :])
    svg = re.sub(r' (xmlns(:xlink)?|width|height)="[^"]*"', "", svg, count=4)
    return Chart(title, caption, svg)


def label(text: object, width: int = 28, lines: int = 1) -> str:
    """Fit a caller's text into a chart."""
    wrapped = textwrap.wrap(visible(text), width) or [" "]
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [" ".join(wrapped[lines - 1 :])[: width - 1] + "…"]
    # Matplotlib leaves out of a legend whatever starts with an underscore.
    return re.sub("^_", " _", "\n".join(wrapped))


def years(panel: Axes) -> None:
    """Make the horizontal axis count years."""
    panel.set_xlabel("Years from today")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def percent(axis: Axis) -> None:
    """Show fractions as percentages."""
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(PercentFormatter(1))


def rows_of(names: Sequence[object], unit: str, each: float = 0.32) -> Axes:
    """Start a chart of horizontal bars, with a row for each name from the top down."""
    (panel,) = canvas(1.1 + each * len(names))
    panel.set_yticks(range(len(names)), [label(name, 32) for name in names])
    panel.set(xlabel=unit, ylim=(len(names) - 0.4, -0.6))
    panel.xaxis.set_major_locator(MaxNLocator(6))
    panel.grid(False, axis="y")
    panel.use_sticky_edges = False
    return panel


def waterfall(parts: dict[str, float], total: str, unit: str) -> Axes:
    """Show how gains and costs add up."""
    parts = {name: amount for name, amount in parts.items() if amount}
    amounts = [*parts.values(), sum(parts.values())]
    starts = np.append(np.cumsum([0, *parts.values()])[:-1], 0)
    panel = rows_of([*parts, total], unit)
    colours = [GREEN if amount > 0 else RED for amount in parts.values()]
    panel.barh(range(len(amounts)), amounts, 0.65, starts, color=[*colours, BLUE])
    for row, (start, amount) in enumerate(zip(starts, amounts, strict=True)):
        note(panel, number(amount, 3), max(start, start + amount), row)
    panel.margins(x=0.04)
    return panel


def note(panel: Axes, text: str, x: float, y: float, side: int = 1) -> None:
    """Write to the right of a point, or with a `side` of −1 to its left."""
    align, offset = "left" if side > 0 else "right", (4 * side, 0)
    panel.annotate(text, (x, y), offset, textcoords="offset points", ha=align, va="center", size=8)


def timing(shares: dict[int, float], never: float, what: str) -> Chart | None:
    """Show in which year scenarios invest."""
    if not any(shares.values()):
        return None
    (panel,) = canvas(2.2)
    panel.bar(list(shares), list(shares.values()))
    panel.set_ylabel("Share of scenarios")
    years(panel)
    percent(panel.yaxis)
    caption = f"The year of {what}." + f" {never:.1%} of scenarios never invest." * (never > 5e-4)
    return chart(panel, "When the investment falls", caption)
