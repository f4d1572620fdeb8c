"""Exact dispatch when no step may both charge and discharge.

Doing both pays only at negative prices, so the relaxed schedule is right outside a few stretches.
Each stretch is solved by dynamic programming between the relaxed schedule's levels. It is solved
again with both ends free and energy there priced at the relaxed duals, which is a Lagrangian bound
for the whole series. If the two agree the stretch is proven; if not, it is widened.
"""

import time
from collections.abc import Callable

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.dispatch import envelope, kernels
from wattworth.valuation.engines.dispatch.plant import Status, Terms, flows_of, relaxed
from wattworth.valuation.engines.dispatch.store import settled
from wattworth.valuation.engines.progress import Progress

ROWS = 1 << 19
"""Corners held at once. Longer stretches keep checkpoints and are computed twice."""
MAX_CHECKPOINT_ROWS = 10_000_000


class _LimitError(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class _Stretch:
    """Some consecutive steps, with levels counted from the relaxed one before them."""

    def __init__(self, prices: Floats, terms: Terms, pause: Callable[[], None]) -> None:
        self.buy, self.sell = terms.quotes(prices)
        self.terms, self.pause = terms, pause
        self.rows, self.starts = np.empty((ROWS, 3)), np.zeros(len(prices) + 2, np.int64)

    def _back(self, last: Floats, stop: int) -> tuple[int, float, Floats]:
        self.pause()
        terms, starts = self.terms, self.starts
        self.rows[: len(last)], starts[1] = last, len(last)
        limits = terms.rise, terms.fall, terms.floor, terms.ceiling
        done, shift = envelope.step_back(
            self.buy[:stop], self.sell[:stop], *limits, self.rows, starts
        )
        if not done:
            raise _LimitError("size_limit")
        return stop - done, shift, self.rows[starts[done] : starts[done + 1]].copy()

    def _fixed_end(self) -> Floats:
        return np.array([[self.terms.end, 0.0, 0.0]])

    def schedule(self) -> Floats:
        """Return the best level changes between the two given levels."""
        terms, stop, values = self.terms, len(self.buy), self._fixed_end()
        change, checkpoints, held, level = np.empty(stop), [], 0, 0.0
        while stop:
            start, _, earlier = self._back(values, stop)
            checkpoints.append((start, stop, values))
            stop, values, held = start, earlier, held + len(values)
            if held > MAX_CHECKPOINT_ROWS:
                raise _LimitError("size_limit")
        for start, stop, values in reversed(checkpoints):
            if start:
                self._back(values, stop)
            quotes = self.buy[start:stop], self.sell[start:stop]
            level = envelope.step_forward(
                *quotes, terms.rise, terms.fall, self.rows, self.starts, level, change[start:stop]
            )
        return change

    def bound(self, before: float | None, after: float | None) -> float:
        """Return the best revenue if energy can be traded at these values at either end."""
        terms, stop, values, total = self.terms, len(self.buy), self._fixed_end(), 0.0
        if after is not None:
            ends = terms.floor, terms.ceiling
            values = np.array([[level, after * (level - terms.end), after] for level in ends])
        while stop:
            stop, shift, values = self._back(values, stop)
            total += shift
        if before is None:
            return total + float(np.interp(0.0, values[:, 0], values[:, 1]))
        return total + float((values[:, 1] - before * values[:, 0]).max())


def one_way_changes(
    prices: Floats, terms: Terms, deadline: float, progress: Progress
) -> tuple[Floats, Status, float]:
    """Return level changes, status and the gap in money. `deadline` is on the monotonic clock."""
    change, cuts = relaxed(prices, terms)
    upper, flows = flows_of(prices, terms, change, False)
    both = np.flatnonzero(flows.min(axis=0) > 0)
    if not len(both):
        return change, "optimal", 0.0
    count, duals = len(prices), kernels.marginal_values(cuts)
    levels = np.clip(np.append(0.0, change.cumsum()), terms.floor, terms.ceiling)
    levels[-1] = terms.end
    crossing = (terms.ceiling - terms.floor) * (1 / terms.rise + 1 / terms.fall)
    margin = int(min(crossing, 100)) + 2
    breaks = np.flatnonzero(np.diff(both) > 2 * margin + 1)
    waiting = [
        (max(int(first) - margin, 0), min(int(last) + 1 + margin, count))
        for first, last in zip(
            both[np.append(0, breaks + 1)], both[np.append(breaks, -1)], strict=True
        )
    ][::-1]
    proven: list[tuple[int, int, Floats]] = []
    status: Status = "optimal"
    reached = 0

    def pause() -> None:
        progress(reached / count)
        if time.monotonic() > deadline:
            raise _LimitError("time_limit")

    while waiting:
        start, stop = waiting.pop()
        # The bound needs a relaxed step between any two stretches.
        while waiting and waiting[-1][0] <= stop:
            stop = max(stop, waiting.pop()[1])
        while proven and proven[-1][1] >= start:
            start = min(start, proven.pop()[0])
        reached = max(reached, start)
        local = terms._replace(end=levels[stop]).seen_from(levels[start])
        stretch = _Stretch(prices[start:stop], local, pause)
        try:
            moves = stretch.schedule()
            if stop - start < count:
                before, after = (
                    duals[start - 1] if start else None,
                    duals[stop] if stop < count else None,
                )
                slack = (
                    stretch.bound(before, after)
                    - flows_of(prices[start:stop], local, moves, True)[0]
                )
                turnover = np.abs(stretch.buy * moves).sum()
                if slack > 1e-11 * turnover:
                    wider = max(margin, (stop - start) // 2)
                    waiting.append((max(start - wider, 0), min(stop + wider, count)))
                    continue
        except _LimitError as limit:
            status = limit.status
            break
        proven.append((start, stop, moves))

    for start, stop, moves in proven:
        upper += flows_of(prices[start:stop], terms, moves, True)[0]
        upper -= flows_of(prices[start:stop], terms, change[start:stop], False)[0]
        change[start:stop] = moves
    if status == "optimal":
        return change, status, 0.0
    change = _keep_directions(prices, terms, change)
    return change, status, max(upper - flows_of(prices, terms, change, True)[0], 0.0)


def _keep_directions(prices: Floats, terms: Terms, change: Floats) -> Floats:
    """Improve a schedule as far as is possible without turning round a step that could burn."""
    buy, sell = terms.quotes(prices)
    fall = np.where((sell > buy) & (change >= 0), 0.0, terms.fall)
    rise = np.where((sell > buy) & (change < 0), 0.0, terms.rise)
    slopes, lengths = -np.column_stack([sell, buy]), np.column_stack([fall, rise])
    return settled(-fall, slopes, lengths, terms.floor, terms.ceiling, terms.end)[0]
