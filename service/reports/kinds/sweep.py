"""The report of a sweep."""

import json
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis

from wattworth.schemas.sweep import CaseResult, SweepResult
from wattworth.service.reports import drawing
from wattworth.service.reports.display import cell, heading, number, short
from wattworth.service.reports.drawing import BLUE, INK, ORANGE, canvas, chart, label
from wattworth.service.reports.parts import MAX_CASES, Chart, Content, Money, Request, table

_MAX_BARS, _MAX_TICKS, _MAX_NOTED_CELLS = 20, 10, 8


class _Sweep:
    """A result's main figure, and how its settings are written."""

    def __init__(self, request: Request, result: SweepResult) -> None:
        self.result, self.metric = result, result.metric or ""
        self.scaled = {each["name"] for each in request["vary"] if each["scale"]}
        self.axis = label(heading(self.metric), 50)
        if self.metric in ("value", "revenue", "annual_profit", "total_cost"):
            self.axis += f" ({Money(result).unit})"

    def figure(self, case: CaseResult) -> float | None:
        return case.metrics.get(self.metric)

    def level(self, case: CaseResult, name: str) -> str:
        value = case.settings[name]
        text = (
            number(value, 6) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        )
        return f"× {text}" if name in self.scaled else text.strip('"')


def content(request: Request, result: SweepResult) -> Content:
    """Draw a tornado, or for a grid a heat map of the two inputs that matter most."""
    sweep, done = _Sweep(request, result), sum(c.status == "succeeded" for c in result.cases)
    base, top = sweep.figure(result.base), result.ranking[0]
    decision = result.base.decision_now
    figures = {"Base: today": cell("", decision)} if decision else {}
    figures |= {
        f"Base: {sweep.axis}": cell(sweep.metric, base),
        "Matters most": label(top.name, 40) if top.swing else "–",
        "Its swing": cell(sweep.metric, top.swing),
        "Cases that succeeded": f"{done:,} of {len(result.cases):,}",
    }
    uncertainty = "The ranking holds for the ranges that were tried, and may differ for others."
    if error := result.base.metrics.get("standard_error"):
        uncertainty += (
            f" The base has a sampling error of {number(error, 2)}; every case uses the same "
            "scenarios, so differences have less."
        )
    names = list(result.base.metrics or result.cases[0].metrics)
    others = [name for name in names if "[" not in name][:4]
    rows = [
        {name: case.metrics.get(name) for name in others}
        | {"case": ", ".join(f"{n} {sweep.level(case, n)}" for n in case.settings) or "Base"}
        | {"status": case.status, "decision": case.decision_now}
        for case in (result.base, *result.cases)
    ]
    is_grid = result.mode == "grid" and len(result.ranking) > 1
    columns = ["case", "status", *["decision"] * any(row["decision"] for row in rows), *others]
    changed = result.overview["decision_changes"][: None if is_grid else -1]
    caption = "Neighbouring values or factors of one input, and the decision at each."
    sections = [
        table("Where the decision changes", caption, result.decision_changes, changed),
        _heat_map(sweep) if is_grid else None,
        _tornado(sweep),
        _levels(sweep) if len(result.ranking) == 1 else None,
        table("Cases", "The headline figures of each.", rows, columns, MAX_CASES),
    ]
    return Content(figures, uncertainty, sections)


def _tornado(sweep: _Sweep) -> Chart | None:
    result = sweep.result
    spans = {e.name: (e.low, e.high) for e in result.ranking[:_MAX_BARS] if e.swing is not None}
    if not spans:
        return None
    panel, base = drawing.rows_of(list(spans), sweep.axis, 0.36), sweep.figure(result.base)
    for row, (name, (low, high)) in enumerate(spans.items()):
        assert low is not None and high is not None  # noqa: PT018
        middle = low if base is None else min(max(base, low), high)
        panel.barh(row, [low - middle, high - middle], 0.6, middle, color=[ORANGE, BLUE])
        own = [case for case in result.cases if list(case.settings) == [name]]
        levels = {sweep.figure(case): label(sweep.level(case, name), 14) for case in own}
        for end, side in ((low, -1), (high, 1)):
            if end in levels and low < high:
                drawing.note(panel, levels[end], end, row, side)
    caption = "The range of the result as each input moves, with the setting at either end."
    if result.mode == "grid":
        caption = "The range of the result as each input moves, as a mean over the other inputs."
    if base is not None:
        panel.axvline(base, color=INK, label="Base")
    panel.margins(x=0.2)
    return chart(panel, "Which inputs matter most", caption)


def _levels(sweep: _Sweep) -> Chart:
    (panel,), cases, name = canvas(), sweep.result.cases, sweep.result.ranking[0].name
    panel.plot(np.array([sweep.figure(case) for case in cases], float), "o", markersize=4)
    _name_ticks(panel.xaxis, name, [sweep.level(case, name) for case in cases])
    panel.set_ylabel(label(sweep.axis, 34, 2))
    return chart(panel, "The result at each setting", "In the order of the request.")


def _heat_map(sweep: _Sweep) -> Chart | None:
    cases, names = sweep.result.cases, [effect.name for effect in sweep.result.ranking[:2]]
    settings = [[sweep.level(case, name) for case in cases] for name in names]
    across, down = ({level: at for at, level in enumerate(dict.fromkeys(s))} for s in settings)
    sums, counts = np.zeros((2, len(down), len(across)))
    for case, x, y in zip(cases, *settings, strict=True):
        sums[down[y], across[x]] += np.nan if (figure := sweep.figure(case)) is None else figure
        counts[down[y], across[x]] += 1
    if np.isnan(grid := sums / counts).all():
        return None
    (panel,) = canvas(min(2.4 + 0.25 * len(down), 4.5))
    image = panel.imshow(grid, "viridis", aspect="auto", interpolation="none", origin="lower")
    ticks = panel.xaxis.get_major_formatter()
    panel.figure.colorbar(image, ax=panel, label=label(sweep.axis, 30, 2), format=ticks, pad=0.02)
    for (y, x), value in np.ndenumerate(grid) if max(grid.shape) <= _MAX_NOTED_CELLS else ():
        colour = (
            "white"
            if value - np.nanmin(grid) <= 0.55 * (np.nanmax(grid) - np.nanmin(grid))
            else INK
        )
        text = "–" if np.isnan(value) else short(value)
        panel.text(x, y, text, ha="center", va="center", color=colour, fontsize=8)
    _name_ticks(panel.xaxis, names[0], list(across))
    _name_ticks(panel.yaxis, names[1], list(down))
    panel.grid(False)
    caption = "A blank cell has a case without a result." if np.isnan(grid).any() else ""
    caption += " Each cell is a mean over the other inputs." * (len(sweep.result.ranking) > 2)
    return chart(panel, "The two inputs that matter most", caption or "Each cell is one case.")


def _name_ticks(axis: Axis, name: str, levels: Sequence[str]) -> None:
    shown = range(0, len(levels), math.ceil(len(levels) / _MAX_TICKS))
    axis.set_ticks(shown, [label(levels[at], min(80 // len(shown), 24), 2) for at in shown])
    axis.set_label_text(label(name, 34))
