"""`Calendar.after`, compiled."""

import numpy as np

from flowfront.runtime.compiling import Index, helper, inlined
from flowfront.runtime.kernels.packed import (
    BEFORE,
    CLOSES,
    HOURS_END,
    OPENS,
    PERIOD,
    REST,
    WEEK,
    Real,
)
from flowfront.shop.calendar import SNAP, SNAP_RELATIVE
from flowfront.shop.fields import Floats


@inlined
def after(real: Real, machine: Index, time: float, work: float) -> float:
    week = real.places[machine, WEEK]
    if week < 0 or work == 0 or not time + work < real.never:
        return time + work
    rest, end = real.places[machine, REST], real.places[machine, HOURS_END]
    return paused(real.hours, week, rest, end, real.numbers[machine, PERIOD], time, work)


@helper
def paused(
    hours: Floats, week: int, rest: int, end: int, period: float, time: float, work: float
) -> float:
    amount = _worked(hours, rest, end - 1, 0.0, _worked(hours, week, rest - 1, period, time)) + work
    done = _reached(hours, week, rest - 1, period, _reached(hours, rest, end - 1, 0.0, amount))
    plain = time + work
    return done if done > plain + SNAP + SNAP_RELATIVE * plain else plain


@inlined
def _last_below(values: Floats, low: int, high: int, limit: float) -> Index:
    """The last index in [low, high) with a value under the limit, or else `low`."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if values[np.uint64(middle)] < limit else (low, middle)
    return np.uint64(low)


@inlined
def _worked(hours: Floats, low: int, high: int, period: float, time: float) -> float:
    earlier = 0.0
    if period:
        rounds = np.floor(time / period)
        earlier, time = rounds * hours[BEFORE, high], time - rounds * period
    i = _last_below(hours[OPENS], low, high, time)
    return float(earlier + hours[BEFORE, i] + min(time, hours[CLOSES, i]) - hours[OPENS, i])


@inlined
def _reached(hours: Floats, low: int, high: int, period: float, amount: float) -> float:
    snap, earlier = SNAP + SNAP_RELATIVE * amount, 0.0
    if period:
        rounds = np.floor((amount - snap) / hours[BEFORE, high])
        earlier, amount = rounds * period, amount - rounds * hours[BEFORE, high]
    i = _last_below(hours[BEFORE], low, high, amount - snap)
    return float(earlier + min(hours[OPENS, i] + (amount - hours[BEFORE, i]), hours[CLOSES, i]))
