"""How a schedule stands against a front."""

from flowfront.shop.errors import InputError
from flowfront.shop.objectives import MEASURES, STANDARD
from flowfront.shop.pareto import Corner, covers
from flowfront.shop.result import Result, Status
from flowfront.shop.schedule import Schedule


def standing(timed: Schedule, front: Result) -> str:
    measures = front.options.get("objectives", STANDARD)
    if not isinstance(measures, list | tuple) or [m in [*MEASURES] for m in measures] != [True] * 2:
        raise InputError(
            f"front: only its model can score a schedule on {' and '.join(front.objectives)}"
        )
    schedule = Corner(*(MEASURES[key](timed) for key in measures))
    points = [point.score for point in front.points]
    name = (
        "the proven front"
        if front.status is Status.OPTIMAL and front.command == "front"
        else "the best known front"
    )
    better = {i: p for i, p in enumerate(points, 1) if covers(p, schedule)}
    for number, point in better.items():
        if covers(schedule, point):
            return f"as good as point {number} of {name}"
    if not better:
        beaten = sum(covers(schedule, point) for point in points)
        return f"not dominated by {name}" + f"; it beats {beaten} of its points" * bool(beaten)
    gains = {
        i: (schedule.makespan - p.makespan, schedule.tardiness - p.tardiness)
        for i, p in better.items()
    }
    number = max(gains, key=lambda i: sum(gains[i]))
    return (
        f"dominated by {len(better)} of the {len(points)} points of {name}; point {number} "
        f"saves {gains[number][0]:.3f} of {front.objectives[0]} and {gains[number][1]:.3f} of "
        f"{front.objectives[1]}"
    )
