"""The routes of a staged investment as ribbons, with a column for each purchase."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from wattworth.schemas.staged_investment import StagedInvestmentResult
from wattworth.service.reports.drawing import COLOURS, GREY, INK, canvas, chart, label
from wattworth.service.reports.parts import Chart

Node = tuple[int, str | None]
"""The number of purchases made, and the state reached; None for owning nothing."""

_MAX_ROUTES, _MAX_PURCHASES, _LEAST_SHARE = 7, 4, 0.005
_ORDINALS = "Today", "First purchase", "Second purchase", "Third purchase", "Fourth purchase"
_BAR, _LEAST_SLOT, _GAP = 0.05, 0.2, 0.05
_TODAY: Node = 0, None


def state_colours(result: StagedInvestmentResult) -> dict[str | None, str]:
    """Give each state a colour for all charts; the most frequent ones get different colours."""
    taken = (name for route in result.routes for name in route.states)
    names = dict.fromkeys([*taken, *(state.name for state in result.states)])
    return {None: GREY, **{name: COLOURS[at % 6] for at, name in enumerate(names)}}


def flow(result: StagedInvestmentResult) -> Chart | None:
    """Draw the most frequent routes."""
    routes = [route for route in result.routes[:_MAX_ROUTES] if route.frequency >= _LEAST_SHARE]
    if not routes:
        return None
    links: dict[tuple[Node, Node], float] = defaultdict(float)
    for route in routes:
        nodes: list[Node] = [_TODAY, *enumerate(route.states[:_MAX_PURCHASES], 1)]
        for link in pairwise(nodes):
            links[link] += route.frequency
    if result.never_invest_probability >= _LEAST_SHARE:
        links[_TODAY, (1, None)] = result.never_invest_probability
    sizes = {_TODAY: sum(share for (source, _), share in links.items() if source == _TODAY)}
    for (_, target), share in links.items():
        sizes[target] = sizes.get(target, 0) + share

    tops: dict[Node, float] = {}
    depths = [0.0] * (1 + max(column for column, _ in sizes))
    for node, size in sizes.items():
        margin, sources = max(_LEAST_SLOT - size, 0) / 2, (s for s, t in links if t == node)
        # Staying level with its source keeps a ribbon from crossing the labels above it.
        tops[node] = max(depths[node[0]] + margin, tops.get(next(sources, node), 0))
        depths[node[0]] = tops[node] + size + margin + _GAP
    (panel,) = canvas(0.5 + 2.2 * max(depths))
    colours = state_colours(result)

    leaving, arriving, along = dict(tops), dict(tops), np.linspace(0, 1, 24)
    for source, target in sorted(links, key=lambda link: (tops[link[1]], tops[link[0]])):
        share, x = links[source, target], source[0] + _BAR + along * (1 - _BAR)
        y = leaving[source] + (arriving[target] - leaving[source]) * along**2 * (3 - 2 * along)
        panel.fill_between(x, y, y + share, color=colours[target[1]], alpha=0.28, linewidth=0)
        leaving[source] += share
        arriving[target] += share
    for (column, name), size in sizes.items():
        top = tops[column, name]
        panel.bar(column, size, _BAR, top, align="edge", color=colours[name])
        text = label(name or ("Nothing bought" if column else "Nothing"), 88 // len(depths), 2)
        text += f"\n{size:.0%}" if column else ""
        panel.text(column + 1.6 * _BAR, top + size / 2, text, va="center", color=INK, fontsize=8)
    for column in range(len(depths)):
        panel.text(column, -0.04, _ORDINALS[column], weight="bold", color=INK, fontsize=8)
    panel.set(xlim=(0, len(depths)), ylim=(max(depths), -0.12))
    panel.set_axis_off()
    caption = (
        "What the owner has after each purchase, as shares of all scenarios. The routes drawn "
        f"cover {sizes[_TODAY]:.0%} of them."
    )
    return chart(panel, "The flow between states", caption)
