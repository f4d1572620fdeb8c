"""Values against the gas price: of the best policy, and of each strategy and its states."""

import math
from collections.abc import Iterable
from itertools import product

from wattworth.schemas.chp_investment import StatePoint, ValuePoint
from wattworth.valuation.engines.cogeneration import Mode, Strategy

Modes = tuple[Mode, Mode]
"""How the peak unit and the heat exchanger may be bought."""

_CURVE_POINTS = 60
_STATE_POINTS = 18
_REACH = 100
"""An upgrade's threshold is left off if it is this many times beyond today's and entry prices."""

# A state is worth what buying its units at once is worth, with the other options kept.
_HELD: dict[Mode, dict[str, Mode]] = {
    "option": {"": "option", "_{}": "bundled"},
    "bundled": {"_{}": "bundled"},
    "absent": {"": "absent"},
}


def best_curve(strategies: list[Strategy], today: float) -> list[ValuePoint]:
    """Compare strategies 1 to 4."""
    best = strategies[3]
    top = 1.5 * max(today, best.entry_price or 0)
    prices = {top * (point + 1) / _CURVE_POINTS for point in range(_CURVE_POINTS)}
    marks = today, best.entry_price, best.peak_price, best.exchanger_price
    prices.update(mark for mark in (*marks, *(best.waiting_band or ())) if mark and mark < top)
    return [
        ValuePoint(
            gas_price=price,
            value=best.value(price),
            invest_now_value=best.payoff(price),
            strategy_1_value=strategies[0].value(price),
            strategy_2_value=strategies[1].value(price),
            strategy_3_value=strategies[2].value(price),
        )
        for price in sorted(prices)
    ]


def state_curves(solved: dict[Modes, Strategy], today: float) -> dict[Modes, list[StatePoint]]:
    """Value each strategy and its states at one grid of prices, and at its own thresholds."""
    marks = {modes: _marks(strategy, today) for modes, strategy in solved.items()}
    grid = _grid(price for own in marks.values() for price in own)
    curves = {}
    for modes, strategy in solved.items():
        states, own = _states(modes), marks[modes]
        curves[modes] = [
            StatePoint(
                gas_price=price,
                mark=own.get(price),
                value=strategy.value(price),
                **{field: solved[held].payoff(price) for field, held in states.items()},
            )
            for price in sorted({*grid, *own})
        ]
    return curves


def _states(modes: Modes) -> dict[str, Modes]:
    """Name the field of each state that a strategy can be in, with the modes that value it."""
    return {
        f"base{peak.format('peak')}{hx.format('hx')}_value": (peak_mode, hx_mode)
        for (peak, peak_mode), (hx, hx_mode) in product(*(_HELD[mode].items() for mode in modes))
    }


def _marks(strategy: Strategy, today: float) -> dict[float, str]:
    low, high = strategy.waiting_band or (None, None)
    anchors = today, strategy.entry_price or today
    prices = {
        "today": today,
        "entry": strategy.entry_price,
        "peak": strategy.peak_price,
        "hx": strategy.exchanger_price,
        "band_low": low,
        "band_high": high,
    }
    marks: dict[float, str] = {}
    for name, price in prices.items():
        if price and min(anchors) / _REACH <= price <= max(anchors) * _REACH:
            marks[price] = f"{marks[price]}+{name}" if price in marks else name
    return marks


def _grid(marks: Iterable[float]) -> set[float]:
    """Space prices by equal ratios, since the options are powers of the price."""
    logs = [math.log(price) for price in marks]
    low, high = min(logs) - math.log(2), max(logs) + math.log(1.3)
    step = (high - low) / (_STATE_POINTS - 1)
    return {float(f"{math.exp(low + step * at):.3g}") for at in range(_STATE_POINTS)} - {0.0}
