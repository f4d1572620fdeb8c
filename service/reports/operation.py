"""Charts of a schedule."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from numpy.typing import ArrayLike

from wattworth.schemas.common import Schedule
from wattworth.schemas.series import TimeSeries
from wattworth.service.reports.drawing import BLUE, INK, canvas, chart
from wattworth.service.reports.parts import Chart


class Operation:
    """A schedule on its local clock. `net` is what the store gives, less what it takes."""

    def __init__(self, schedule: Schedule, net: ArrayLike, power_unit: str) -> None:
        self.net, self.unit, self.zone = np.asarray(net, float), power_unit, schedule.timezone
        series = TimeSeries(schedule.start, schedule.step_minutes, "other", self.net, self.zone)
        self.times, self.per_day = series.local_times(), 1440 // schedule.step_minutes

    def week(
        self,
        prices: tuple[str, ArrayLike],
        flows: Sequence[tuple[str, ArrayLike, str]],
        level: ArrayLike,
    ) -> Chart:
        """Draw prices, stacked flows with their colours, and the level, in a typical week."""
        size = min(7 * self.per_day, len(self.net))
        work = np.abs(self.net[: len(self.net) // size * size]).reshape(-1, size).sum(axis=1)
        first = size * int(np.argsort(work)[len(work) // 2])
        week, days = slice(first, first + size), np.arange(size + 1) / self.per_day
        edges = date2num(self.times[first]) + days
        top, middle, bottom = canvas(4.8, 3, sharex=True, height_ratios=[2, 3, 2])
        top.stairs(np.asarray(prices[1])[week], edges, baseline=None, color=INK)
        stacks = {True: np.zeros(size), False: np.zeros(size)}
        for name, values, colour in flows:
            if (shown := np.asarray(values)[week]).any():
                base = stacks[bool(shown.sum() > 0)]
                style = {"fill": True, "color": colour, "label": name, "linewidth": 0}
                middle.stairs(base + shown, edges, baseline=base.copy(), **style)  # type: ignore[arg-type]
                base += shown
        bottom.fill_between(edges[1:], np.asarray(level)[week], color=BLUE, alpha=0.4)
        top.set_ylabel(prices[0])
        middle.set_ylabel(f"Power ({self.unit})")
        middle.use_sticky_edges = False
        bottom.set(ylabel=f"Stored ({self.unit}h)", xlabel=f"Time ({self.zone})")
        bottom.set(xlim=edges[[0, -1]], ylim=(0, None))
        _dates(bottom.xaxis)
        which = " This is the median week by energy moved." if len(work) > 1 else ""
        return chart(top, "A week of operation", f"Flows into the store are below zero.{which}", 5)

    def heat_map(self, what: str, values: ArrayLike | None = None) -> Chart | None:
        """Draw a year at most, with a column for each day and a row for each step of it."""
        dates = self.times.astype("datetime64[D]")
        day = (dates - dates.min()).astype(int)
        slot = (self.times - dates).astype(int) * self.per_day // 86_400
        kept, shape = day < 366, (self.per_day, min(day.max() + 1, 366))
        if shape[1] < 3:
            return None
        cells = np.ravel_multi_index((slot[kept], day[kept]), shape)
        shown = (self.net if values is None else np.asarray(values))[kept]
        sums, counts = (np.bincount(cells, w, shape[0] * shape[1]) for w in (shown, None))
        grid = np.where(counts, sums / np.maximum(counts, 1), np.nan).reshape(shape)
        (panel,), first = canvas(2.8), date2num(dates.min())
        image = panel.imshow(
            grid,
            "RdBu",
            CenteredNorm(halfrange=np.abs(shown).max() or 1),
            aspect="auto",
            interpolation="none",
            extent=(first, first + shape[1], 24, 0),
        )
        panel.figure.colorbar(image, ax=panel, label=f"{what} ({self.unit})", pad=0.02)
        panel.set(yticks=range(0, 25, 6), ylabel=f"Hour ({self.zone})", xlabel="Date")
        panel.grid(False)
        _dates(panel.xaxis)
        caption = f"{what} at each time of each day: blue goes out, red comes in."
        return chart(panel, "Day by day", caption + " The first year is shown." * (not kept.all()))


def _dates(axis: Axis) -> None:
    locator = AutoDateLocator(maxticks=13)
    axis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    starts = ["", "%b\n%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axis.set_major_formatter(
        ConciseDateFormatter(locator, None, formats, ["", *["%Y"] * 2, *["%d %b %Y"] * 3], starts)
    )
