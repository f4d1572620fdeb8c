"""Compiled dynamic programme for a store that goes one way in each step, at any prices.

V(s), the most that can still be earned from level s, is continuous and piecewise linear but need
not be concave. It is kept as rows (level, value, slope to the right). One step earlier, the best
move from s is one of five: idle, charge fully, discharge fully, or stop at the best corner of V
within reach above or below. Between the levels at which a corner comes into or goes out of reach,
each of the five is a straight line in s, and the earlier V is their upper envelope. The best
corners within reach are sliding maxima, so a step takes time in proportion to the corners.
"""

import numpy as np

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import kernel


@kernel
def step_back(
    buy: Floats,
    sell: Floats,
    rise: float,
    fall: float,
    floor: float,
    ceiling: float,
    rows: Floats,
    starts: Integers,
) -> tuple[int, float]:
    """Go back from the last step for as long as `rows` has room.

    `rows[starts[k]:starts[k + 1]]` becomes V with k steps to go; the caller gives it for k = 0.
    Each V is shifted to start at zero. Return the steps done and the sum of the shifts.
    """
    above, below = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    values, slopes = np.empty(5), np.empty(5)
    span = min(ceiling - floor, len(buy) * max(rise, fall))
    sliver = 1e-13 * span
    shifts = 0.0
    for done in range(len(buy)):
        cost, pay = buy[len(buy) - 1 - done], sell[len(buy) - 1 - done]
        first, stop = starts[done], starts[done + 1]
        out = stop
        level, top = max(floor, rows[first, 0] - rise), min(ceiling, rows[stop - 1, 0] + fall)
        # The first corners beyond level + rise, level and level - fall.
        far = near = back = first
        above_head = above_tail = below_head = below_tail = 0
        while True:
            while far < stop and rows[far, 0] - rise <= level + sliver:
                while above_tail > above_head:
                    rival = above[above_tail - 1]
                    if rows[far, 1] - rows[rival, 1] < cost * (rows[far, 0] - rows[rival, 0]):
                        break
                    above_tail -= 1
                above[above_tail] = far
                above_tail, far = above_tail + 1, far + 1
            while near < stop and rows[near, 0] <= level + sliver:
                while below_tail > below_head:
                    rival = below[below_tail - 1]
                    if rows[near, 1] - rows[rival, 1] < pay * (rows[near, 0] - rows[rival, 0]):
                        break
                    below_tail -= 1
                below[below_tail] = near
                below_tail, near = below_tail + 1, near + 1
            # The last corner stays in reach to the end, so that some move is always open.
            while back < stop - 1 and rows[back, 0] + fall <= level + sliver:
                back += 1
            while above_head < above_tail and above[above_head] < near:
                above_head += 1
            while below_head < below_tail and below[below_head] < back:
                below_head += 1

            until, lines = top, 0
            for corner, move, price in ((near, 0.0, 0.0), (far, rise, cost), (back, -fall, pay)):
                if corner < stop:
                    if rows[corner, 0] - move > level + sliver:
                        until = min(until, rows[corner, 0] - move)
                    if corner > first:
                        slopes[lines] = rows[corner - 1, 2]
                        offset = level + move - rows[corner - 1, 0]
                        values[lines] = rows[corner - 1, 1] + slopes[lines] * offset - price * move
                        lines += 1
            if above_head < above_tail:
                corner = above[above_head]
                values[lines] = rows[corner, 1] - cost * (rows[corner, 0] - level)
                slopes[lines], lines = cost, lines + 1
            if below_head < below_tail:
                corner = below[below_head]
                values[lines] = rows[corner, 1] - pay * (rows[corner, 0] - level)
                slopes[lines], lines = pay, lines + 1
            if until > top - sliver:
                until = top
            if out + 6 > len(rows):
                return done, shifts

            best = 0
            for line in range(1, lines):
                if values[line] > values[best]:
                    best = line
            at = 0.0
            while True:
                crossing, successor = until - level - sliver, -1
                for line in range(lines):
                    if slopes[line] > slopes[best]:
                        meets = (values[best] - values[line]) / (slopes[line] - slopes[best])
                        if meets < crossing:
                            crossing, successor = meets, line
                if successor < 0 or crossing > at + sliver:
                    if out == stop or rows[out - 1, 2] != slopes[best]:
                        rows[out, 0], rows[out, 2] = level + at, slopes[best]
                        rows[out, 1] = values[best] + slopes[best] * at
                        out += 1
                    at = crossing
                if successor < 0:
                    break
                best = successor
            if until >= top:
                rows[out, 0], rows[out, 2] = top, 0.0
                rows[out, 1] = values[best] + slopes[best] * (top - level)
                out += 1
                break
            level = until
        shift = rows[stop, 1]
        for row in range(stop, out):
            rows[row, 1] -= shift
        shifts += shift
        starts[done + 2] = out
    return len(buy), shifts


@kernel
def step_forward(
    buy: Floats,
    sell: Floats,
    rise: float,
    fall: float,
    rows: Floats,
    starts: Integers,
    level: float,
    change: Floats,
) -> float:
    """Follow the values of `step_back` from `level`, moving least on ties; return the end level."""
    for step in range(len(buy)):
        first, stop = starts[len(buy) - 1 - step], starts[len(buy) - step]
        low, high = max(level - fall, rows[first, 0]), min(level + rise, rows[stop - 1, 0])
        idle = min(max(level, low), high)
        best, chosen = -np.inf, idle
        for row in range(first, max(stop - 1, first + 1)):
            left, right = max(low, rows[row, 0]), min(high, rows[min(row + 1, stop - 1), 0])
            if left > right:
                continue
            for target in (left, min(max(idle, left), right), right):
                move = target - level
                cash = -move * (buy[step] if move > 0 else sell[step])
                value = rows[row, 1] + rows[row, 2] * (target - rows[row, 0]) + cash
                tie = 1e-13 * (abs(rows[row, 1]) + abs(cash) + abs(value))
                if value > best + (-tie if abs(move) < abs(chosen - level) else tie):
                    best, chosen = value, target
        change[step], level = chosen - level, chosen
    return level
