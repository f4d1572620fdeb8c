"""One step of the hybrid system as a concave reward for the battery's level change.

A step has four flows: PV exported x, PV charged v, grid charging g and discharge d. They earn
price × (x + d − g) + bonus × v − penalty × g, where the bonus and penalty price the solar-share
rule, and change the level by ηc(v + g) − d/ηd. The flows form a small network, and there are only
eight elementary ways to raise the level change in it. Starting from the lowest change and always
taking the best-paid way that has room left traces the reward's segments, as successive shortest
paths do for a minimum-cost flow.

Levels here are in kW × steps, and `efficiencies` is (ηc, ηd): charging, then discharging.
"""

import numpy as np
from numpy.typing import NDArray

from wattworth.arrays import Floats
from wattworth.valuation.engines.compiled import kernel

MOVES = np.array(
    [
        # x, v, g, d. Among equally paid moves the first is taken, so nothing is burnt for nothing.
        (0, 0, -1, -1),  # stop charging from the battery's own discharge
        (1, -1, 0, -1),  # stop passing PV through the battery
        (0, 1, -1, -1),  # charge from spare PV in place of the battery's own discharge
        (1, 0, 0, -1),  # export spare PV in place of discharge
        (0, 0, 0, -1),  # discharge less
        (0, 1, 0, 0),  # charge from spare PV
        (-1, 1, 0, 0),  # charge from PV in place of exporting it
        (0, 0, 1, 0),  # charge from the grid
    ],
    np.float64,
)
MAX_SEGMENTS = 10


@kernel
def _gains(efficiencies: tuple[float, float]) -> Floats:
    """Return the level change that one unit of each move brings."""
    inward, outward = efficiencies
    return inward * (MOVES[:, 1] + MOVES[:, 2]) - MOVES[:, 3] / outward


@kernel
def _start(
    price: float, pv: float, power: float, limit: float, grid: bool
) -> tuple[float, float, float]:
    """Return x, g and d at the lowest level change; v is zero."""
    if power > limit:
        return (0.0, power - limit, power) if grid else (0.0, 0.0, limit)
    return (min(pv, limit - power) if price >= 0 else 0.0), 0.0, power


@kernel
def trace(
    prices: Floats,
    pv: Floats,
    power: float,
    limit: float,
    efficiencies: tuple[float, float],
    grid: bool,
    bonus: float,
    penalty: float,
    lowest: Floats,
    slopes: Floats,
    lengths: Floats,
    moves: NDArray[np.uint8],
) -> bool:
    """Write each step's segments and the move behind each. Return whether they all fitted."""
    gains, (inward, outward) = _gains(efficiencies), efficiencies
    per_unburnt, per_kept, per_charged = 1 / gains[0], outward, 1 / inward
    for step in range(len(prices)):
        price, sun = prices[step], pv[step]
        x, g, d = _start(price, sun, power, limit, grid)
        v, noise = 0.0, 1e-14 * (power + sun)
        edge = lowest[step] = inward * g - d / outward
        count = 0
        while True:
            spare, charger, line = sun - x - v, power - v - g, limit + x + d - g
            rooms = (
                min(g, d),
                min(v, d),
                min(spare, g, d),
                min(spare, d),
                min(d, line),
                min(spare, charger),
                min(x, charger, line),
                min(charger, line) if grid else 0.0,
            )
            pays = (
                penalty * per_unburnt,
                -bonus * per_unburnt,
                (bonus + penalty) * per_kept,
                0.0,
                -price * per_kept,
                bonus * per_charged,
                (bonus - price) * per_charged,
                (-penalty - price) * per_charged,
            )
            move, slope, room = -1, -np.inf, 0.0
            for other in range(8):
                if rooms[other] > noise and pays[other] > slope:
                    move, slope, room = other, pays[other], rooms[other]
            if move < 0:
                break
            if count == MAX_SEGMENTS:
                return False
            x, v = x + room * MOVES[move, 0], v + room * MOVES[move, 1]
            g, d = g + room * MOVES[move, 2], d + room * MOVES[move, 3]
            slopes[step, count], moves[step, count] = slope, move
            lengths[step, count] = room * gains[move]
            edge += lengths[step, count]
            count += 1
        if edge < 0:
            # Idling is always possible, whatever rounding says.
            lowest[step] += 2 * noise - edge
        for unused in range(count, MAX_SEGMENTS):
            lengths[step, unused] = 0.0
    return True


@kernel
def split(
    prices: Floats,
    pv: Floats,
    power: float,
    limit: float,
    efficiencies: tuple[float, float],
    grid: bool,
    lowest: Floats,
    lengths: Floats,
    moves: NDArray[np.uint8],
    change: Floats,
    flows: Floats,
) -> None:
    """Write the flows [x, v, g, d] that make each step's level change."""
    per_change = 1 / _gains(efficiencies)
    for step in range(len(prices)):
        x, g, d = _start(prices[step], pv[step], power, limit, grid)
        v, noise = 0.0, 1e-11 * (power + pv[step])
        left = change[step] - lowest[step]
        for segment in range(MAX_SEGMENTS):
            length, move = lengths[step, segment], moves[step, segment]
            if length == 0 or left <= 0:
                break
            room = (length if left > length - 1e-3 * noise else left) * per_change[move]
            x, v = x + room * MOVES[move, 0], v + room * MOVES[move, 1]
            g, d = g + room * MOVES[move, 2], d + room * MOVES[move, 3]
            left -= length
        flows[0, step], flows[1, step] = x if x > noise else 0.0, v if v > noise else 0.0
        flows[2, step], flows[3, step] = g if g > noise else 0.0, d if d > noise else 0.0


@kernel
def ceiling(
    prices: Floats,
    pv: Floats,
    power: float,
    limit: float,
    efficiencies: tuple[float, float],
    grid: bool,
    bonus: float,
    penalty: float,
    stored_value: Floats,
) -> tuple[float, float, float, float]:
    """Bound the reward at any sizes: return a constant and rates for the limit, power and energy.

    Value stored energy at λ and energy behind the inverter at π. The constraints that tie flows
    together then fall away, and each flow runs flat out or not at all, so the reward is linear in
    the sizes. That is a bound for any λ and π. It is convex in π with six kinks, and at the lowest
    of them, with the store's own duals for λ, it is exact at the given sizes.
    """
    inward, outward = efficiencies
    constant = per_limit = per_power = per_energy = 0.0
    for step in range(len(prices)):
        price, sun, value = prices[step], pv[step], stored_value[step]
        later = stored_value[step + 1] if step + 1 < len(prices) else 0.0
        per_energy += max(later - value, 0.0)
        charged, drawn = value * inward, value / outward
        least, best = np.inf, (0.0, 0.0, 0.0)
        for inner in (price, drawn, charged - penalty, charged + bonus, 0.0, -bonus - penalty):
            line = abs(price - inner) if grid else max(price - inner, 0.0)
            from_grid = max(charged - penalty - inner, 0.0) if grid else 0.0
            from_pv = max(charged + bonus - max(inner, 0.0) - from_grid, 0.0)
            battery = max(inner - drawn, 0.0) + from_grid + (from_pv if power < sun else 0.0)
            fixed = sun * (max(inner, 0.0) + (0.0 if power < sun else from_pv))
            total = fixed + line * limit + battery * power
            if total < least:
                least, best = total, (fixed, line, battery)
        constant += best[0]
        per_limit += best[1]
        per_power += best[2]
    return constant, per_limit, per_power, per_energy
