"""The loops of the interior-point method. Vectors over the stages are offsets into one `memory`."""

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats, Integers
from wattworth.valuation.engines.compiled import vector_kernel

Offsets = NDArray[np.uint64]
"""Unsigned, so that no index is checked for counting from the end."""

SET, ADD, SET_PLAIN, ADD_PLAIN, INVERT = range(5)
_LANES = 1024


@vector_kernel
def run(memory: Floats, stages: int, codes: Integers, factors: Floats) -> None:
    """Set or add k·a·b + m·c·d for each line, on a few stages at a time to stay in the cache."""
    for first in range(0, stages, _LANES):
        count = np.uint64(min(_LANES, stages - first))
        for line in range(len(codes)):
            code, k, m = codes[line, 0], factors[line, 0], factors[line, 1]
            out = np.uint64(codes[line, 1] + first)
            a, b = np.uint64(codes[line, 2] + first), np.uint64(codes[line, 3] + first)
            c, d = np.uint64(codes[line, 4] + first), np.uint64(codes[line, 5] + first)
            if code == SET:
                for t in range(count):
                    memory[out + t] = (
                        k * memory[a + t] * memory[b + t] + m * memory[c + t] * memory[d + t]
                    )
            elif code == ADD:
                for t in range(count):
                    memory[out + t] += (
                        k * memory[a + t] * memory[b + t] + m * memory[c + t] * memory[d + t]
                    )
            elif code == SET_PLAIN:
                for t in range(count):
                    memory[out + t] = k * memory[a + t] + m * memory[c + t]
            elif code == ADD_PLAIN:
                for t in range(count):
                    memory[out + t] += k * memory[a + t] + m * memory[c + t]
            else:
                for t in range(count):
                    memory[out + t] = 1.0 / max(memory[a + t], 1e-200)


@vector_kernel
def eliminate_levels(
    memory: Floats,
    own: Offsets,
    links: Offsets,
    pairs: Integers,
    places: NDArray[np.uint16],
    edges: Integers,
    members: Integers,
    pivots: Floats,
    trails: Floats,
    border: Floats,
) -> None:
    """Eliminate each run's inner levels, adding what is left to the `border` matrix.

    `own` locates the level-level, level-change and change-change entries, `links` each shared
    slot's entries with those two, and `pairs` the entries between shared slots. A run's `members`
    begin with its start and end levels; `places` [slot, stage] index them.
    """
    width = members.shape[1]
    for at in range(len(members)):
        first, stop = edges[at], edges[at + 1]
        block, carried, diagonal = np.zeros((width, width)), np.zeros(width), 0.0
        for pair in range(len(pairs)):
            one, other = places[pairs[pair, 1], first:stop], places[pairs[pair, 2], first:stop]
            entries = memory[pairs[pair, 0] + first : pairs[pair, 0] + stop]
            share = 0.5 if pairs[pair, 1] == pairs[pair, 2] else 1.0
            for t in range(len(entries)):
                block[one[t], other[t]] += share * entries[t]
        for t in range(np.uint64(first), np.uint64(stop)):
            level, cross, change = memory[own[0] + t], memory[own[1] + t], memory[own[2] + t]
            if t == first:
                diagonal = level + 2 * cross + change
                carried[0] -= cross + change
                block[0, 0] += change / 2
                for slot in range(len(links)):
                    with_change = memory[links[slot, 1] + t]
                    carried[places[slot, t]] += memory[links[slot, 0] + t] + with_change
                    block[0, places[slot, t]] -= with_change
                continue
            inverse = 1.0 / max(change + diagonal, 1e-200)
            root, ratio = np.sqrt(inverse), (cross - diagonal) * inverse
            kept = (change + cross) * inverse
            diagonal = max(level + (diagonal * (change + 2 * cross) - cross * cross) * inverse, 0.0)
            pivots[t, 0], pivots[t, 1], pivots[t, 2] = root, ratio, kept
            for column in range(width):
                before = carried[column] if abs(carried[column]) > 1e-100 else 0.0
                trails[t, column], carried[column] = -before * root, before * kept
            for slot in range(len(links)):
                with_change = memory[links[slot, 1] + t]
                trails[t, places[slot, t]] += with_change * root
                carried[places[slot, t]] += memory[links[slot, 0] + t] - ratio * with_change
        block[1, 1] += diagonal / 2
        for column in range(width):
            block[1, column] += carried[column]
        taken = np.dot(trails[first:stop].T, trails[first:stop])
        for i in range(width):
            for j in range(width):
                border[members[at, i], members[at, j]] += block[i, j] + block[j, i] - taken[i, j]


@vector_kernel
def sweep_forward(
    memory: Floats,
    sides: Integers,
    places: NDArray[np.uint16],
    edges: Integers,
    members: Integers,
    pivots: Floats,
    trails: Floats,
    passed: Floats,
    border: Floats,
) -> None:
    """Carry the right-hand `sides` of the level, the change and the shared slots to the border."""
    level, change = sides[0], sides[1]
    for at in range(len(members)):
        first, stop = edges[at], edges[at + 1]
        carried = memory[level + first] + memory[change + first]
        levels, changes = memory[level + first + 1 :], memory[change + first + 1 :]
        out, own = passed[first + 1 : stop], pivots[first + 1 :]
        for t in range(len(out)):
            out[t] = (changes[t] - carried) * own[t, 0]
            carried = carried * own[t, 2] + (levels[t] - own[t, 1] * changes[t])
        found = -np.dot(passed[first:stop], trails[first:stop])
        found[0] -= memory[change + first]
        found[1] += carried
        for slot in range(len(sides) - 2):
            side, place = memory[sides[slot + 2] + first :], places[slot, first:stop]
            for t in range(len(place)):
                found[place[t]] += side[t]
        for column in range(members.shape[1]):
            border[members[at, column]] += found[column]


@vector_kernel
def sweep_back(
    memory: Floats,
    moves: Integers,
    places: NDArray[np.uint16],
    edges: Integers,
    members: Integers,
    pivots: Floats,
    trails: Floats,
    passed: Floats,
    border: Floats,
) -> None:
    """Spread the border's solution back over the `moves` of the same slots."""
    for at in range(len(members)):
        first, stop, known = edges[at], edges[at + 1], np.empty(members.shape[1])
        for column in range(len(known)):
            known[column] = border[members[at, column]]
        level, pushed = known[1], np.dot(trails[first:stop], known)
        levels, changes = memory[moves[0] + first :], memory[moves[1] + first :]
        given, own = passed[first:], pivots[first:]
        for back in range(stop - first - 1):
            t = np.uint64(stop - first - 1 - back)
            push = (given[t] - pushed[t]) * own[t, 0]
            levels[t], changes[t] = level, push - own[t, 1] * level
            level = level * own[t, 2] - push
        levels[0], changes[0] = level, level - known[0]
        for slot in range(len(moves) - 2):
            move, place = memory[moves[slot + 2] + first :], places[slot, first:stop]
            for stage in range(len(place)):
                move[stage] = known[place[stage]]


SLACK, PRICE, WEIGHT, MISS, PULL, SLACK_MOVE, PRICE_MOVE = range(7)
"""The rows of the state [7, row]. `MISS` is a row's value less its slack."""


@vector_kernel
def measure(state: Floats) -> tuple[float, float, float, float, float]:
    """Find the prices' moves. Return how fast any slack and price shrinks, and three products."""
    slack, price, weight = state[SLACK], state[PRICE], state[WEIGHT]
    miss, pull, ds, dz = state[MISS], state[PULL], state[SLACK_MOVE], state[PRICE_MOVE]
    by_slack = by_price = by_both = 0.0
    for row in range(len(slack)):
        move = pull[row] - price[row] - weight[row] * (ds[row] - miss[row])
        dz[row] = move
        by_slack += ds[row] * price[row]
        by_price += move * slack[row]
        by_both += move * ds[row]
    return _fastest(slack, ds), _fastest(price, dz), by_slack, by_price, by_both


@vector_kernel
def _fastest(values: Floats, moves: Floats) -> float:
    """Return the greatest share of itself that any value loses. Few batches need a close look."""
    fastest = 0.5
    for first in range(0, len(values), 128):
        some, their = values[first : first + 128], moves[first : first + 128]
        faster = 0.0
        for row in range(len(some)):
            faster += 1.0 if their[row] + fastest * some[row] < 0 else 0.0
        if faster:
            for row in range(len(some)):
                if their[row] + fastest * some[row] < 0:
                    fastest = -their[row] / some[row]
    return fastest


@vector_kernel
def correct(state: Floats, target: float) -> None:
    """Aim each product of slack and price at `target`, less what the predicted moves add."""
    slack, weight, miss, pull = state[SLACK], state[WEIGHT], state[MISS], state[PULL]
    ds, dz = state[SLACK_MOVE], state[PRICE_MOVE]
    for row in range(len(slack)):
        pull[row] = (target - ds[row] * dz[row]) / slack[row] - weight[row] * miss[row]


@vector_kernel
def advance(state: Floats, primal: float, dual: float) -> float:
    """Take a step, aim the next at the optimum, and return the sum of slacks times prices."""
    slack, price, weight = state[SLACK], state[PRICE], state[WEIGHT]
    miss, pull, ds, dz = state[MISS], state[PULL], state[SLACK_MOVE], state[PRICE_MOVE]
    products = 0.0
    for row in range(len(slack)):
        s, z = slack[row] + primal * ds[row], price[row] + dual * dz[row]
        slack[row], price[row], weight[row] = s, z, z / s
        miss[row] *= 1 - primal
        pull[row] = -weight[row] * miss[row]
        products += s * z
    return products


@vector_kernel
def weigh(
    starts: Integers, columns: Integers, entries: Floats, weights: Floats, border: Floats
) -> None:
    """Add each of the sheet's rows, times itself and its weight, to the border matrix."""
    for row in range(len(weights)):
        for i in range(starts[row], starts[row + 1]):
            for j in range(starts[row], starts[row + 1]):
                border[columns[i], columns[j]] += weights[row] * entries[i] * entries[j]


@vector_kernel
def multiply(starts: Integers, columns: Integers, entries: Floats, vector: Floats) -> Floats:
    """Multiply a sparse matrix by a vector. SciPy takes longer to check them than this to do it."""
    found = np.zeros(len(starts) - 1)
    for row in range(len(found)):
        for at in range(starts[row], starts[row + 1]):
            found[row] += entries[at] * vector[columns[at]]
    return found


@vector_kernel
def move_along(values: Floats, moves: Floats, steps: Floats) -> None:
    """Take each slot's step."""
    for slot in range(len(values)):
        own, move, step = values[slot], moves[slot], steps[slot]
        for t in range(len(own)):
            own[t] += step * move[t]
