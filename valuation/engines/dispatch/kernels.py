"""The compiled sweep for one store, and the rolling loop that calls it.

Let F(s) be the most that can have been earned on arriving at level s. It is concave and piecewise
linear, so it is a lowest level and a list of segments (slope, length), best slope first. Each
segment is an offer made by some step: raise the level by this much, for this reward per unit.
Adding a step merges its own segments into the list. If the lowest level is then under the floor,
every feasible schedule that is optimal takes the best offers until it is not: they are accepted
for good. Likewise the worst offers are rejected for good while the highest level is over the
ceiling. After the last step every offer is settled, and a step's level change is the sum of its
own. Only the two ends of the list are ever read, so it is a sorted array while it is short and an
interval heap when it is long.

An offer is either to discharge less or to charge more. Among equal slopes the former come first,
which minimises the energy moved among optimal schedules; remaining ties act as early as possible.
An offer's tag holds this order: -(step + 1) to discharge less, step + 1 to charge more.

The slopes at which the list was cut in a step bracket that step's dual: going backward, the dual
stays as it is unless the bracket moves it, which happens only with the store at a bound.
"""

import numpy as np

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel

SOLVED, INFEASIBLE, _TOO_LONG = 0, 1, 2
_SHORT = 384
"""The most offers kept as a sorted array."""
_ROOM = 8 * _SHORT
_ONE = np.uint64(1)
NOISE = 1e-12
"""Energy below this share of a step's range is rounding error."""


@kernel
def _ahead(slope: float, tag: float, other_slope: float, other_tag: float) -> bool:
    return (slope > other_slope) | ((slope == other_slope) & (tag < other_tag))


@kernel
def _before(slope: float, tag: float, older_slope: float) -> bool:
    return slope >= older_slope if tag < 0 else slope > older_slope


@kernel
def _push(heap: Floats, size: int, slope: float, tag: float, length: float) -> None:
    """Add an offer. Node i holds its subtree's best offer in row 2i and its worst in 2i + 1."""
    at, worst = size, False
    if at & 1:
        worst = not _ahead(slope, tag, heap[at - 1, 0], heap[at - 1, 1])
        if not worst:
            heap[at, 0], heap[at, 1], heap[at, 2] = (
                heap[at - 1, 0],
                heap[at - 1, 1],
                heap[at - 1, 2],
            )
            at -= 1
    elif at:
        up = ((at >> 1) - 1) | 1
        worst = not _ahead(slope, tag, heap[up, 0], heap[up, 1])
    while at > 1:
        up = (((at >> 1) - 1) & ~1) + worst
        if _ahead(slope, tag, heap[up, 0], heap[up, 1]) == worst:
            break
        heap[at, 0], heap[at, 1], heap[at, 2] = heap[up, 0], heap[up, 1], heap[up, 2]
        at = up
    heap[at, 0], heap[at, 1], heap[at, 2] = slope, tag, length


@kernel
def _pop(heap: Floats, size: int, worst: bool) -> None:
    """Drop the best or the worst offer, leaving `size` of them."""
    slope, tag, length = heap[size, 0], heap[size, 1], heap[size, 2]
    at = 1 if worst else 0
    while at < size:
        twin = at ^ 1
        if twin < size and _ahead(heap[twin, 0], heap[twin, 1], slope, tag) != worst:
            slope, heap[twin, 0] = heap[twin, 0], slope
            tag, heap[twin, 1] = heap[twin, 1], tag
            length, heap[twin, 2] = heap[twin, 2], length
        first = 4 * (at >> 1) + 2
        if first >= size:
            break
        down, other = min(first + worst, size - 1), min(first + 2 + worst, size - 1)
        if _ahead(heap[other, 0], heap[other, 1], heap[down, 0], heap[down, 1]) != worst:
            down = other
        if _ahead(heap[down, 0], heap[down, 1], slope, tag) == worst:
            break
        heap[at, 0], heap[at, 1], heap[at, 2] = heap[down, 0], heap[down, 1], heap[down, 2]
        at = down
    heap[at, 0], heap[at, 1], heap[at, 2] = slope, tag, length


@kernel
def _sweep(
    lowest: Floats,
    slopes: Floats,
    lengths: Floats,
    floor: float,
    ceiling: float,
    end: float,
    change: Floats,
    cuts: Floats,
    offers: Floats,
    as_heap: bool,
) -> int:
    """Settle every offer. Levels count from the initial one; an `end` of NaN is free."""
    steps, segments = slopes.shape
    # No step can cross more than the store. Cutting offers well beyond that keeps a tiny store
    # accurate and changes no dual.
    reach = 2 * (ceiling - floor) if ceiling > floor else np.inf
    head = tail = 0 if as_heap else _ROOM // 2
    low = high = moved = 0.0
    for step in range(steps):
        edge = lowest[step]
        rest = max(edge, 0.0)
        down = up = 0.0
        for segment in range(segments):
            slope, left = slopes[step, segment], max(edge, -reach)
            edge += lengths[step, segment]
            right = min(edge, reach)
            while left < right:
                if left < 0:
                    tag, length = -(step + 1.0), min(right, 0.0) - left
                    left = 0.0
                    down += length
                else:
                    tag, length = step + 1.0, right - left
                    left = right
                    up += length
                if as_heap:
                    _push(offers, tail, slope, tag, length)
                    tail += 1
                    continue
                if tail - head >= _SHORT:
                    return _TOO_LONG
                if head == 0 or tail == _ROOM:
                    shift = (_ROOM - tail - head) // 2
                    for row in range(head, tail):
                        for column in range(3):
                            offers[row + shift, column] = offers[row, column]
                    head, tail = head + shift, tail + shift
                # The newest offer goes before its equals if it discharges less, else after them.
                # Rows shift from the nearer end, and the middle one stops the scan. Unsigned
                # indices spare the test for negative ones.
                middle = offers[(head + tail) >> 1, 0]
                if head == tail:
                    at = np.uint64(tail)
                    tail += 1
                elif _before(slope, tag, middle):
                    head -= 1
                    at = np.uint64(head)
                    while not _before(slope, tag, offers[at + _ONE, 0]):
                        for column in range(3):
                            offers[at, column] = offers[at + _ONE, column]
                        at += _ONE
                else:
                    at = np.uint64(tail)
                    tail += 1
                    while _before(slope, tag, offers[at - _ONE, 0]):
                        for column in range(3):
                            offers[at, column] = offers[at - _ONE, column]
                        at -= _ONE
                offers[at, 0], offers[at, 1], offers[at, 2] = slope, tag, length
        rest = min(rest, edge)
        change[step] = rest
        low += rest - down
        high += rest + up
        moved += abs(rest) + down + up
        closing = step == steps - 1
        if closing and not np.isnan(end):
            floor = ceiling = end
        if low > ceiling + 10 * NOISE * moved or high < floor - 10 * NOISE * moved:
            return INFEASIBLE

        cut, excess = np.inf, floor - low
        while excess > 0 and head < tail:
            cut, tag, length = offers[head, 0], offers[head, 1], offers[head, 2]
            if tag > 0:
                change[int(tag) - 1] += min(length, excess)
            if length > excess:
                offers[head, 2] = length - excess
            elif as_heap:
                tail -= 1
                _pop(offers, tail, False)
            else:
                head += 1
            excess -= length
        cuts[step, 1] = cut
        cut, excess = -np.inf, high - ceiling
        while excess > 0 and head < tail:
            last = min(1, tail - 1) if as_heap else tail - 1
            cut, tag, length = offers[last, 0], offers[last, 1], offers[last, 2]
            if tag < 0:
                change[int(-tag) - 1] -= min(length, excess)
            if length > excess:
                offers[last, 2] = length - excess
            else:
                tail -= 1
                if as_heap:
                    _pop(offers, tail, True)
            excess -= length
        cuts[step, 0] = cut
        low, high = min(max(low, floor), ceiling), max(min(high, ceiling), floor)
    if np.isnan(end):
        for row in range(head, tail):
            slope, tag, length = offers[row, 0], offers[row, 1], offers[row, 2]
            if slope * tag > 0:
                change[int(abs(tag)) - 1] += length if tag > 0 else -length
    return SOLVED


@kernel
def settle(
    lowest: Floats,
    slopes: Floats,
    lengths: Floats,
    floor: float,
    ceiling: float,
    end: float,
    change: Floats,
    cuts: Floats,
) -> int:
    """Fill in each step's level change and cuts, with the structure that suits the list."""
    offers = np.empty((_ROOM, 3))
    status = _sweep(lowest, slopes, lengths, floor, ceiling, end, change, cuts, offers, False)
    if status == _TOO_LONG:
        offers = np.empty((slopes.size + len(slopes) + 2, 3))
        status = _sweep(lowest, slopes, lengths, floor, ceiling, end, change, cuts, offers, True)
    return status


@kernel
def marginal_values(cuts: Floats) -> Floats:
    """Return the value of a unit of energy put into the store in each step."""
    values = np.empty(len(cuts))
    slope = 0.0
    for step in range(len(cuts) - 1, -1, -1):
        slope = min(max(slope, cuts[step, 0]), cuts[step, 1])
        values[step] = 0.0 - slope
    return values


@kernel
def reward(lowest: Floats, slopes: Floats, lengths: Floats, change: Floats) -> float:
    """Sum the rewards of `change`, each counted from the allowed change nearest to zero."""
    total = 0.0
    for step in range(len(change)):
        left = lowest[step]
        for segment in range(slopes.shape[1]):
            right = left + lengths[step, segment]
            used = min(max(change[step], left), right) - min(max(0.0, left), right)
            total += slopes[step, segment] * used
            left = right
    return total


@kernel
def trade_segments(prices: Floats, terms: Floats, slopes: Floats, lengths: Floats) -> None:
    """Write the reward of trading at `prices`. See `plant.Terms` for `terms`."""
    rise, fall, buy_factor, sell_factor, wear = terms[0], terms[1], terms[2], terms[3], terms[4]
    for step in range(len(prices)):
        buy, sell = prices[step] * buy_factor, prices[step] * sell_factor - wear
        burn = sell > buy
        slopes[step, 0], slopes[step, 1] = -min(buy, sell), -max(buy, sell)
        lengths[step, 0], lengths[step, 1] = (rise, fall) if burn else (fall, rise)


@kernel
def trade_flows(
    prices: Floats, terms: Floats, change: Floats, forbid: bool, flows: Floats
) -> float:
    """Split level changes into the energy [stored, drawn] in each step, and return the revenue."""
    rise, fall, buy_factor, sell_factor, wear = terms[0], terms[1], terms[2], terms[3], terms[4]
    noise = NOISE * min(rise, fall, terms[6] - terms[5])
    total = 0.0
    for step in range(len(prices)):
        buy, sell = prices[step] * buy_factor, prices[step] * sell_factor - wear
        net = min(max(change[step], -fall), rise)
        stored = min(rise, net + fall) if sell > buy and not forbid else max(net, 0.0)
        drawn = stored - net
        stored, drawn = stored if stored > noise else 0.0, drawn if drawn > noise else 0.0
        flows[0, step], flows[1, step] = stored, drawn
        total += sell * drawn - buy * stored
    return total


@kernel
def window_prices(prices: Floats, start: int, known: int, day: int, window: Floats) -> None:
    """Fill `window` with the known prices from `start` on, and then the forecast."""
    count = len(prices)
    weekly = count >= 14 * day
    period = 7 * day if weekly else day
    known = min(known, count - start)
    for step in range(known):
        window[step] = prices[start + step]
    for step in range(known, len(window)):
        last = start + step - period
        if step - known >= period:
            window[step] = window[step - period]
        elif weekly or last >= period:
            # A negative index borrows from the end of the series.
            window[step] = 0.5 * (prices[last] + prices[last - period])
        else:
            window[step] = prices[last] if last >= 0 else prices[: start + known].mean()


@kernel
def _narrow(
    slopes: Floats, lengths: Floats, fall: float, low: float, high: float, lowest: Floats
) -> None:
    """Accept the offers with slopes above `high` in advance, and reject those below `low`."""
    for step in range(len(slopes)):
        edge = -fall
        for segment in range(2):
            slope, length = slopes[step, segment], lengths[step, segment]
            edge += length if slope > high else 0.0
            lengths[step, segment] = length if low <= slope <= high else 0.0
        lowest[step] = edge


@kernel
def roll(
    prices: Floats,
    terms: Floats,
    known: int,
    horizon: int,
    day: int,
    open_end: bool,
    forbid: bool,
    start: int,
    stop: int,
    level: float,
    change: Floats,
) -> tuple[int, float]:
    """Carry out windows from step `start` to `stop`, and return the step and level reached.

    It stops early at a window that is infeasible, or whose plan breaks `forbid`.

    The duals of a long store change little from one window to the next, and offers far from them
    are settled whatever their order. So each window is first solved with only the offers near the
    last window's duals, which is exact if its own duals fall within the same band.
    """
    rise, fall, floor, ceiling, end = terms[0], terms[1], terms[5], terms[6], terms[7]
    noise = NOISE * min(rise, fall)
    window, plan, lowest = np.empty(horizon), np.empty(horizon), np.full(horizon, -fall)
    slopes, lengths, cuts = np.empty((horizon, 2)), np.empty((horizon, 2)), np.empty((horizon, 2))
    long_store = ceiling - floor > 8 * (rise + fall)
    least, most = -np.inf, np.inf
    while start < stop:
        size = horizon if open_end else min(horizon, len(prices) - start)
        window_prices(prices, start, known, day, window[:size])
        bounds = floor - level, ceiling - level, end - level
        for share in (0.1, 0.3, np.inf):
            margin = share * max(abs(least), abs(most)) if share < np.inf else np.inf
            low, high = least - margin, most + margin
            trade_segments(window[:size], terms, slopes, lengths)
            if long_store:
                _narrow(slopes[:size], lengths, fall, low, high, lowest)
            if settle(lowest, slopes[:size], lengths, *bounds, plan, cuts) != SOLVED:
                if margin == np.inf:
                    return start, level
                continue
            if long_store:
                slope, least, most = 0.0, np.inf, -np.inf
                for step in range(size - 1, -1, -1):
                    slope = min(max(slope, cuts[step, 0]), cuts[step, 1])
                    least, most = min(least, slope), max(most, slope)
            if margin == np.inf or (low < least and most < high):
                break
        if forbid:
            for step in range(size):
                burn = window[step] * terms[3] - terms[4] > window[step] * terms[2]
                if burn and noise - fall < plan[step] < rise - noise:
                    return start, level
        done = min(known, len(prices) - start)
        for step in range(done):
            change[start + step] = plan[step]
            level += plan[step]
        level = min(max(level, floor), ceiling)
        start += done
    return start, level
