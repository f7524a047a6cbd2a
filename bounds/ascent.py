"""Maximising a concave function with kinks, by Shor's r-algorithm.

It stretches space along each change of gradient, and so needs no tuned steps where neighbouring
prices are closely tied, as those of neighbouring times are.
"""

from collections.abc import Callable

import numpy as np

from flowfront.runtime.budget import Budget
from flowfront.shop.fields import Floats

Concave = Callable[[Floats], tuple[float, Floats]]
"""Gives the value and a gradient."""

_STRETCH = 2.5
_GROWTH, _SHRINKAGE = 1.2, 0.95  # of the step, after a long line search and after one of one step
_LONGEST_SEARCH = 60


def ascend(
    function: Concave, start: Floats, step: float, most_calls: int, budget: Budget,
    enough: float = np.inf, precision: float = 2e-4,
) -> tuple[float, Floats]:  # fmt: skip
    """The best value and its place. Stops at `enough`, or when it gains less than `precision`."""
    place, basis = start.copy(), np.eye(len(start))
    value, gradient = function(place)
    best, history = (value, place), [value]
    patience = 60 + len(start)
    while len(history) < most_calls and best[0] < enough and not budget.expired:
        if len(history) > 2 * patience and best[0] - history[-patience] < precision * abs(best[0]):
            break
        stretched = gradient @ basis
        if not (length := np.linalg.norm(stretched)) > 1e-14:
            break
        direction, previous = basis @ (stretched / length), gradient
        for steps in range(1, _LONGEST_SEARCH):
            place = place + step * direction
            value, gradient = function(place)
            best = max(best, (value, place), key=lambda pair: pair[0])
            history.append(best[0])
            step *= _GROWTH if steps > 2 else 1
            if direction @ gradient <= 0 or value >= enough or budget.expired:
                break
        step *= _SHRINKAGE if steps == 1 else 1
        change = (gradient - previous) @ basis
        if (length := np.linalg.norm(change)) > 0:
            change /= length
            basis += np.outer((1 / _STRETCH - 1) * (basis @ change), change)
    return best
