"""Quality measures for fronts: the paper's (section 5.4) and the field's usual ones.

A front is a `Result`, or a list of points or of (makespan, tardiness) pairs. A point that was
found under own objectives counts with the values of those.
"""

import math
from collections.abc import Iterable
from typing import Any

import moocore
import numpy as np

from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats
from flowfront.shop.pareto import Corner, covers
from flowfront.shop.result import Point, Result

__all__ = [
    "coverage",
    "diversification",
    "epsilon",
    "hypervolume",
    "hypervolume_ratio",
    "igd_plus",
    "mid",
    "nps",
    "ras",
    "sns",
]

Front = Result | Iterable[Any]


def nps(front: Front) -> int:
    """The number of distinct non-dominated points."""
    pairs = _pairs(front, allow_empty=True)
    return int(moocore.is_nondominated(pairs).sum()) if len(pairs) else 0


def mid(front: Front) -> float:
    """Equation (21): the mean distance from (0, 0)."""
    return float(np.hypot(*_pairs(front).T).mean())


def sns(front: Front) -> float:
    """Equation (22): the standard deviation of the distances from (0, 0); 0 for one point."""
    distances = np.hypot(*_pairs(front).T)
    return float(distances.std(ddof=1)) if len(distances) > 1 else 0.0


def diversification(front: Front, squared: bool = False) -> float:
    """Equation (23), D: the root of the sum of each point's distance to its farthest one.

    `squared` sums squared distances, which gives values of the size of the paper's Table 7.
    """
    pairs = _pairs(front)
    farthest = np.array([np.hypot(*(pairs - point).T).max() for point in pairs])
    return math.sqrt((farthest**2 if squared else farthest).sum())


def ras(front: Front) -> float | None:
    """Equation (24). None, for undefined, if a point has an objective of 0 or less."""
    pairs = _pairs(front)
    least = pairs.min(axis=1, keepdims=True)
    return float(((pairs - least) / least).sum(axis=1).mean()) if (least > 0).all() else None


def coverage(first: Front, second: Front) -> float:
    """Equation (25): the share of `second` that a point of `first` equals or dominates."""
    ours = [Corner(*pair) for pair in _pairs(first, allow_empty=True).tolist()]
    theirs = [Corner(*pair) for pair in _pairs(second).tolist()]
    return sum(any(covers(a, b) for a in ours) for b in theirs) / len(theirs)


def hypervolume(front: Front, reference: tuple[float, float]) -> float:
    """The area that the front dominates, up to the reference point."""
    pairs = _pairs(front, allow_empty=True)
    return float(moocore.hypervolume(pairs, ref=reference)) if len(pairs) else 0.0


def hypervolume_ratio(front: Front, best: Front, margin: float = 1.2) -> float:
    """The front's hypervolume over that of `best`.

    The objectives are scaled so that `best` spans 0 to 1, and the reference point is `margin`
    in both. If `best` has no spread in an objective, its value there (or 1) is the scale.
    """
    target = _pairs(best)
    low, span = target.min(axis=0), np.ptp(target, axis=0)
    span = np.where(span > 0, span, np.where(low != 0, abs(low), 1))
    reference = (margin, margin)
    area = hypervolume((_pairs(front, allow_empty=True) - low) / span, reference)
    return area / hypervolume((target - low) / span, reference)


def igd_plus(front: Front, best: Front) -> float:
    """The mean distance by which the front falls short of each point of `best`."""
    return float(moocore.igd_plus(_pairs(front), ref=_pairs(best)))


def epsilon(front: Front, best: Front) -> float:
    """The additive ε indicator: how far the front must move to cover `best`."""
    return float(moocore.epsilon_additive(_pairs(front), ref=_pairs(best)))


def _pairs(front: Front, allow_empty: bool = False) -> Floats:
    points = front.points if isinstance(front, Result) else front
    scored = (p.score if isinstance(p, Point) else p for p in points)
    rows = [(p.makespan, p.tardiness) if hasattr(p, "makespan") else p for p in scored]
    if not rows and not allow_empty:
        raise InputError("this metric needs a front with at least one point")
    try:
        return np.array(rows, dtype=np.float64).reshape(len(rows), 2)
    except (TypeError, ValueError):
        raise InputError("a front is a list of (makespan, tardiness) pairs") from None
