"""Picking one schedule from a result."""

from collections.abc import Iterable, Sequence

import numpy as np

from flowfront.shop import fields
from flowfront.shop.checker import as_solved, check_schedules
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Scored, weighted
from flowfront.shop.result import Result


def knee(points: Sequence[Scored]) -> int:
    """The index of the point farthest below the line between the front's two ends.

    If none is below it, the point that is best in the second objective.
    """
    width = max(p.makespan for p in points) - min(p.makespan for p in points)
    height = max(p.tardiness for p in points) - min(p.tardiness for p in points)
    depth = [p.makespan / (width or 1) + p.tardiness / (height or 1) for p in points]
    tied = [i for i, value in enumerate(depth) if value <= min(depth) + 1e-9]
    return min(tied, key=lambda i: points[i].tardiness)


def worth_reading(points: Sequence[Scored], count: int, also: Iterable[int] = ()) -> list[int]:
    """The indices of the ends, the knee and `also`, and up to `count` those farthest from these."""
    spots = np.array([(point.makespan, point.tardiness) for point in points])
    spots = (spots - spots.min(axis=0)) / np.maximum(np.ptp(spots, axis=0), 1e-300)
    waiting, chosen = [0, len(points) - 1, knee(points), *also], set[int]()
    distance = np.full(len(points), np.inf)
    while waiting or len(chosen) < min(count, len(points)):
        chosen.add(index := waiting.pop() if waiting else int(distance.argmax()))
        distance = np.minimum(distance, np.hypot(*(spots - spots[index]).T))
        distance[index] = -1
    return sorted(chosen)


def chosen_index(result: Result, point: int | None, alpha: float | None) -> int:
    points = [point.score for point in result.points]
    if not points:
        raise InputError("the result has no schedule")
    if point is not None and alpha is not None:
        raise InputError("choose by point or by alpha, not both")
    if point is not None:
        return fields.whole("point", point, 1, len(points)) - 1
    if alpha is None:
        return knee(points)
    weight = fields.number("alpha", alpha, 0, 1)
    return min(
        range(len(points)), key=lambda i: (weighted(points[i], weight), weighted(points[i], 0.5))
    )


def matching_shop(instance: Instance, result: Result) -> Instance:
    """The shop as the result was solved, provided that its schedules and scores fit it."""
    shop = as_solved(instance, result)
    if violations := check_schedules(shop, result).violations:
        raise InputError(f"the result does not fit the shop {instance.name!r}: {violations[0]}")
    return shop
