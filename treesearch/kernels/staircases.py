"""Short lists of points of which none covers another, sorted by their first value."""

import numpy as np

from flowfront.runtime.compiling import inlined, unsigned
from flowfront.shop.fields import Floats

MOST_POINTS = 16  # a list needs room for one more


@inlined
def add_point(points: Floats, count: int, first: float, second: float) -> int:
    """Returns the new count. A list that overflows is thinned."""
    place = 0
    while place < count and points[unsigned(place), 0] <= first:
        place += 1
    if place and points[unsigned(place - 1), 1] <= second:
        return count
    place -= place > 0 and points[unsigned(place - 1), 0] == first
    kept = place
    while kept < count and points[unsigned(kept), 1] >= second:
        kept += 1
    if kept == place:
        for k in range(count, place, -1):
            points[k, 0], points[k, 1] = points[k - 1, 0], points[k - 1, 1]
    else:
        for k in range(count - kept):
            points[place + 1 + k, 0], points[place + 1 + k, 1] = (
                points[kept + k, 0],
                points[kept + k, 1],
            )
    points[place, 0], points[place, 1] = first, second
    return thin(points, count + 1 + place - kept, MOST_POINTS)


@inlined
def thin(points: Floats, count: int, most: int) -> int:
    """Replace the closest neighbours by the corner that covers both, so that bounds stay true."""
    while count > most:
        closest, least = 0, np.inf
        for k in range(count - 1):
            area = (points[k + 1, 0] - points[k, 0]) * (points[k, 1] - points[k + 1, 1])
            if area < least:
                closest, least = k, area
        points[closest, 1], count = points[closest + 1, 1], count - 1
        for k in range(closest + 1, count):
            points[k, 0], points[k, 1] = points[k + 1, 0], points[k + 1, 1]
    return count


@inlined
def rounded_down(value: float) -> np.float32:
    """So that single precision stays a bound."""
    return np.float32(value if np.float32(value) <= value else value - abs(value) * 2e-7)
