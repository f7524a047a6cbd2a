"""How far an unproven front may be from the true one."""

import math
from collections.abc import Sequence

from flowfront.shop.pareto import Corner

Pairs = Sequence[tuple[float, float]]
_NEAR = 0.25  # a bound that is further off would squeeze the points into a corner of their plot


def leeway(points: Sequence[Corner], corners: Pairs) -> float | None:
    """The least share by which every schedule fails to beat one of the points, in both objectives.

    `corners` cover all schedules. None if nothing is known, or if a value is negative.
    """
    if not points or not corners or min(map(min, (*points, *corners))) < 0:
        return None

    def gain(point: Corner, corner: tuple[float, float]) -> float:
        return max(
            1 - low / own if own > low else 0.0 for own, low in zip(point, corner, strict=True)
        )

    return max(min(gain(point, corner) for point in points) for corner in corners)


def first_leeway(points: Sequence[Corner], corners: Pairs) -> float | None:
    """The same for the best of the points in the first objective alone."""
    return leeway([Corner(p[0], 0.0) for p in points], [(corner[0], 0.0) for corner in corners])


def percent(share: float) -> str:
    return f"{math.ceil(share * 1000 - 1e-9) / 10:g}%"  # rounded up, so that it stays true


def in_words(share: float) -> str:
    return f"Any schedule is at most {percent(share)} better than one of these, in each objective."


def staircase(points: Sequence[Corner], corners: Pairs) -> list[tuple[float, float]]:
    """The edge of where schedules can be, out to the points; empty if it is too far off to draw."""
    share = leeway(points, corners)
    if share is None or share > _NEAR:
        return []
    across, up = (max(values) for values in zip(*points, *corners, strict=True))
    ordered = sorted(corners)
    line = [(ordered[0][0], up)]
    for (x, y), (following, _) in zip(ordered, [*ordered[1:], (across, 0.0)], strict=True):
        line += [(x, y), (following, y)]
    return line
